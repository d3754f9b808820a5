"""Signs that a series is not a stationary signal. Each is reported; no data is dropped."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from .correlation import Samples, memory_length
from .resampling import Floats

_FALSE_ALARMS = 2e-4  # per test and series, shared between its replicas
_MOST_BATCHES = 2**14
_FEWEST_ROWS = 32


def stationarity_notes(replicas: Sequence[Samples]) -> list[str]:
    notes = []
    for index, replica in enumerate(replicas):
        if len(replica) >= _FEWEST_ROWS:
            which = f"(replica {index + 1}) " if len(replicas) > 1 else ""
            notes += [which + note for note in _examine(replica, _FALSE_ALARMS / len(replicas))]
    return notes


def _examine(replica: Samples, level: float) -> list[str]:
    if _is_running_average(replica):
        return [
            "looks like a running average: its steps shrink as it goes on. Its fluctuations and "
            "errors then mean nothing; record the instantaneous stress instead"
        ]
    notes = []
    first, settled = float(replica[:1][0]), np.asarray(replica[-min(len(replica) // 2, 2**16) :])
    if abs(first - settled.mean()) > 8 * settled.std() > 0:
        notes.append(f"starts with one outlying row ({first:g}); skip 1 more row (--skip)")
    batches, size = _batch_means(replica)
    if length := _transient_length(batches, level):
        rows = 1 + length * size
        notes.append(f"starts with a transient of about {rows} rows; skip {rows} more (--skip)")
    elif _drifts(batches, level):
        notes.append("is still drifting: its mean has a trend; equilibrate for longer")
    return notes


def _batch_means(replica: Samples) -> tuple[Floats, int]:
    """Means of equal batches, without the first row, which is often an artefact of the start."""
    size = math.ceil((len(replica) - 1) / _MOST_BATCHES)
    stop, step = 1 + (len(replica) - 1) // size * size, size * max(1, 2**20 // size)
    pieces = (replica[start : min(start + step, stop)] for start in range(1, stop, step))
    return np.concatenate([np.reshape(x, (-1, size)).mean(axis=1) for x in pieces]), size


def _is_running_average(replica: Samples) -> bool:
    def typical_step(centre: float) -> float:
        reach = min(len(replica) // 8, 2**15)
        middle = int(centre * len(replica))
        return float(np.median(np.abs(np.diff(replica[middle - reach : middle + reach]))))

    # Steps of a running average fall as 1/n, so these stand as 7 : 2.3 : 1.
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
    if abs(scores[peak]) < max(5, special.stdtrit(freedom, 1 - level / (2 * math.log2(half)))):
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
