"""The checks of sampling, plateau and precision for a Green-Kubo integral."""

from collections.abc import Iterator
from dataclasses import replace

from ..checks.findings import Finding, Findings, doubt, how_much_longer, passed, unchecked
from ..checks.thresholds import LARGEST_ERROR, SEARCHED, SIGNIFICANT, SUGGESTIVE
from ..core.estimate import Estimate
from ..series import BLOCK_MEMORIES, ENOUGH_BLOCKS, Series
from .tails import WindowFit
from .window import Decay, noise

TOO_SHORT = {
    *("too_short", "few_spectrum_points", "short_replicas", "imprecise"),
    *("rising_spectrum", "falling_spectrum"),
}
_TOLERANCE = 1.0  # of the integral: a smaller limit on a tail can be carried in the error
# A tail that adds a share s, in a run of n of its decay times, stands out by s √(n/8) errors.
TAILS_IN_A_RUN = 25  # a slower tail than this allows would leave hardly a trace
_ADVICE = "; the run must be "
_ADVISED_ERROR = 0.15  # a run of the advised length then passes even if its fluid proves slower


def check_sampling(series: Series, excess: float, integral: Estimate) -> Iterator[Finding]:
    """`excess` is what the gaps between rows may add to the `integral`."""
    share, white = excess / integral.value, series.white_part
    # True white noise belongs in the integral, so it is given more room than a sure bias.
    if white and excess <= SIGNIFICANT * integral.error:
        text = (
            f"about {share:.0%} of the integral decays within one row, and was taken as white noise"
        )
        yield unchecked("sampling", text)
    elif series.coarseness:
        yield doubt("coarse_sampling", series.coarseness)
    elif excess > SUGGESTIVE * integral.error:
        # The excess of a decay that the rows follow falls as the square of their interval.
        times = 1 + (excess / integral.error) ** 0.5
        yield doubt(
            "sampling_bias",
            f"has gaps between its rows that may add {share:.1%} to the integral, over twice its "
            f"error; {white or f'record about {times:.0f} times as often'}",
        )
    else:
        yield passed("sampling", f"the gaps between rows add at most about {share:.1%}")


def check_plateau(fit: WindowFit, decay: Decay, total: float, duration: float) -> Iterator[Finding]:
    """The run lasts `total` in all its components, and each replica lasts `duration`."""
    _, time, share = fit.tail_over(fit.limit / 2)
    if decay.missed(fit.window) > noise(fit.window, total):
        yield doubt(
            "short_replicas",
            f"lasts only {duration:.2g} at a stretch, which is too short to follow a decay of time "
            f"{fit.slow_time:.2g} to its end",
        )
    elif fit.limit > _TOLERANCE:
        yield doubt(
            "rising_spectrum" if share > 0 else "falling_spectrum",
            f"has a spectrum that may still {'rise' if share > 0 else 'fall'} at its lowest "
            f"frequencies (Z = {abs(fit.score):.1f}): it does not rule out a tail of time "
            f"{time:.2g} that changes the integral by a factor of {1 + fit.limit:.2g}",
        )
    elif fit.misfit > SEARCHED:
        yield doubt(
            "poor_spectrum_fit",
            f"has a spectrum that is not smooth at low frequencies (Z = {fit.misfit:.1f}), which a "
            "longer run may not mend; look for a peak with --plot",
        )
    elif max(total, duration) / TAILS_IN_A_RUN < fit.expected:
        yield doubt(
            "few_spectrum_points",
            f"is too short to show whether it has a tail of a time up to {fit.expected:.2g}",
        )
    else:
        yield passed(
            "plateau",
            f"the window covers a decay of time {fit.slow_time:.2g}, and a tail beyond it changes "
            f"the integral by at most {fit.limit:.1%}",
        )


def check_precision(share: float) -> Iterator[Finding]:
    """`share` is the relative statistical error."""
    if share > LARGEST_ERROR:
        longer = how_much_longer((share / _ADVISED_ERROR) ** 2)
        yield doubt("imprecise", f"gives an error of {share:.0%}{_ADVICE}{longer}")
    else:
        yield passed("precision", f"the statistical error is {share:.1%}")


def needed_growth(
    series: Series, fit: WindowFit, decay: Decay, total: float, duration: float, share: float
) -> float:
    """By what factor each replica must grow to pass every check, even if a likely tail is real."""
    _, time, _ = fit.tail_over(fit.limit / 2)
    slowest = max(fit.slow_time, time if fit.limit > noise(fit.window, total) else 0)
    decay = decay.at_least(slowest)
    blocks = 2 * ENOUGH_BLOCKS * BLOCK_MEMORIES * series.correlation_time * series.components
    growth = max(decay.time_for(_ADVISED_ERROR), blocks, 3 * TAILS_IN_A_RUN * fit.expected) / total
    growth = max(growth, (share / _ADVISED_ERROR) ** 2)
    return max(growth, 8 * decay.window(growth * total) / duration)


def advised(findings: Findings, growth: float) -> Findings:
    """Every doubt that a longer run would clear ends with the same length."""
    return tuple(
        replace(x, text=x.text.partition(_ADVICE)[0] + _ADVICE + how_much_longer(growth))
        if x.name in TOO_SHORT
        else x
        for x in findings
    )
