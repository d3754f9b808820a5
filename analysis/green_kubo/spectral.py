"""The Green-Kubo integral ∫⟨P(0)P(t)⟩dt over a window that the data choose, and its checks."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..checks.findings import Findings, doubt_texts, is_trusted, warn
from ..checks.stationarity import check_at_rest
from ..checks.thresholds import BIAS_SHARE, LARGEST_ERROR
from ..core.estimate import Estimate
from ..series import Series
from . import evidence
from .running import helfand_integral
from .spectrum import Spectrum, sampling_excess, whole_spectrum
from .tails import ERRORS_IN_LIMIT, WindowFit, fit_window
from .window import Decay, least_time, noise

_SURE = 0.9  # the probability from which a tail counts as seen, and the window is widened for it
# In correlation times: how slow a tail is expected at least and at most, if the fluid is unknown.
_EXPECTED_TIMES = np.array([40, 2000])


@dataclass(frozen=True, kw_only=True)
class SpectralIntegral:
    """A Green-Kubo integral with its checks. It is `trusted` if there are no `doubts`.

    A tail beyond the `fit.window` may change the `integral` by up to `tail_allowance`. The error
    is the `statistical_error`, or more if that is needed to cover the allowance. The truth may also
    be lower by `sampling_allowance`, for the gaps between rows. `helfand` has twice the window.
    """

    integral: Estimate
    statistical_error: float
    findings: Findings
    tail_allowance: float
    sampling_allowance: float
    helfand: Estimate
    spectrum: Spectrum = field(repr=False)
    fit: WindowFit = field(repr=False)
    decay: Decay = field(repr=False)

    @property
    def trusted(self) -> bool:
        return is_trusted(self.findings)

    @property
    def is_lower_bound(self) -> bool:
        """Whether the run is too short to show that the integral has stopped growing."""
        names = {finding.name for finding in self.findings}
        # Coarse rows raise the integral, and a slow negative tail may take it lower still.
        may_be_lower = names & {"coarse_sampling", "sampling_bias", "falling_spectrum"}
        has_dip = min(self.decay.shares) < 0
        return bool(names & evidence.TOO_SHORT) and not (may_be_lower or has_dip)

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(doubt_texts(self.findings))


def spectral_integral(
    series: Series, *, slowest_time: float | Decay | None = None, quiet: bool = False
) -> SpectralIntegral:
    """∫⟨P(0)P(t)⟩dt in stress² × time, which is half the power spectrum at zero frequency.

    The viscosity is η = V/(k_B T) ∫⟨P(0)P(t)⟩dt, with t from 0 to ∞. The integral is taken over a
    window that covers the slowest decay, and the spectrum is searched for tails beyond it. The
    result has the `integral`, `trusted` and `doubts`.

    Args:
        series: The stress at rest. Its mean is taken as zero, or left out if it is significant.
        slowest_time: The slowest relaxation time of the fluid, if it is known. Without it, the
            error allows for any slow tail that the series can neither show nor rule out.
        quiet: Issue no warnings. The result has its `findings` all the same.
    """
    sheared = check_at_rest(series)
    spectrum = whole_spectrum(series, with_mean=not sheared)
    lengths = np.sort([len(x) for x in series.replicas])
    duration = series.dt * lengths[np.searchsorted(np.cumsum(lengths), series.samples / 2)]

    decay = _first_guess(series, slowest_time)
    expected = 2 * decay.times[0]
    if slowest_time is None:
        expected = np.clip(
            duration / evidence.TAILS_IN_A_RUN, *_EXPECTED_TIMES * series.correlation_time
        )
    fit, decay = _cover_tails(spectrum, decay, expected, duration)

    measured = flat_top(series, fit.window, spectrum.total_time)
    size, error = abs(measured.value), float(measured.error)
    allowance = fit.limit * size
    for_tail = min(fit.limit / ERRORS_IN_LIMIT, LARGEST_ERROR) * size
    integral = measured.with_error(max(error, for_tail))

    excess = sampling_excess(series)
    checks = [
        *evidence.check_sampling(series, excess, measured),
        *evidence.check_plateau(fit, decay, spectrum.total_time, duration),
        *evidence.check_precision(error / size),
    ]
    growth = evidence.needed_growth(series, fit, decay, spectrum.total_time, duration, error / size)
    findings = evidence.advised((*sheared, *(x.after(series.name) for x in checks)), growth)
    if not quiet:
        warn(findings)
    return SpectralIntegral(
        integral=integral,
        statistical_error=error,
        findings=evidence.advised(series.findings, growth) + findings,
        tail_allowance=float(allowance),
        sampling_allowance=excess,
        helfand=flat_top(series, min(2 * fit.window, duration / 4), spectrum.total_time),
        spectrum=spectrum,
        fit=fit,
        decay=decay,
    )


def flat_top(series: Series, window: float, total_time: float) -> Estimate:
    """The integral over this window, which is the Einstein-Helfand slope from it to twice it."""
    slope, relative = helfand_integral(series, np.array([window]))[1][0], noise(window, total_time)
    # Blocks that are not far longer than the window understate the error, and so does a low draw.
    return slope.with_error(max(slope.error, relative * abs(slope.value)) * (1 + relative))


def _first_guess(series: Series, known: float | Decay | None) -> Decay:
    """What the window must cover before any tail is looked for."""
    shown = least_time(series.autocorrelation.value, series.lag_times[1], series.correlation_time)
    if isinstance(known, Decay):
        return known.at_least(shown)
    if known is not None and not 0 < known < math.inf:
        raise ValueError(f"the slowest time must be positive and finite, not {known}")
    return Decay((max(shown, known or 0),))


def _cover_tails(
    spectrum: Spectrum, decay: Decay, expected: float, duration: float
) -> tuple[WindowFit, Decay]:
    """Widen the window for each tail that the spectrum shows, as far as the replicas allow."""
    total, window, slow_time = spectrum.total_time, 0.0, decay.times[0]
    widest = spectrum.dt * max(1, int(duration / 4 / spectrum.dt))
    while True:
        rows = math.ceil(max(decay.window(total), 1.5 * window) / spectrum.dt)
        window = min(rows * spectrum.dt, widest)
        fit = fit_window(
            spectrum, window, slow_time, expected=max(expected, slow_time), slowest=duration / 4
        )
        chance, time, share = fit.tail_over(BIAS_SHARE * noise(window, total))
        if chance < _SURE:
            return fit, decay
        # The time of a tail that has only just been seen is uncertain by about this factor.
        decay = decay.with_tail(1.5 * time, share / (1 + share))
        slow_time = max(slow_time, time)
        if window == widest:
            return fit, decay
