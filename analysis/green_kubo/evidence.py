"""The checks of sampling, plateau and precision for a Green-Kubo integral from the spectrum."""

from collections.abc import Iterator

from ..checks.findings import Finding, doubt, how_much_longer, passed, unchecked
from ..checks.thresholds import INCONSISTENT, LARGEST_ERROR, SIGNIFICANT
from ..core.estimate import Estimate, difference
from ..series import Series
from .slow_tail import LowEnd
from .tails import LARGE, Tail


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
    elif excess > LARGE * integral.error:
        # The excess of a decay that the rows follow falls as the square of their interval.
        times = 1 + (excess / integral.error) ** 0.5
        yield doubt(
            "sampling_bias",
            f"has gaps between its rows that may add {share:.1%} to the integral, over twice its "
            f"error; {white or f'record about {times:.0f} times as often'}",
        )
    else:
        yield passed("sampling", f"the gaps between rows add at most about {share:.1%}")


def check_fit(fit: LowEnd, shortfall: float, overreach: float) -> Iterator[Finding]:
    """Whether the fit can be used at all. The run must grow by the factor `shortfall`.

    The replicas' length forced the fit to go `overreach` times as far up as it should.
    """
    if shortfall > 1:
        yield doubt(
            "few_spectrum_points",
            "holds too few of its slowest times to show a plateau; the run must be "
            + how_much_longer(shortfall),
        )
    elif fit.cost_zscore > SIGNIFICANT and overreach > 1:
        text = "has replicas too short to resolve its spectrum; each must be "
        yield doubt("short_replicas", text + how_much_longer(overreach))
    elif fit.cost_zscore > SIGNIFICANT:
        yield doubt(
            "poor_spectrum_fit",
            f"has a spectrum that the fit misses (Z = {fit.cost_zscore:.1f}), which a longer run "
            "may not mend; look for a peak with --plot",
        )


def check_plateau(fit: LowEnd, tail: Tail | None, cut: float, duration: float) -> Iterator[Finding]:
    """`tail` is one that was not fitted, and `cut` is what the ends of the replicas take away."""
    if tail:
        change = f"{max(-1, tail.gain / fit.integral):+.0%}"
        if fit.misfit:
            text = (
                f"still {'rises' if tail.score > 0 else 'falls'} at its lowest frequencies, as if "
                f"a tail of time {tail.time:.2g} changed the integral by {change}"
            )
        else:
            text = (
                "may still rise at its lowest frequencies: it does not rule out a tail of time "
                f"{tail.time:.2g} that changes the integral by {change}"
            )
        yield doubt(
            "falling_spectrum" if fit.misfit and tail.score < 0 else "rising_spectrum",
            f"has a spectrum that {text} (Z = {tail.score:.1f}); to tell, the run must be "
            + how_much_longer(tail.shortfall(fit.integral, duration)),
        )
    elif cut > LARGE * fit.error:
        yield doubt(
            "short_replicas",
            f"has replicas so short that their ends take about {cut / fit.integral:.1%} from the "
            f"integral, over twice its error; each must be {how_much_longer(cut / fit.error)}",
        )
    else:
        slowest = max(x.time for x in fit.tails)
        yield passed(
            "plateau",
            f"the spectrum levels off below the frequency {fit.cutoff:.2g}, and shows no further "
            f"tail of a time up to {slowest:.2g}",
        )


def check_helfand(helfand: Estimate, integral: Estimate) -> Iterator[Finding]:
    """The two share their blocks, so the noise that they have in common drops out."""
    apart = difference(helfand, integral)
    if abs(apart.value) > apart.margin() * INCONSISTENT / SIGNIFICANT:
        yield doubt(
            "helfand_disagrees",
            f"gives an Einstein-Helfand integral that is {apart.value / integral.value:+.0%} off "
            "the spectrum's, which a longer run may not mend; look for the plateau with --plot",
        )


def check_precision(integral: Estimate) -> Iterator[Finding]:
    share = integral.error / abs(integral.value)
    if share > LARGEST_ERROR:
        longer = how_much_longer((share / LARGEST_ERROR) ** 2)
        yield doubt(
            "imprecise",
            f"gives an error of {share:.0%}; for {LARGEST_ERROR:.0%} the run must be {longer}",
        )
    else:
        yield passed("precision", f"the statistical error is {share:.1%}")
