"""A viscosity with its unit, the facts behind it, and every reason to doubt it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from analysis import Estimate, driven_viscosity
from analysis.checks.findings import Findings, doubt
from analysis.checks.time_step import BIAS_OF_MEAN, BIAS_OF_VARIANCE
from analysis.driven.steady import check_resolved, check_sign
from analysis.green_kubo.components import usable_components
from analysis.green_kubo.curves import Curves
from analysis.green_kubo.relaxation import Relaxation
from analysis.langevin.origin import sampled

from ..model.options.reading import UserFacts
from ..readers.facts.conditions import RunConditions, resolve_conditions
from ..readers.facts.fact import Fact
from ..readers.series.columns import diagonal_weights
from ..readers.series.evidence import Combination
from ..readers.series.loading import Replicas
from ..storage.run_findings import size_dependence
from .checks import check_model, model_part, shared_checks
from .estimates import Estimates
from .green_kubo import MethodResult, at_rest, from_correlation, only_at_rest


@dataclass(frozen=True, repr=False)
class MeasuredViscosity(Estimates):
    """A viscosity in its `unit`, and the means to draw and transform its correlation."""

    estimates: dict[str, Estimate | None]
    unit: str
    details: dict[str, Any]
    facts: dict[str, Fact]
    findings: Findings
    sources: list[str]
    curves: Callable[[], Curves]
    correlate: Callable[[], Relaxation] = only_at_rest


def measure_viscosity(loaded: Replicas, given: UserFacts) -> MeasuredViscosity:
    loaded = _with_recorded_tensor(loaded)
    conditions = resolve_conditions(loaded, given)
    if given.slowest_time and (loaded.readings[0].correlation or conditions.shear_rate):
        raise ValueError("--slowest-time is only for a series of the stress at rest")
    if loaded.readings[0].correlation:
        found = from_correlation(loaded, conditions)
    elif conditions.shear_rate:
        found = _under_shear(loaded, conditions)
    else:
        found = at_rest(loaded, conditions, given.slowest_time)
        if integral := found.estimates["viscosity"]:
            found.estimates["viscosity"] = loaded.widened(integral)
    bias = BIAS_OF_MEAN if conditions.shear_rate else BIAS_OF_VARIANCE
    result, details = found.estimates["viscosity"], found.details
    shared = shared_checks(loaded, result, bias)
    shared += check_model(loaded, result, needs_times=not conditions.shear_rate)
    if result and loaded.model_error:
        details = details | {"model_error": model_part(result)}
    if not conditions.shear_rate:
        dimensions = min(reading.dimensions for reading in loaded.readings)
        shared += tuple(x.after(loaded.name) for x in size_dependence(dimensions))
        shared += _check_diagonal(loaded)
    return MeasuredViscosity(
        found.estimates,
        conditions.conversion.unit,
        details,
        conditions.facts | found.facts,
        conditions.findings + found.findings + shared,
        loaded.sources,
        found.curves,
        found.correlate,
    )


def _with_recorded_tensor(loaded: Replicas) -> Replicas:
    """Our own runs at rest with all the shear components that they recorded."""
    is_recorded = all(x.run and x.run.recording and x.run.recording.tensor for x in loaded.readings)
    is_chosen = loaded.facts["column"].origin == "user" or len(loaded.readings[0].replicas) > 1
    if not loaded.run or not is_recorded or is_chosen or not loaded.run.drive.is_at_rest:
        return loaded
    readings = []
    parts = [["xz", "yx", "yz"], ["xx", "yy", "zz"]]
    words = "all five shear components", "the three off-diagonal components"
    if loaded.run.fluid.dimensions == 2:
        parts, words = [["yx"], ["xx", "yy"]], ("both shear components", "P_yx")
    for reading in loaded.readings:
        shear, diagonal = ([reading.recorded[f"P_{x}"] for x in kind] for kind in parts)
        turned = [Combination(diagonal, weights) for weights in diagonal_weights(len(diagonal))]
        readings.append(replace(reading, replicas=shear + turned, diagonal=len(turned)))
    whole, used, why = replace(loaded, readings=readings), words[0], "the run recorded the tensor"
    if _check_diagonal(whole) or whole.check_isotropy():
        whole, used = whole.off_diagonal(), words[1]
        why += "; in so small a box its diagonal would bias the result"
    return replace(whole, facts=loaded.facts | {"column": Fact(used, "file", why)})


def _check_diagonal(loaded: Replicas) -> Findings:
    """Whether diagonal combinations are in use in a box that is too small for them."""
    if not (loaded.run and loaded.readings[0].diagonal):
        return ()
    particles = loaded.run.fluid.particles
    if usable_components(particles, loaded.run.fluid.dimensions) == len(
        loaded.readings[0].replicas
    ):
        return ()
    text = (
        f"with {particles} particles, the diagonal combinations may shift the viscosity by several "
        "percent, and more in a cold liquid; without --tensor they are left out"
    )
    return (doubt("anisotropic", text),)


def _under_shear(loaded: Replicas, conditions: RunConditions) -> MethodResult:
    series, rate = loaded.series, conditions.shear_rate
    if series.components > 1:
        raise ValueError(
            "only one component carries the shear; use neither --tensor nor two columns"
        )
    estimate = driven_viscosity(series, rate)
    findings = check_resolved(sampled(estimate)) + check_sign(estimate) + series.findings
    details = {"method": "-<P_yx>/shear rate", "shear_rate": rate}
    return MethodResult({"viscosity": estimate * conditions.factor}, details, findings)
