"""Pool the batches of start-ups, and set the steady relation beside the models'."""

import math
from typing import Any

from ld_engine.large_deviations import ratio_slope

from ...figures.startup import overview
from ...results.cells import cells, verdict_cells
from ...results.relation import Relation
from ...results.startup import Startup
from .data import SOURCES, Study
from .models import fit_named


def _models(study: Study, rate: float) -> dict[str, Any]:
    """The extended response is the one at rest, as the paper's is."""
    return {
        label: fit_named(study, name, rate, extended_from=0).model
        for name, label in SOURCES.items()
    }


def _note(models: dict[str, Any]) -> str:
    plain = [label for label, model in models.items() if model.noise == "gaussian"]
    return f"no kicks are resolved, so these are Gaussian: {', '.join(plain)}" * bool(plain)


def _limits(study: Study, rate: float, factor: float) -> dict[str, Any]:
    """What the models predict for long times, also where MD has no negative values."""
    models = _models(study, rate)
    slopes = {label: ratio_slope(model, factor) for label, model in models.items()}
    return {"shear_rate": rate, "time": math.inf, **slopes, "note": _note(models)}


def _row(result: Startup) -> dict[str, Any]:
    row: dict[str, Any] = {"shear_rate": result.transient.rate, "starts": result.transient.starts}
    for name in ("viscosity", "direct_viscosity"):
        row |= cells(name, result.estimates[name])
    row |= verdict_cells(result.findings)
    tested = next((x for x in reversed(result.theorems) if x.exponential_holds is not None), None)
    row["time"] = getattr(tested, "time", None)
    for name in ("dissipation", "exponential_excess", "slope"):
        row |= cells(name, getattr(tested, name, None))
    return row | {"theorem": getattr(tested, "verdict", None) or "no verdict"}


def run(study: Study) -> None:
    results, reduced = (
        [Startup(*files) for files in study.batches],
        study.stored("sums", study.rate),
    )
    steady = Relation(
        reduced["relation"], _models(study, study.rate), reduced["dissipation"], {}, ()
    )
    study.write("tables/startup.csv", list(map(_row, results)))
    measured = steady.slopes | {math.inf: steady.found.limit}
    rows = [
        {"shear_rate": study.rate, "time": time, **cells("slope", measured.get(time))}
        | {label: slopes[time] for label, slopes in steady.predictions.items()}
        for time in sorted(measured | steady.found.reasons)
    ]
    rows[-1]["note"] = _note(steady.models)
    others = (rate for rate in study.rates if rate not in (0, study.rate))
    rows += [_limits(study, rate, steady.factor * rate / study.rate) for rate in others]
    study.write("tables/relation.csv", rows)
    shown = max(results, key=lambda x: (getattr(x.last_tested, "time", 0), abs(x.transient.rate)))
    with study.drawing("startup", 5.0) as figure:
        slopes = study.rate, steady.slopes, steady.predictions
        overview(figure, study, shown.transient, shown.last_tested, slopes)
