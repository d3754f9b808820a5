"""MD beside each model, on properties that no fit used."""

import numpy as np
import pandas as pd

from ...results.cells import cells
from .data import SOURCES, Study
from .observed import smoothness
from .reduce import read_planned


def run(study: Study) -> None:
    reduced = study.stored("sums", study.table_rate)
    layout, md = reduced["layout"], reduced["observed"]
    if "planned" in study.job:
        md = md | smoothness(read_planned(study, ["trace"], "the trace").series, layout)
    observed = {"MD": md} | {label: study.stored(model) for model, label in SOURCES.items()}
    measured = {
        source: [*x["properties"], ("turning_rate", x["dt"], x["turns"])]
        for source, x in observed.items()
    }
    rows = []
    for source, properties in measured.items():
        for (quantity, at, estimate), (*_, truth) in zip(properties, measured["MD"], strict=True):
            spread = np.hypot(estimate.error, truth.error)
            apart = (estimate.value - truth.value) / spread if source != "MD" and spread else None
            rows.append(
                {"quantity": quantity, "at": at, "source": source, **cells("value", estimate)}
                | {"difference_in_errors": apart}
            )
    study.write("tables/comparison.csv", rows)

    centres = (layout["edges"][1:] + layout["edges"][:-1]) / 2
    densities = [
        pd.DataFrame({"source": source, "stress": centres} | cells("density", x["density"]))
        for source, x in observed.items()
    ]
    study.write("tables/distribution.csv", pd.concat(densities))

    table = pd.DataFrame({source: pd.Series(x["path"]) for source, x in observed.items()}).dropna()
    table.insert(0, "time", md["dt"] * np.arange(len(table)))
    study.write("tables/traces.csv", table)
