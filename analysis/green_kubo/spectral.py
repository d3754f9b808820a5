"""The Green-Kubo integral ∫⟨P(0)P(t)⟩dt from the power spectrum, and the checks of it."""

from dataclasses import dataclass, field

import numpy as np

from ..checks.findings import Findings, doubt_texts, is_trusted, warn
from ..checks.stationarity import check_at_rest
from ..core.estimate import Estimate
from ..series import Series
from . import evidence
from .running import filtered_variance, helfand_integral
from .slow_tail import ENOUGH_POINTS, LowEnd, fit_slowest
from .spectrum import Spectrum, sampling_excess, whole_spectrum

# In cycles per correlation time. Fitted further up, the model's one corner follows the fast part of
# the decay, and a slow tail such as water's is missed although the errors look small.
_HIGHEST_FREQUENCY = 0.1
_HELFAND_WINDOW = 5  # of the slowest times, after which under 1% of an exponential is left
_TOO_SHORT = {"too_short", "few_spectrum_points", "rising_spectrum", "short_replicas", "imprecise"}


@dataclass(frozen=True, kw_only=True)
class SpectralIntegral:
    """A Green-Kubo integral with its checks. It is `trusted` if there are no `doubts`.

    The error of `integral` is statistical. Two allowances are one-sided: the truth may be higher
    by `tail_allowance`, for a tail that the spectrum does not rule out, and lower by
    `sampling_allowance`, for the gaps between rows. `helfand` is the Einstein-Helfand estimate.
    It is a cross-check, and stands in as the `integral` if the fit has failed.
    """

    integral: Estimate
    effective_points: float
    cost_zscore: float
    criterion_zscore: float
    findings: Findings
    tail_allowance: float
    sampling_allowance: float
    helfand: Estimate
    spectrum: Spectrum = field(repr=False)
    fit: LowEnd = field(repr=False)

    @property
    def trusted(self) -> bool:
        return is_trusted(self.findings)

    @property
    def is_lower_bound(self) -> bool:
        """Whether the run is too short to show that the integral has stopped growing."""
        names = {finding.name for finding in self.findings}
        # A slow negative tail may take the integral lower still.
        has_dip = self.fit.slow_time and self.fit.curve[1][-1] > self.fit.integral
        return bool(names & _TOO_SHORT) and not (has_dip or "falling_spectrum" in names)

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(doubt_texts(self.findings))


def spectral_integral(series: Series, *, quiet: bool = False) -> SpectralIntegral:
    """∫⟨P(0)P(t)⟩dt in stress² × time, from the low end of the power spectrum.

    The viscosity is η = V/(k_B T) ∫⟨P(0)P(t)⟩dt, with t from 0 to ∞, and that integral is half the
    spectrum at zero frequency. STACIE does the fitting (Toraman, Fauconnier and Verstraelen,
    J. Chem. Inf. Model. 65, 10445 (2025)). The result has the `integral`, `trusted` and `doubts`.

    Args:
        series: The stress at rest. Its mean is taken as zero, or left out if it is significant.
        quiet: Issue no warnings. The result has its `findings` all the same.
    """
    sheared = check_at_rest(series)
    spectrum = whole_spectrum(series, with_mean=not sheared)
    duration = series.dt * max(map(len, series.replicas))
    highest = min(_HIGHEST_FREQUENCY / series.correlation_time, spectrum.frequencies[-1] / 3)
    try:
        fit = fit_slowest(spectrum, highest, duration, series.correlation_time)
    except (ValueError, IndexError, RuntimeError) as failure:
        cause = " and ".join(doubt_texts(series.findings + sheared))
        cause = cause or f"{series.name} is too short for a spectrum"
        raise ValueError(f"no Green-Kubo estimate can be made: {cause} ({failure})") from failure
    slowest = max(series.correlation_time, fit.slow_time)
    window = min(_HELFAND_WINDOW * slowest, duration / 8)
    helfand = helfand_integral(series, np.array([window]))[1][0]
    # To first order the fit is a weighted sum of the power, which can be split among the blocks.
    linear = filtered_variance(series, *fit.influence, window)
    fitted = fit.integral + (linear - linear.value) * (fit.error / linear.error)

    # Too short a run is fitted further up than it should be, which must not count in its favour.
    proper = min(fit.cutoff, fit.proper_cutoff if fit.slow_time else highest / 2)
    wanted = ENOUGH_POINTS * (3 if fit.has_floor else 2)
    shortfall = wanted / (proper * spectrum.total_time)
    failures = list(evidence.check_fit(fit, shortfall, fit.cutoff / proper))
    integral = helfand if (failures or fit.misfit) and helfand.value > 0 else fitted

    tail = fit.misfit or fit.suspect
    # A replica of length T weighs C(t) by 1 − t/T.
    cut, excess = fit.integral * slowest / duration, sampling_excess(series)
    checks = [
        *evidence.check_sampling(series, excess, integral),
        *failures,
        *evidence.check_plateau(fit, tail, cut, spectrum.total_time),
        *evidence.check_helfand(helfand, integral),
        *evidence.check_precision(integral),
    ]
    findings = (*sheared, *(finding.after(series.name) for finding in checks))
    if not quiet:
        warn(findings)
    return SpectralIntegral(
        integral=integral,
        effective_points=fit.cutoff * spectrum.total_time,
        cost_zscore=fit.cost_zscore,
        criterion_zscore=fit.criterion_zscore,
        findings=series.findings + findings,
        tail_allowance=max(tail.gain if tail else 0, fit.rise, cut),
        sampling_allowance=excess,
        helfand=helfand,
        spectrum=spectrum,
        fit=fit,
    )
