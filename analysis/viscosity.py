"""Shear viscosity. Green-Kubo results are ∫⟨P(0)P(t)⟩dt; multiply them by V/(k_B T)."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .model_fit import check_at_rest
from .resampling import Estimate, Floats, propagate
from .response_fit import ResponseFit
from .series import Series

_SEGMENT_MEMORIES = 2000  # cutting the series this long biases the integral by 0.05%
# In cycles per correlation time. Fitted further up, the model's one corner follows the fast part of
# the decay, and a slow tail such as water's is missed although the errors look small.
_HIGHEST_FREQUENCY = 0.1
_FEWEST_POINTS = 20


@dataclass(frozen=True, kw_only=True)
class SpectralIntegral:
    """STACIE's estimate, with the checks that its authors recommend."""

    integral: Estimate
    effective_points: float
    cost_zscore: float
    criterion_zscore: float
    trusted: bool


def spectral_integral(series: Series) -> SpectralIntegral:
    """The model-free integral, from a Padé fit to the low end of the power spectrum.

    The mean is taken as zero, as it is at rest. If it is significant, it is left out instead.
    """
    import stacie  # slow to import, and needed only here

    at_rest = check_at_rest(series)
    memory = series.correlation_time / series.dt
    # Segments must be equal. One short replica is left out rather than let shorten them all.
    wanted = min(max(_SEGMENT_MEMORIES * memory, 4096), max(map(len, series.replicas)))
    shortest = min(len(replica) for replica in series.replicas if len(replica) >= wanted / 2)
    length = shortest // max(1, round(shortest / wanted))
    if short := sum(len(replica) < length for replica in series.replicas):
        series.warn(f"has {short} replica(s) much shorter than the rest; STACIE leaves them out")
    # STACIE works in units of the series' own spread and correlation time, whatever its scale.
    variance = series.cumulants.value[1]

    def segments() -> Iterator[Floats]:
        for replica in series.replicas:
            for start in range(0, len(replica) - length + 1, length):
                yield np.asarray(replica[start : start + length], dtype=float) / math.sqrt(variance)

    spectrum = stacie.compute_spectrum(segments(), timestep=1 / memory, include_zero_freq=at_rest)
    failure = f"{series.name} is too short for a Green-Kubo estimate; run for longer"
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            cutoff = max(_HIGHEST_FREQUENCY, _FEWEST_POINTS * memory / length)
            result = stacie.estimate_acint(spectrum, stacie.PadeModel([0, 2], [2]), fcut_max=cutoff)
    except (ValueError, IndexError, RuntimeError) as error:
        raise ValueError(f"{failure} (STACIE: {error})") from error
    if not (result.acint > 0 and math.isfinite(result.acint_std)):
        raise ValueError(failure)

    scores = float(result.props["cost_zscore"]), float(result.props["criterion_zscore"])
    doubts = []
    if result.neff < 60:
        doubts.append(f"only {result.neff:.0f} spectrum points were fitted (60 wanted); run longer")
    if max(scores) > 2:
        doubts.append(f"the spectrum's fit has a Z-score of {max(scores):.2f} (under 2 wanted)")
    if series.autocorrelation.value[1] < 1 / math.e:
        doubts.append(
            "it is sampled more coarsely than its correlation time, which inflates the integral "
            "unless each row is the average over its whole interval"
        )
    for doubt in doubts:
        series.warn(f"gives a doubtful Green-Kubo integral: {doubt}")
    unit = variance * series.correlation_time
    return SpectralIntegral(
        integral=Estimate.independent(result.acint * unit, result.acint_std * unit),
        effective_points=float(result.neff),
        cost_zscore=scores[0],
        criterion_zscore=scores[1],
        trusted=at_rest and not doubts,
    )


def running_integral(series: Series) -> Estimate:
    """The trapezoid integral up to each of the series' `lag_times`."""
    step = series.lag_times[1]
    return propagate(
        lambda c, variance: variance * step * (np.cumsum(c) - (c[0] + c) / 2),
        series.autocorrelation,
        series.cumulants[1],
    )


def model_integral(series: Series, fit: ResponseFit) -> Estimate:
    """The closed form of a fitted response: κ₂ a/b² for the paper's."""
    return propagate(
        lambda c, variance: variance * fit.build(c).correlation_time,
        fit.coefficients,
        series.cumulants[1],
    )


def driven_viscosity(series: Series, shear_rate: float) -> Estimate:
    """−⟨P_yx⟩/γ."""
    if not 0 < abs(shear_rate) < math.inf:
        raise ValueError(f"the shear rate must be finite and not zero, not {shear_rate}")
    return propagate(lambda mean: -mean / shear_rate, series.cumulants[0])
