"""The slopes of the steady-state fluctuation relation: their factor, errors and checks."""

import math
from dataclasses import replace

import numpy as np

from analysis import BlockSums, Estimate, propagate
from analysis.checks.findings import (
    Finding,
    Findings,
    doubt,
    passed,
    unchecked,
)
from analysis.driven.fluctuation import LONG_WINDOW, SteadySlopes
from analysis.langevin.origin import ModelError
from md_engine.startup import inverse_temperature

from ..readers.facts.conditions import RunConditions
from ..readers.series.loading import Replicas


def dissipation_factor(loaded: Replicas, conditions: RunConditions) -> float:
    """−βγV, which turns ∫P_yx dt into Ω_t."""
    volume, temperature = (conditions.facts[x].value for x in ("volume", "temperature"))
    beta = 1 / temperature
    if (stated := loaded.attributes).get("thermostat") == "isokinetic":  # a model's series too
        count, dimensions = stated["particles"], stated.get("dimensions", 3)
        beta = inverse_temperature(count, temperature, "isokinetic", dimensions)
    return float(-beta * conditions.shear_rate * volume * conditions.conversion.energy)


def with_model_error(found: SteadySlopes, series: BlockSums, error: ModelError) -> SteadySlopes:
    """Add the error of the model that made the series. A slope is A's mean over its variance."""
    mean, variance = (1 + error.cumulants[n] / series.cumulants.value[n] for n in (0, 1))

    def widened(slope: Estimate, window: float) -> Estimate:
        def weights(times: np.ndarray) -> np.ndarray:
            return np.maximum(0, 1 - times / window)

        step = series.lag_times[1]
        area = step * (weights(series.lag_times) @ series.autocorrelation.value - 0.5)
        area = area if window < math.inf else error.time
        return slope * mean / (variance * (1 + error.integral(weights) / area))

    slopes = {window: widened(x, window) for window, x in found.slopes.items()}
    return replace(found, slopes=slopes, limit=found.limit and widened(found.limit, math.inf))


def _check_limit(found: SteadySlopes, limit: Estimate, series: BlockSums) -> Finding:
    """A slow tail of C(t) bends 1/slope against 1/t, so that a parabola ends elsewhere."""
    long = {t: x for t, x in found.slopes.items() if t >= LONG_WINDOW * series.correlation_time}
    inverse, weights = np.reciprocal(list(long)), [x.value**2 / x.error for x in long.values()]
    end = propagate(
        lambda *x: np.polyfit(inverse, np.reciprocal(x), 2, w=weights)[2], *long.values()
    )
    if not (end - 1 / limit).is_resolved:
        return passed("plateau", "the slopes reach long times, and are extrapolated from there")
    return doubt(
        "no_plateau",
        "the slopes still bend at the longest times, as with a slow tail in the stress's "
        f"correlations, so their limit may be {1 / end} or lie further off",
    )


def check_slopes(found: SteadySlopes, series: BlockSums) -> Findings:
    if not found.slopes:
        text = "no averaging time has enough values of both signs for a slope; shear more gently"
        return (doubt("no_slopes", text),)
    plateau = unchecked("plateau", "the slopes do not reach long times")
    if found.limit:
        plateau = _check_limit(found, found.limit, series)
    return plateau, passed("precision", f"{len(found.slopes)} averaging times have a slope")
