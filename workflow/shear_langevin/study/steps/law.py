"""One model for all rates. A study with too few of them gets the reason in its place."""

import numpy as np

from ...measuring.models import Rate
from ...results.law import law_of
from ...storage import law_file
from ...storage.files import to_json, write_text
from .data import Study

_COLUMNS = "shear_rate quantity measured measured_error predicted predicted_error"


def run(study: Study) -> None:
    path, left_out, ratios = study.folder / "models/law.json", [], []
    try:
        found = law_of(
            [Rate.of_study(x, study.stored("sums", x)) for x in study.rates], "exponential"
        )
        found.save(path)
    except (ValueError, ArithmeticError) as error:
        write_text(path, to_json(law_file.HEADER | {"law": None, "why_no_law": str(error)}))
    else:
        left_out = found.to_frame()
        ratios = [
            (rate, k.value, k.error)
            for rate in np.linspace(*found.law.rates, 101)
            for k in [found.law.cumulant_ratio(rate)]
        ]
    study.write("tables/left_out.csv", left_out, _COLUMNS.split())
    study.write("tables/law_ratio.csv", ratios, ["shear_rate", "k", "k_error"])
