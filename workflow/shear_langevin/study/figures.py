"""Draw every figure of a study, as PDF and PNG."""

import json

from ..figures import models, sweep
from ..figures.style import COLUMN, PAGE, drawing
from .data import Study

_FIGURES = (
    (sweep.flow, PAGE, 4.0),
    (sweep.fig1, COLUMN, 2.8),
    (models.fig2, PAGE, 4.6),
    (sweep.autocorrelation, PAGE, 3.9),
    (models.distribution, PAGE, 2.9),
    (sweep.cumulants, PAGE, 4.0),
    (models.comparison, PAGE, 4.8),
)


def _axis_units(study: Study) -> dict[str, str]:
    """What to append to each kind of axis label. Reduced units get nothing."""
    stated = json.loads((study.folder / "diagnostics.json").read_text(encoding="utf-8"))["units"]
    if stated["viscosity"] == "lj":
        return dict.fromkeys(("stress", "time", "rate", "viscosity"), "")
    stress, time = (stated[name].replace("$", "") for name in ("stress", "time"))
    return {
        "stress": f" ({stress})",
        "time": f" ({time})",
        "rate": f" (1/{time})",
        "viscosity": " (mPa s)",
    }


def run(study: Study) -> None:
    units = _axis_units(study)
    for draw, width, height in _FIGURES:
        paths = [study.folder / "figures" / f"{draw.__name__}.{kind}" for kind in ("pdf", "png")]
        with drawing(width, height, *paths) as figure:
            draw(figure, study, units)
