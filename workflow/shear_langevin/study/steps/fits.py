"""The paper's fits at one rate. What cannot be fitted is left out, with the reason."""

from typing import Any

from analysis import (
    BlockSums,
    NoAthermalModelError,
    ResponseFit,
    cumulant_ratio,
    excess_variance,
    fit_model,
    fit_second_order,
)
from analysis.checks.findings import (
    Findings,
    remark,
    warn,
)
from ld_engine.model import Noise

from ...model.units import are_alike
from .data import Study

_NOISES: dict[Noise, str] = {"exponential": "ex", "shot": "sh"}


def run(study: Study) -> None:
    series, rest = study.sums(study.rate), study.sums(0)
    own: ResponseFit | None
    if study.rate:
        _require_like_units(study)
        own, findings = _response(series, study.window)
        usual = study.stored("fits", 0)["response"]
    else:
        own = usual = fit_second_order(rest, window=study.window, quiet=True)
        findings = usual.findings
    warn(findings)
    shortest = 3 * max(series.lag_times[1], rest.lag_times[1])
    trials = [_response(series, max(shortest, usual.window * x))[0] for x in (0.25, 1, 5)]
    found: dict[str, Any] = {"response": own, "by_window": trials}
    if study.rate:
        found |= _athermal(usual, rest, series)
    else:
        found["A"] = fit_model(usual, equilibrium=rest, noise="gaussian", quiet=True).A
    found["findings"] = study.stored("sums", study.rate)["findings"] + findings
    study.store("fits", study.rate, found)


def _require_like_units(study: Study) -> None:
    for kind in ("stress", "time"):
        own, usual = (study.stored("sums", rate)["units"][kind] for rate in (study.rate, 0))
        if own != usual and not are_alike(own, usual):
            raise ValueError(
                f"the {kind} is in {own} at γ = {study.rate:g}, but in {usual} at rest"
            )


def _response(series: BlockSums, window: float | None) -> tuple[ResponseFit | None, Findings]:
    try:
        fit = fit_second_order(series, window=window, quiet=True)
    except ValueError as error:
        return None, (remark("no_model", f"{series.name} has no fit: {error}"),)
    return fit, fit.findings


def _athermal(response: ResponseFit, rest: BlockSums, sheared: BlockSums) -> dict[str, Any]:
    found: dict[str, Any] = {"chi": excess_variance(rest, sheared)}
    try:
        found["k"] = cumulant_ratio(rest, sheared)
    except NoAthermalModelError as error:
        found["why_no_k"] = f"no athermal model: {error}"
    try:
        for noise, suffix in _NOISES.items():
            model = fit_model(response, equilibrium=rest, driven=sheared, noise=noise, quiet=True)
            found |= {f"{name}_{suffix}": getattr(model, name) for name in ("B", "tau", "F")}
    except NoAthermalModelError as error:
        found["why_no_force"] = f"no athermal model: {error}"
    return found
