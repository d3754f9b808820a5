"""Pool the batches of start-ups, and set the steady relation beside the models'."""

import math
from typing import Any

from ..api.fit import fit_force
from ..api.relation import Relation
from ..api.startup import Startup
from ..figures.startup import overview
from ..figures.style import PAGE, drawing
from .data import SOURCES, Study, cells


def _relation(study: Study) -> Relation:
    """The extended response is the one at rest, as the paper's is."""
    reduced, models = study.stored("sums", study.rate), {}
    for name, label in SOURCES.items():
        model = fit_force(
            study.stored("orders" if name == "extended" else "fits", 0)["response"],
            None if name == "extended" else study.sums(0).reduced(),
            study.sums(study.rate).reduced(),
            noise="shot" if name == "shot" else "exponential",
            or_gaussian=True,
            scores=[],
            state={},
        ).model
        models[label + ", Gaussian" * (model.noise == "gaussian")] = model
    return Relation(reduced["relation"], {**models}, reduced["dissipation"], {}, [])


def _row(result: Startup) -> dict[str, Any]:
    row: dict[str, Any] = {"shear_rate": result.transient.rate, "starts": result.transient.starts}
    for name in ("viscosity", "direct_viscosity"):
        row |= cells(name, result.estimates[name])
    row |= {"trusted": result.trusted, "doubts": "; ".join(result.doubts)}
    tested = next((x for x in reversed(result.theorems) if x.exponential_holds is not None), None)
    row["time"] = getattr(tested, "time", None)
    for name in ("dissipation", "exponential_average", "slope"):
        row |= cells(name, getattr(tested, name, None))
    return row | {"theorem": getattr(tested, "verdict", "no verdict")}


def run(study: Study) -> None:
    results, steady = [Startup(*files) for files in study.batches], _relation(study)
    study.write("tables/startup.csv", list(map(_row, results)))
    measured = steady.slopes | {math.inf: steady.found.limit}
    rows = [
        {"shear_rate": study.rate, "time": time, **cells("slope", measured.get(time))}
        | {label: slopes[time] for label, slopes in steady.predictions.items()}
        for time in sorted(measured | steady.found.reasons)
    ]
    study.write("tables/relation.csv", rows)
    shown = max(results, key=lambda x: (getattr(x.last_tested, "time", 0), abs(x.transient.rate)))
    paths = (study.folder / f"figures/startup.{kind}" for kind in ("png", "pdf"))
    with drawing(PAGE, 5.0, *paths) as figure:
        slopes = study.rate, steady.slopes, steady.predictions
        overview(figure, study, shown.transient, shown.last_tested, slopes)
