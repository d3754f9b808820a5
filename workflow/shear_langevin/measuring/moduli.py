"""The relaxation, storage and loss moduli of a fluid at rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from analysis import Estimate, fit_second_order
from analysis.checks.findings import Findings, doubt
from analysis.core.estimate import Floats
from analysis.green_kubo.moduli import ModulusCurves, measured_moduli, model_moduli
from analysis.langevin.origin import ModelError, sampled

from ..model.options.reading import ReadingOptions, UserFacts
from ..model.units import REDUCED, in_si
from ..readers.facts.conditions import resolve_conditions
from ..readers.facts.fact import Fact
from ..readers.series.loading import Replicas, load
from .estimates import Estimates
from .viscosity import measure_viscosity

# A GPa times a ps is a mPa s, so G″/ω needs no conversion.
_PHYSICAL = {"modulus": "GPa", "time": "ps", "frequency": "rad/ps", "viscosity": "mPa s"}
_SHEARED_MARGINS = 2  # a mean stress of about six errors is no chance; a lesser one is a doubt


@dataclass(frozen=True, repr=False)
class LinearModuli(Estimates):
    """G(t), G′(ω) and G″(ω), beside those of the second-order Langevin `model`."""

    estimates: dict[str, Estimate | None]
    times: Floats
    relaxation: Estimate
    frequencies: Floats
    storage: Estimate
    loss: Estimate
    model: ModulusCurves | None
    goodness_of_fit: str
    is_lower_bound: bool
    units: dict[str, str]
    facts: dict[str, Fact]
    findings: Findings
    sources: list[str]


def _require_rest(loaded: Replicas, given: UserFacts) -> None:
    stated = loaded.facts.get("shear_rate")
    needed = "the moduli follow from the fluctuations at rest, so give a run without shear"
    if rate := given.shear_rate or (stated and stated.value):
        raise ValueError(f"{loaded.name} is sheared at the rate {rate:g}; {needed}")
    if not any(reading.correlation for reading in loaded.readings):
        mean = sampled(loaded.series.cumulants[0])
        if abs(mean.value) > _SHEARED_MARGINS * mean.margin():
            raise ValueError(
                f"{loaded.name} has a mean of {mean}, so it is sheared, solid or no shear stress; "
                + needed
            )


def _with_error(curves: ModulusCurves, error: ModelError) -> ModulusCurves:
    """Add the error of the model that made the series."""
    height = curves.relaxation.value[0]
    scale, moduli = 1 + error.cumulants[1] / height, height * error.moduli(curves.frequencies)
    return replace(
        curves,
        relaxation=curves.relaxation * scale + height * error.relaxation(curves.times),
        storage=curves.storage * scale + moduli[0],
        loss=curves.loss * scale + moduli[1],
    )


def _check_misfit(loaded: Replicas) -> Findings:
    """An error can allow for a missing area, but not for a curve of another shape."""
    if not (misfit := loaded.model_error and loaded.model_error.misfit) or not misfit.size:
        return ()
    text = (
        f"is of a model that misses its fluid's G(t) by up to {misfit.size:.1%} of G(0), so these "
        "are the model's moduli and not the fluid's; use the MD itself, or fit with --order auto"
    )
    return (doubt("poor_model_fit", text).after(loaded.name),)


def linear_moduli(loaded: Replicas, given: UserFacts) -> LinearModuli:
    _require_rest(loaded, given)
    conditions, green_kubo = resolve_conditions(loaded, given), measure_viscosity(loaded, given)
    units, time = dict.fromkeys(_PHYSICAL, REDUCED), 1.0
    if conditions.time_unit:
        units, time = dict(_PHYSICAL), in_si(conditions.time_unit, "time") / in_si("ps", "time")
    relaxation = green_kubo.correlate()
    curves, scale = measured_moduli(relaxation), conditions.factor / time
    sums = relaxation.sums
    if loaded.model_error:
        curves, sums = _with_error(curves, loaded.model_error), loaded.series
    estimates: dict[str, Estimate | None] = {
        "instantaneous_modulus": curves.relaxation[0] * scale,
        "viscosity": green_kubo.viscosity,
    }
    try:
        fit = fit_second_order(sums, quiet=True)
    except ValueError as error:
        model, quality = None, f"no model can be fitted: {error}"
        estimates |= {"a": None, "b": None}
    else:
        model = model_moduli(fit, curves).scaled(scale, time)
        quality = "; ".join([fit.quality, *map(str, fit.findings)])
        if not curves.relaxation.replicates:
            quality = (
                f"the second-order model misses C(t) by up to {fit.misfit}, which has no error"
            )
        estimates |= {"a": fit.a and fit.a / time, "b": fit.b and fit.b / time}
    return LinearModuli(
        estimates=estimates,
        **vars(curves.scaled(scale, time)),
        model=model,
        goodness_of_fit=quality,
        is_lower_bound=green_kubo.details["is_lower_bound"],
        units=units,
        facts=green_kubo.facts,
        findings=green_kubo.findings + _check_misfit(loaded),
        sources=green_kubo.sources,
    )


def linear_moduli_of(files: Sequence[Path]) -> LinearModuli | None:
    """Analyse the runs at rest. Their own findings say why if that gives no moduli."""
    try:
        runs = load(files, ReadingOptions(), name="the series", quiet=True)
        return linear_moduli(runs, UserFacts())
    except ValueError:
        return None
