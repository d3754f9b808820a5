"""The viscosity of a fluid at rest, from its series or from given autocorrelations."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NoReturn

from analysis import (
    Estimate,
    Series,
    fit_second_order,
    model_integral,
    spectral_integral,
)
from analysis.checks.findings import (
    Findings,
    doubt,
)
from analysis.checks.names import CHECKS
from analysis.core.correlation import first_decay
from analysis.core.estimate import difference
from analysis.green_kubo.curves import Curves, integral_curves
from analysis.green_kubo.given_correlation import given_integral
from analysis.green_kubo.relaxation import Relaxation, given_relaxation, series_relaxation
from analysis.green_kubo.spectral import SpectralIntegral, flat_top
from analysis.green_kubo.window import Decay
from analysis.langevin.origin import alone

from ..readers.facts.conditions import RunConditions
from ..readers.facts.fact import Fact
from ..readers.series.displacements import logged_mobility, pooled_mobility
from ..readers.series.loading import Replicas


def only_at_rest() -> NoReturn:
    raise ValueError("--plot shows a Green-Kubo integral, which needs a series at rest")


@dataclass(frozen=True)
class MethodResult:
    """What one method gives, before the verdict."""

    estimates: dict[str, Estimate | None]
    details: dict[str, Any]
    findings: Findings
    curves: Callable[[], Curves] = only_at_rest
    correlate: Callable[[], Relaxation] = only_at_rest
    facts: dict[str, Fact] = field(default_factory=dict)


def _measured_decay(loaded: Replicas, conditions: RunConditions) -> Decay | None:
    """What the stress can remember, if the files show how fast their particles move."""
    mobility, energy = pooled_mobility([x.mobility for x in loaded.readings]), 1.0
    if not mobility:
        temperature, volume = (conditions.facts[x].value for x in ("temperature", "volume"))
        mobility = logged_mobility(loaded.readings, temperature, volume, conditions.time_unit)
        energy = conditions.conversion.energy / temperature
    if not mobility:
        return None
    series, volume = loaded.series, mobility.length**mobility.dimensions
    area = series.lag_times[1] * first_decay(series.autocorrelation.value)
    variance = series.cumulants.value[1] * energy**2
    return mobility.decay(volume / mobility.temperature * variance * area)


def _slowest(
    loaded: Replicas, conditions: RunConditions, given: float | None
) -> tuple[Decay | None, Fact]:
    decay, unit = _measured_decay(loaded, conditions), conditions.facts["dt"].unit
    if given and not (decay and decay.times[0] > given):
        return decay.at_least(given) if decay else Decay((given,)), Fact(given, "user", unit=unit)
    if decay:
        detail = "from the particles' diffusion" + ", which outweighs the one given" * bool(given)
        return decay, Fact(float(f"{decay.times[0]:.2g}"), "file", detail, unit)
    detail = "the error allows for a slow tail; give --slowest-time if you know it"
    if loaded.readings[0].diffusion:
        detail = f"diffusion does not bound how slowly molecules turn or uncoil, so {detail}"
    return None, Fact("unknown", "assumed", detail)


def at_rest(
    loaded: Replicas, conditions: RunConditions, slowest_time: float | None
) -> MethodResult:
    series, factor = alone(loaded.series), conditions.factor
    (decay, slowest), unit = _slowest(loaded, conditions, slowest_time), conditions.time_unit
    spectral = spectral_integral(series, slowest_time=decay, quiet=True)
    findings = conditions.check_variance(series.cumulants.value[1])
    estimates: dict[str, Estimate | None] = {
        "viscosity": spectral.integral * factor,
        "einstein_helfand": spectral.helfand * factor,
    }
    if loaded.shear_and_diagonal:
        shear, diagonal = (
            _over_window(part, spectral) * factor for part in loaded.shear_and_diagonal
        )
        estimates |= {"off_diagonal": shear, "diagonal": diagonal}
        if difference(shear, diagonal).is_resolved:
            text = (
                f"the diagonal combinations disagree with the off-diagonal components, {diagonal} "
                f"against {shear}; the box may be too small, so pick the latter with --column"
            )
            findings += (doubt("anisotropic", text),)
    model, quality = _usable_model(series, spectral)
    estimates["model_viscosity"] = model * factor if model else None
    if error := loaded.model_error:
        variance = series.cumulants.value[1]
        change = error.cumulants[1] * error.time + variance * error.integral()
        estimates = {name: x and x + change * factor for name, x in estimates.items()}
    window = spectral.fit.window
    whole, faded = (f"{float(f'{x:.3g}'):g} {unit or ''}".strip() for x in (window, 2 * window))
    details = {
        "method": f"Green-Kubo (whole up to t = {whole}, fading out by {faded})",
        "window": window,
        "statistical_error": spectral.statistical_error * factor,
        "is_lower_bound": spectral.is_lower_bound,
        "components": series.components,
        "tail_allowance": float(f"{spectral.tail_allowance * factor:.2g}"),
        "sampling_allowance": float(f"{spectral.sampling_allowance * factor:.2g}"),
        "goodness_of_fit": quality,
    }
    curves = partial(integral_curves, series, spectral, factor)
    correlate = partial(series_relaxation, series, spectral)
    findings += spectral.findings
    return MethodResult(estimates, details, findings, curves, correlate, {"slowest_time": slowest})


def _over_window(part: Series, whole: SpectralIntegral) -> Estimate:
    """Some of the components, with the window of them all, so that they differ only by noise."""
    return flat_top(part, whole.fit.window, part.samples * part.dt)


def _usable_model(series: Series, spectral: SpectralIntegral) -> tuple[Estimate | None, str]:
    """The second-order model's integral if it can be used, and how well the model fits."""
    try:
        fit = fit_second_order(series, quiet=True)  # remarks on a and b are none on the viscosity
    except ValueError as error:
        return None, str(error)
    model = model_integral(series, fit)
    # The model has no tail, so it needs a plateau that is shown and that it reaches.
    measured = spectral.integral.with_error(spectral.statistical_error)
    misses = any(difference(model, x).is_resolved for x in (spectral.helfand, measured))
    has_plateau = not any(x.name in CHECKS["plateau"] for x in spectral.findings)
    if fit.is_poor or misses or not has_plateau:
        return None, f"{fit.quality}; the model gives no usable viscosity"
    return model, fit.quality


def from_correlation(loaded: Replicas, conditions: RunConditions) -> MethodResult:
    runs = [reading.correlation for reading in loaded.readings if reading.correlation]
    if conditions.shear_rate or len(runs) < len(loaded.readings):
        raise ValueError(
            "autocorrelations give a viscosity only at rest, and not mixed with series"
        )
    try:
        given = given_integral(runs, conditions.facts["dt"].value)
    except ValueError as error:
        raise ValueError(f"{loaded.name}: {error}") from error
    running = given.running * conditions.factor
    details = {
        "method": f"Green-Kubo (trapezoid rule up to t = {given.times[-1]:.4g})",
        "is_lower_bound": given.is_lower_bound,
        "by_column": [float(f"{x * conditions.factor:.5g}") for x in given.components],
    }
    findings = (
        *(finding.after(loaded.name) for finding in given.findings),
        *conditions.check_variance(float(runs[0].means[-1, 0].mean())),
        *loaded.findings,
    )
    curves = partial(Curves, [(given.times[1:], running[1:])])
    correlate = partial(given_relaxation, given, loaded.name)
    return MethodResult({"viscosity": running[-1]}, details, findings, curves, correlate)
