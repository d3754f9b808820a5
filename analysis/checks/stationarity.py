"""Signs that a series is not a stationary signal. Each is reported; no data is dropped."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from ..core.block_sums import BlockSums
from ..core.correlation import Samples, batch_means, memory_length
from ..core.estimate import Floats
from .findings import Finding, Findings, doubt
from .thresholds import FALSE_ALARMS, SEARCHED

_MOST_BATCHES = 2**14
FEWEST_ROWS = 32
_EXPLODED = 5  # times the earlier rows' own extreme, so that a law with heavy tails passes
_OUTLIER = 8  # standard deviations, which leaves room for a stress's skewed tails
_SMALLEST_F = 6  # ratio of variances; allows for parts that are too short to be independent
_SMALLEST_SHIFT = 0.5  # standard deviations of a record; a smaller change leaves the state as it is
_CLEAR_SHIFT = 6.0  # standard errors; above SEARCHED, as the noise too is fitted to the best split
_CONSTANT_RUN = 20  # times as long as the runs of equal values that are usual in a series
_SPLITS = 10  # about how many of the places for a shift are independent tries


def check_stationarity(replicas: Sequence[Samples], components: int = 1) -> Findings:
    found = []
    for index, replica in enumerate(replicas):
        if len(replica) < FEWEST_ROWS:
            continue
        run = f"replica {index // components + 1}"
        for finding in _examine(replica, FALSE_ALARMS / len(replicas)):
            found.append(finding.after(f"({run})", run) if len(replicas) > components else finding)
    if found or len(replicas) == components or min(map(len, replicas)) < FEWEST_ROWS:
        return tuple(found)
    shared = _check_level(*mean_record(replicas), FALSE_ALARMS)
    return tuple(finding.after("(the mean of its replicas)") for finding in shared)


def mean_record(replicas: Sequence[Samples]) -> tuple[Floats, int]:
    """Batch means of the replicas' average, as far as the shortest goes, and the batches' size."""
    rows = min(map(len, replicas)) - 1
    size = math.ceil(rows / _MOST_BATCHES)
    total = np.zeros(rows // size)
    for replica in replicas:
        total += batch_means(replica, size, first=1)[: len(total)]
    return total / len(replicas), size


def check_at_rest(series: BlockSums) -> Findings:
    if not (mean := series.cumulants[0]).is_resolved:
        return ()
    text = (
        f"{series.name} has a significant mean ({mean}), although a fluid at rest has none; "
        "is it sheared, solid or not yet equilibrated?"
    )
    return (doubt("nonzero_mean", text),)


def exploded_rows(replica: Samples) -> int:
    """How many of the last rows lie absurdly far from those before, as when a run blows up."""
    values = np.asarray(replica[-(2**16) :], dtype=float)
    if len(values) < FEWEST_ROWS:
        return 0
    distances = np.abs(values - np.median(values))
    last = min(100, len(values) // 10)
    wild = np.flatnonzero(~(distances[-last:] <= _EXPLODED * distances[:-last].max()))
    return last - int(wild[0]) if len(wild) and wild[-1] == last - 1 else 0


def check_ends(replicas: Sequence[Samples]) -> Findings:
    found = []
    for number, replica in enumerate(replicas, start=1):
        if count := exploded_rows(replica):
            rows = f"{count} rows" if count > 1 else "row"
            where = f", in replica {number}" if len(replicas) > 1 else ""
            text = (
                f"has exploded in its last {rows} ({replica[-1:][0]:g}{where}), as when a run "
                f"blows up; leave out the last {count} with --stop"
            )
            found.append(doubt("exploded_end", text, subject=f"replica {number}"))
    return tuple(found)


def check_agreement(replicas: Sequence[Samples], components: int = 1, parts: int = 8) -> Findings:
    """An analysis of variance: do runs differ more than the parts of one run do?"""
    if len(replicas) < 2 or min(map(len, replicas)) < FEWEST_ROWS:
        return ()
    origin = float(np.mean(replicas[0][:1024]))
    moments = np.array([_moments_of_parts(replica, origin, parts) for replica in replicas])
    means, spreads = moments[..., 0], np.sqrt(moments[..., 1] - moments[..., 0] ** 2 + 1e-300)
    by_run = [x.reshape(-1, components, parts) for x in (means, spreads)]
    for what, name, values in (
        ("replicas", "means", by_run[0].mean(axis=1)),
        ("replicas", "standard deviations", by_run[1].mean(axis=1)),
        ("components", "means", by_run[0].mean(axis=0)),
    ):
        count, own = len(values), values.mean(axis=1)
        if count < 2:
            continue
        limit = special.fdtri(count - 1, count * (parts - 1), 1 - FALSE_ALARMS)
        if parts * own.var(ddof=1) > max(limit, _SMALLEST_F) * values.var(axis=1, ddof=1).mean():
            low, high = own.argmin(), own.argmax()
            shift = origin if name == "means" else 0
            text = (
                f"has {what} that disagree: their {name} range from {own[low] + shift:.4g} (number "
                f"{low + 1}) to {own[high] + shift:.4g} (number {high + 1}), far more than each "
                "varies. Check that they are of one state, and in one unit"
            )
            return (doubt("unlike_replicas", text),)
    return ()


def _moments_of_parts(replica: Samples, origin: float, parts: int) -> list[tuple[float, float]]:
    size = len(replica) // parts
    stride = math.ceil(size / 2**16)
    pieces = (np.asarray(replica[k * size : (k + 1) * size : stride]) for k in range(parts))
    return [(x.mean(), np.mean(x * x)) for x in (piece - np.float64(origin) for piece in pieces)]


def level_change(replica: Samples, records: int = 1) -> tuple[float, float, float] | None:
    """Where a record's level shifts, as a share of its length, with the levels before and after.

    The shift must be significant, and large against the record's own fluctuations. The chance of a
    false alarm is shared among so many `records`.
    """
    if len(replica) < FEWEST_ROWS:
        return None
    batches, _ = _batch_means(replica)
    count, early = len(batches), np.arange(1, len(batches))
    gaps = np.cumsum(batches - batches.mean())[:-1] * count / (early * (count - early))
    split = 1 + int(np.argmax(gaps**2 * early * (count - early)))
    before, after = batches[:split].mean(), batches[split:].mean()
    rest = batches - np.where(np.arange(count) < split, before, after)
    spread = np.std(replica[:: 1 + len(replica) // 2**16])
    if abs(after - before) <= max(_SMALLEST_SHIFT * spread, 1e-6 * abs(before)):
        return None
    span = 2 * memory_length([rest])
    noise = rest.std() * math.sqrt(min(1, span / split) + min(1, span / (count - split)))
    level, freedom = FALSE_ALARMS / records, max(2.0, count / (2 * span))
    limit = max(_CLEAR_SHIFT, special.stdtrit(freedom, 1 - level / (2 * _SPLITS)))
    if abs(after - before) > limit * noise or _drifts(batches, level):
        return split / count, float(before), float(after)
    return None


def _examine(replica: Samples, level: float) -> Iterator[Finding]:
    batches, size = _batch_means(replica)
    if stretch := _constant_stretch(batches):
        first, last = (size * x for x in stretch)
        first, last = first + 2 * (first > 0), min(last + size, len(replica))
        remedy = f"--stop {first - size}" if first > len(replica) - last else f"--skip {last}"
        yield doubt(
            "constant_stretch",
            f"is constant for {(last - first) / len(replica):.0%} of its rows, from about row "
            f"{first + 1:,} to {last:,}, as if no stress was computed; leave them out: {remedy}",
        )
        return
    if _is_running_average(replica):
        yield doubt(
            "running_average",
            "looks like a running average: its steps shrink as it goes on. Its fluctuations and "
            "errors then mean nothing; record the instantaneous stress instead",
        )
        return
    start, settled = float(replica[:1][0]), np.asarray(replica[-min(len(replica) // 2, 2**16) :])
    if abs(start - settled.mean()) > _OUTLIER * settled.std() > 0:
        text = f"starts with one outlying row ({start:g}); skip 1 more row (--skip)"
        yield doubt("outlying_start", text)
    yield from _check_level(batches, size, level)


def _constant_stretch(values: Floats) -> tuple[int, int] | None:
    """The ends of a run of equal values that is far longer than rounding makes the others."""
    edges = np.concatenate([[0], np.flatnonzero(np.diff(values)) + 1, [len(values)]])
    lengths = np.diff(edges)
    longest = int(lengths.argmax())
    if lengths[longest] <= _CONSTANT_RUN * np.quantile(lengths, 0.9, method="lower"):
        return None
    return int(edges[longest]), int(edges[longest + 1])


def _check_level(batches: Floats, size: int, level: float) -> Iterator[Finding]:
    if length := _transient_length(batches, level):
        rows = 1 + length * size
        text = f"starts with a transient of about {rows} rows; skip {rows} more (--skip)"
        yield doubt("transient", text)
    elif _drifts(batches, level):
        text = "is still drifting: its mean has a trend; equilibrate for at least its length more"
        yield doubt("trend", text)


def _batch_means(replica: Samples) -> tuple[Floats, int]:
    """Means of equal batches, without the first row, which is often an artefact of the start."""
    size = math.ceil((len(replica) - 1) / _MOST_BATCHES)
    return batch_means(replica, size, first=1), size


def _is_running_average(replica: Samples) -> bool:
    def typical_step(centre: float) -> float:
        reach = min(len(replica) // 8, 2**15)
        middle = int(centre * len(replica))
        return float(np.median(np.abs(np.diff(replica[middle - reach : middle + reach]))))

    # Steps of a running average fall as 1/n, so these stand as 7 : 2.3 : 1, against 1 : 1 : 1 for a
    # stationary series. Each limit lies about half way.
    early, middle, late = map(typical_step, (1 / 8, 3 / 8, 7 / 8))
    return early > 3.5 * late and early > 1.5 * middle and middle > 1.4 * late


def _transient_length(batches: Floats, level: float) -> int:
    """How long the start differs from the second half, if it does so significantly."""
    half = len(batches) // 2
    settled = batches[half:]
    if np.ptp(settled) == 0:
        return half
    span = 2 * memory_length([settled])
    excess = (batches[:half] - settled.mean()) / settled.std()
    lengths = np.arange(1, half + 1)
    scores = np.cumsum(excess) / lengths / np.sqrt(np.minimum(1, span / lengths) + span / half)
    peak = int(np.abs(scores).argmax())
    freedom = max(2.0, half / (2 * span))
    limit = max(SEARCHED, special.stdtrit(freedom, 1 - level / (2 * math.log2(half))))
    if abs(scores[peak]) < limit:
        return 0
    crossings = np.flatnonzero(excess[peak:] * scores[peak] < 0)
    # A decay lingers below the noise for about as long again as it stood above it.
    return min(half, 2 * (peak + int(crossings[0]))) if len(crossings) else half


def _drifts(batches: Floats, level: float, segments: int = 12) -> bool:
    """A t-test on the slope through segment means, against their scatter about the line."""
    means = np.array([part.mean() for part in np.array_split(batches, segments)])
    times = np.arange(segments) - (segments - 1) / 2
    slope = times @ means / (times @ times)
    scatter = np.sum((means - means.mean() - slope * times) ** 2) / (segments - 2)
    limit = special.stdtrit(segments - 2, 1 - level / 2)
    return bool(slope**2 * (times @ times) > limit**2 * scatter)
