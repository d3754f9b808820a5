"""Lagged products by FFT, and the time scale that they reveal."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from scipy import fft

from .estimate import Floats

_PILOT_SAMPLES = 2**20
# The sum of |C| ends at this many times itself, since later lags add more noise than signal. The
# rule is that of emcee's `integrated_time`, which sums C.
_WINDOW = 5
# A tail past that window counts if it is this many errors high, which noise seldom is,
_TAIL_ERRORS = 3.5
_TAIL_SHARE = 0.1  # and adds this share to the sum, below which no block length would change much


class Samples(Protocol):
    """One replica: an array, or anything that slices like one, such as an HDF5 dataset."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: slice, /) -> Any: ...


def batch_means(replica: Samples, size: int, first: int = 0) -> Floats:
    """Means of `size` rows each, from row `first` on. An unfinished last batch is left out."""
    stop, step = first + (len(replica) - first) // size * size, size * max(1, 2**20 // size)
    pieces = (replica[start : min(start + step, stop)] for start in range(first, stop, step))
    return np.concatenate([np.reshape(x, (-1, size)).mean(axis=1, dtype=float) for x in pieces])


def lagged_products(values: Floats, origins: int, lags: int) -> tuple[Floats, Floats]:
    """Σ x[t] x[t + lag] over t < origins for each lag below `lags`, and the number of terms."""
    size = fft.next_fast_len(origins + lags, real=True)
    spectrum = fft.rfft(values[:origins], size).conj() * fft.rfft(values[: origins + lags], size)
    counts = np.clip(len(values) - np.arange(lags), 0, origins)
    return fft.irfft(spectrum, size)[:lags], counts.astype(float)


def _growing_window(correlation: Floats) -> tuple[Floats, int]:
    """Σ|C| − 1/2 up to each lag, and the first lag that is `_WINDOW` times its sum."""
    lengths = np.maximum(np.cumsum(np.abs(correlation)) - 0.5, 0.5)
    long_enough = np.flatnonzero(np.arange(len(lengths)) >= _WINDOW * lengths)
    return lengths, int(np.append(long_enough, len(lengths) - 1)[0])


def first_decay(correlation: Floats) -> float:
    """∫|C| in lags, out to five times itself and so without any weak tail."""
    lengths, end = _growing_window(correlation)
    return float(lengths[end])


def _windowed_sum(correlation: Floats, samples: int) -> float:
    """The `first_decay`, lengthened for any slow tail beyond it."""
    lengths, end = _growing_window(correlation)
    length = lengths[end]
    # A fast fall can hide a slow tail, as in water.
    while 4 * end < len(lengths):
        noise = 2 * lengths[end] * np.sqrt(3 * end / samples)
        if correlation[end : 4 * end].sum() < max(_TAIL_ERRORS * noise, _TAIL_SHARE * lengths[end]):
            break
        end *= 4
        length = max(lengths[end], end / _WINDOW)
    return float(length)


def memory_length(replicas: Sequence[Samples]) -> float:
    """∫|C| in samples, from the start of the data, out to five times itself.

    |C| rather than C, so that an oscillating series counts as correlated while it rings.
    """
    stride, longest = 1, max(map(len, replicas))
    while True:
        pieces, budget = [], _PILOT_SAMPLES
        for replica in sorted(replicas, key=len, reverse=True):
            if budget > 0:
                pieces.append(np.asarray(replica[: budget * stride : stride], dtype=float))
                budget -= len(pieces[-1])
        mean, lags = np.concatenate(pieces).mean(), max(2, len(pieces[0]) // 2)
        sums = np.sum([lagged_products(x - mean, len(x), lags)[0] for x in pieces], axis=0)
        length = _windowed_sum(sums / (sums[0] or 1), sum(map(len, pieces)))
        if length < _PILOT_SAMPLES / 1000 or _PILOT_SAMPLES * stride >= longest:
            return length * stride
        stride *= 8
