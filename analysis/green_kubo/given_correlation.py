"""The Green-Kubo integral of an autocorrelation that another program has already measured."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..checks.findings import Finding, Findings, doubt, how_much_longer, passed, unchecked
from ..checks.thresholds import LARGEST_ERROR, SIGNIFICANT, SUGGESTIVE
from ..core.block_sums import coarseness
from ..core.deferred import integrate
from ..core.estimate import Estimate, Floats, Source, block_ratio, difference, propagate
from ..series import BLOCKS, FEWEST_BLOCKS
from .evidence import check_precision

_FAR = 500  # correlation times, beyond which chance offers more tails than fluids do
_BLOCK_WINDOWS = 5  # products in blocks this many times the longest lag are nearly independent
_COARSE_LAG = 0.6  # C after one lag, at which the trapezoid rule adds 2% to an exponential
_PLATEAU = 0.05  # the late change, as a share of the integral, that passes if there is no error
_FEWEST_TIMES = 8  # correlation times within the lags, so that their second half is a plateau
_LEVEL_TIMES = 4  # logarithmic lags are used this far beyond the last change that stands out
_RUN_SHARE = 0.025  # of the run; an integral any further would be uncertain by over 30%
_LAST_LAGS = 8  # whose scatter shows the noise


@dataclass(frozen=True)
class Records:
    """Mean lagged products by record, lag and component, and their numbers by record and lag.

    Records cover successive stretches of a run or, if the counts keep growing, all of it so far.
    Logarithmic `lags` are given in units of the first; None stands for evenly spaced ones.
    """

    means: Floats
    counts: Floats
    lags: Floats | None = None

    @property
    def samples(self) -> float:
        """The number of products at the lag zero, in all components."""
        return float(_stretches(self)[1][:, 0].sum() * self.means.shape[2])

    def first(self, count: int) -> "Records":
        """With only so many lags."""
        lags = None if self.lags is None else self.lags[:count]
        return replace(self, means=self.means[:, :count], counts=self.counts[:, :count], lags=lags)


@dataclass(frozen=True)
class GivenIntegral:
    """`running` is the trapezoid integral up to each of the `times`, averaged over components.

    Without enough records it has no error. `components` are the whole integral of each, and
    `duration` is the length of the longest run.
    """

    times: Floats
    correlation: Estimate
    duration: float
    running: Estimate
    components: Floats
    findings: Findings

    @property
    def is_lower_bound(self) -> bool:
        """Whether the integral is still growing at the last lag, with no plateau shown."""
        values = self.running.value
        is_growing = values[-1] > values[_halfway(self.times)]
        return bool(is_growing) and any(x.name == "no_plateau" for x in self.findings)


def _halfway(times: Floats) -> int:
    return int(np.searchsorted(times, times[-1] / 2 * (1 - 1e-9)))


def _stretches(records: Records) -> tuple[Floats, Floats]:
    """Sums and counts of separate stretches, each much longer than the lags if the run allows."""
    counts, sums = records.counts, records.means * records.counts[..., None]
    growth = np.diff(counts[:, 0])
    # Separate records hold equally many products, but for a short first one.
    if np.all(growth > 0) and (len(growth) > 1 or counts[0, 0] <= 1 or growth.sum() > 1):
        counts, sums = (np.diff(x, axis=0, prepend=0) for x in (counts, sums))
    elif np.any(np.abs(growth[1:]) > 0.5 * counts[1:-1, 0]):
        raise ValueError("its counts start anew, so it holds several runs; use --skip or --stop")
    span = counts.shape[1] if records.lags is None else records.lags[-1] + 1
    wanted = counts[:, 0].sum() / (_BLOCK_WINDOWS * span)
    blocks = max(1, int(min(wanted, np.sum(counts[:, 0] > 1), BLOCKS)))
    # Counted from the end, so that the lone product of step 0 joins the first stretch.
    starts = np.append(0, len(counts) - np.arange(blocks - 1, 0, -1) * len(counts) // blocks)
    return np.add.reduceat(sums, starts), np.add.reduceat(counts, starts)


def _up_to_plateau(runs: Sequence[Records], lags: Floats, dt: float) -> tuple[int, float, Findings]:
    """How many logarithmic lags to use, and about how many rows each run had.

    The lags reach as far as the run, where they are all noise.
    Between two lags t apart, the integral I changes by chance by 2 I √(t/T) in a run of length T.
    """
    counts = sum(run.counts[-1] for run in runs) * runs[0].means.shape[2]
    correlation = sum(run.means[-1].sum(axis=1) * run.counts[-1] for run in runs) / counts
    running = integrate.cumulative_trapezoid(correlation, lags, initial=0)
    size = np.maximum.accumulate(running)
    length = counts[0]
    if all(run.counts[0, -1] for run in runs):
        # The lags never grew, so they may end long before the run. Their scatter shows its length.
        scatter = np.mean(np.diff(correlation[-_LAST_LAGS:]) ** 2) * (lags[-1] - lags[-2])
        early = size[np.searchsorted(lags, lags[-1] / 10)]
        length = max(length, 4 * early**2 / max(scatter, (1e-9 * early) ** 2))
    usable = max(8, np.count_nonzero(lags <= _RUN_SHARE * length / runs[0].means.shape[2]))
    lags, running, size = lags[:usable], running[:usable], size[:usable]
    change = running - running[:, None]  # from the lag of the row to that of the column
    noise = 2 * size * np.sqrt(np.maximum(lags - lags[:, None], 0) / length)
    # A tail must stand out by one more error for each decade that it is far.
    far = np.log10(np.maximum(lags * correlation[0] / (_FAR * size.clip(min=correlation[0])), 1))
    moves = np.triu(np.abs(change) > (SIGNIFICANT + far) * noise, 1).any(axis=1)
    end = _LEVEL_TIMES * lags[moves].max(initial=0)
    end = max(end, 2 * _FEWEST_TIMES * np.interp(end, lags, size) / correlation[0])
    last = int(np.clip(np.searchsorted(lags, end), 7, len(lags) - 1))
    hints = np.flatnonzero((change[last] > (SUGGESTIVE + far) * noise[last]) & (lags > lags[last]))
    rows = length / (len(runs) * runs[0].means.shape[2])
    if not len(hints):
        return last + 1, rows, ()
    growth = change[last, hints[0]] / size[last]
    longer = how_much_longer((SIGNIFICANT / SUGGESTIVE) ** 2)
    text = (
        f"shows no plateau: the integral seems to grow by another {growth:.0%} up to "
        f"t = {lags[hints[0]] * dt:.2g}; to tell, the run must be {longer}"
    )
    return last + 1, rows, (doubt("no_plateau", text),)


def given_integral(runs: Sequence[Records], dt: float) -> GivenIntegral:
    logarithmic = [run.lags for run in runs if run.lags is not None]
    grid = min(logarithmic, key=len, default=np.arange(runs[0].means.shape[1], dtype=float))
    if logarithmic:  # a longer run has more of them
        runs = [run.first(len(grid)) for run in runs]
    is_alike = len(logarithmic) in (0, len(runs)) and all(
        np.allclose(lags[: len(grid)], grid, rtol=1e-4) for lags in logarithmic
    )
    if not is_alike or len({run.means.shape[1:] for run in runs}) > 1:
        raise ValueError("the files differ in their lags or components")
    findings: Findings = ()
    rows = 0.0
    if logarithmic and len(grid) >= 8 and runs[0].means[-1, :2].sum() > 0:
        count, rows, findings = _up_to_plateau(runs, grid, dt)
        runs = [run.first(count) for run in runs]
    stretches = [_stretches(run) for run in runs]
    sums, counts = (np.concatenate(x) for x in zip(*stretches, strict=True))
    lags = int(np.count_nonzero(counts.sum(axis=0)))
    counts, sums = counts[:, :lags], sums[:, :lags]
    if lags < 8 or not sums[:, 0].sum() > 0:
        raise ValueError("it holds too few lags with data; at least 8 are needed")
    if len(counts) > 2:
        source = Source(1 - counts[:, 0] / counts[:, 0].sum(), len(counts) - 1)
        correlation = block_ratio(source, sums.mean(axis=2), counts)
    else:
        correlation = Estimate(sums.mean(axis=2).sum(axis=0) / counts.sum(axis=0))
    times = grid[:lags] * dt
    running = propagate(lambda c: integrate.cumulative_trapezoid(c, times, initial=0), correlation)
    each = np.trapezoid(sums.sum(axis=0) / counts.sum(axis=0)[:, None], times, axis=0)
    findings += tuple(_check(correlation, running, times, len(counts)))
    has_more_lags = bool(logarithmic) and lags < len(grid)
    findings += (_check_plateau(running, times, correlation.value[0], has_more_lags),)
    duration = dt * max(rows, *(own[:, 0].sum() for _, own in stretches))
    return GivenIntegral(times, correlation, duration, running, each, findings)


def _check(
    correlation: Estimate, running: Estimate, times: Floats, blocks: int
) -> Iterator[Finding]:
    if blocks < FEWEST_BLOCKS:
        yield doubt(
            "too_short",
            f"gives {'only a rough' if correlation.replicates else 'no'} error: a good one takes "
            f"{FEWEST_BLOCKS} records or files, each {_BLOCK_WINDOWS} times as long as the "
            f"last lag; the run must be {how_much_longer(FEWEST_BLOCKS / blocks)}, with as many "
            "more records" + " (`overwrite` leaves only one)" * (blocks == 1),
        )
    elif running.value[-1] > 0:
        yield from check_precision(running.error[-1] / abs(running.value[-1]))
    first = propagate(lambda c: c[:3] / c[0], correlation)
    if coarse := coarseness(first, times[1]):
        yield doubt("coarse_sampling", coarse)
    elif first.value[1] < _COARSE_LAG:
        factor = math.ceil(math.log(first.value[1]) / math.log(_COARSE_LAG))
        yield doubt(
            "sampling_bias",
            "has lags so far apart that they may add 2% or more to the integral; space them "
            f"{factor} times as closely",
        )
    else:
        yield passed("sampling", f"C is still {first.value[1]:.2f} after one lag")


def _check_plateau(
    running: Estimate, times: Floats, variance: float, has_more_lags: bool
) -> Finding:
    """The second half of the lags must add nothing, and be known well enough to show that."""
    whole = running.value[-1]
    late = difference(running[-1], running[_halfway(times)])
    noise = SUGGESTIVE * late.error if running.replicates else _PLATEAU * abs(whole)
    share, margin = (x / (abs(whole) or math.inf) for x in (late.value, noise))
    change = f"the second half of its lags changes the integral by {share:+.0%}"
    shortfall = _FEWEST_TIMES * whole / (variance * (times[-1] + times[1]))
    if shortfall >= 1 or abs(late.value) > noise:
        what = "the run must be" if has_more_lags else "correlate over a time"
        remedy = f"{what} {how_much_longer(shortfall)}"
    elif whole <= 0 or abs(share) + margin > LARGEST_ERROR:
        longer = how_much_longer((2 * margin / LARGEST_ERROR) ** 2)
        remedy = f"that is uncertain by {margin:.0%}, so the run must be {longer}"
    elif not running.replicates:
        return unchecked("plateau", f"{change}, but that has no error")
    else:
        return passed("plateau", f"{change}, give or take {margin:.0%}")
    return doubt("no_plateau", f"shows no plateau: {change}; {remedy}")
