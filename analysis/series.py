"""A stationary series, cut into blocks that are long enough to be independent."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .correlation import Samples, batch_means, lagged_products, memory_length
from .diagnostics import disagreement, exploded_end, stationarity_notes
from .resampling import Estimate, Floats, Source, block_ratio, propagate

STATISTICS = ("mean", "variance", "skewness", "excess_kurtosis")

FEWEST_SAMPLES = 10
BLOCKS, ENOUGH_BLOCKS, FEWEST_BLOCKS = 100, 20, 8
BLOCK_MEMORIES = 25  # blocks this many correlation times long understate errors by about 2%
HORIZON_MEMORIES = 16
COARSEST = 1 / math.e  # C after one interval
_CHUNK = 2**16
_CONDENSED_SAMPLES = 2**21

Summer = Callable[[Floats, int], tuple[Any, Any]]


class SeriesWarning(UserWarning):
    """The data may not support the result."""


class Series:
    """Independent replicas of one state, with `dt` between samples.

    `replicas` is one array or a list of them. They are read in pieces, so HDF5 datasets of any
    length will do. If each run gives several simultaneous `components`, such as P_xy, P_xz and
    P_yz, list them run by run; they then share their blocks.

    Remarks on the data are issued as `SeriesWarning` and kept in `notes`. Those that are reasons
    to distrust a result are also kept in `doubts`.
    """

    def __init__(
        self,
        replicas: Samples | Sequence[Samples],
        dt: float = 1.0,
        *,
        name: str = "the series",
        components: int = 1,
    ) -> None:
        listed: Any = replicas
        self.replicas: list[Samples] = (
            list(listed) if len(listed) and hasattr(listed[0], "__len__") else [listed]
        )
        self.dt, self.name, self.components = dt, name, components
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.sources: list[str] = []  # where the data came from, for whoever read them to fill in
        self.samples = sum(map(len, self.replicas))
        if not 0 < dt < math.inf:
            raise ValueError(f"dt must be positive and finite, not {dt}")
        if (shortest := min(map(len, self.replicas))) < FEWEST_SAMPLES:
            raise ValueError(
                f"{name} has only {shortest} samples; statistics need at least {FEWEST_SAMPLES}, "
                "and thousands to be useful"
            )
        lengths = [len(replica) for replica in self.replicas]
        if components < 1 or lengths != [
            n for n in lengths[::components] for _ in range(components)
        ]:
            raise ValueError(f"each run of {name} must give {components} equally long components")
        self._origin = self._check_values()
        self._memory = memory_length(self.replicas)
        has_enough_blocks = self._cut_blocks()
        # Either of the first two faults makes a series look short and drifting as well.
        faults = exploded_end(self.replicas) or disagreement(self.replicas, components)
        if not faults and not has_enough_blocks:
            self.doubt(
                f"is too short for reliable errors: it holds fewer than {ENOUGH_BLOCKS} "
                f"independent blocks of {BLOCK_MEMORIES} correlation times; run for longer"
            )
        for fault in faults or stationarity_notes(self.replicas, components):
            self.doubt(fault)

    def warn(self, note: str) -> None:
        message = f"{self.name} {note}"
        if message not in self.notes:
            self.notes.append(message)
            warnings.warn(message, SeriesWarning, stacklevel=3)

    def doubt(self, reason: str) -> None:
        if (message := f"{self.name} {reason}") not in self.doubts:
            self.doubts.append(message)
        self.warn(reason)

    def _check_values(self) -> float:
        """Refuse what has no statistics. Returns the mean, about which sums lose no digits."""
        total = 0.0
        for replica in self.replicas:
            low, high = math.inf, -math.inf
            for start in range(0, len(replica), 16 * _CHUNK):
                values = np.asarray(replica[start : start + 16 * _CHUNK], dtype=float)
                if values.ndim != 1:
                    raise ValueError(f"each replica of {self.name} must be one-dimensional")
                if not (finite := np.isfinite(values)).all():
                    raise ValueError(
                        f"{self.name} is not finite at sample {start + finite.argmin()}"
                    )
                low, high, total = (
                    min(low, values.min()),
                    max(high, values.max()),
                    total + values.sum(),
                )
            if low == high:
                raise ValueError(f"{self.name} is constant at {low:g}, so it has no fluctuations")
            if not 1e-35 < high - low < 1e35:
                raise ValueError(f"{self.name} spans {high - low:g}; rescale it nearer to 1")
        return total / self.samples

    def _cut_blocks(self) -> bool:
        """Returns whether there are enough independent ones."""
        memories = self.samples / (self.components * self._memory)
        count = int(np.clip(memories / BLOCK_MEMORIES, FEWEST_BLOCKS, BLOCKS))
        while True:
            self._lay_out(count)
            sums, counts = self._block_sums(_powers)
            # A weak, slow tail escapes the correlation time, but not the block means.
            means = sums[:, 0] / counts[:, 0]
            slow = means[1:] @ means[:-1] > 2.5 * (means @ means) / math.sqrt(len(means))
            if not slow or count < 2 * FEWEST_BLOCKS:
                break
            count //= 2
        self._moments = block_ratio(self.source, sums, counts)
        return not slow and len(means) >= ENOUGH_BLOCKS

    def _lay_out(self, count: int) -> None:
        """A piece is (run, first row, last row), and holds those rows of every component."""
        self._pieces = []
        rows = self.samples / self.components
        for run, replica in enumerate(self.replicas[:: self.components]):
            parts = max(1, round(count * len(replica) / rows))
            edges = np.linspace(0, len(replica), parts + 1).round().astype(int).tolist()
            self._pieces += [(run, *edges[k : k + 2]) for k in range(parts)]
        # Very many short replicas share blocks.
        count = len(self._pieces) if len(self._pieces) <= 2 * BLOCKS else BLOCKS
        self._block_of = np.arange(len(self._pieces)) * count // len(self._pieces)
        sizes = np.bincount(self._block_of, [stop - start for _, start, stop in self._pieces])
        self.source = Source(1 - sizes / rows, count - 1)

    def _chunks(self, ahead: int, stride: int) -> Iterator[tuple[int, Floats, int]]:
        """(block, centred samples and `ahead` more of that replica, how many are its own)."""
        for block, (run, first, last) in zip(self._block_of, self._pieces, strict=True):
            for replica in self.replicas[run * self.components : (run + 1) * self.components]:
                for start in range(first, last, _CHUNK * stride):
                    stop = min(last, start + _CHUNK * stride)
                    values = replica[start : stop + ahead * stride : stride]
                    own = len(range(start, stop, stride))
                    yield int(block), np.asarray(values, dtype=float) - self._origin, own

    def _block_sums(self, summed: Summer, ahead: int = 0, stride: int = 1) -> tuple[Floats, Floats]:
        sums: list[Any] = [0.0] * len(self.source.weights)
        counts = sums.copy()
        for block, values, own in self._chunks(ahead, stride):
            more, terms = summed(values, own)
            sums[block] = sums[block] + np.asarray(more, dtype=float)
            counts[block] = counts[block] + np.broadcast_to(terms, np.shape(more))
        return np.array(sums), np.array(counts)

    def average(
        self, terms: Callable[[Floats], Sequence[ArrayLike]], *, ahead: int = 0
    ) -> Estimate:
        """Time averages. `terms` maps samples, less their mean, to one array per quantity.

        Entry t of such an array may use samples t to t + `ahead`.
        """

        def summed(values: Floats, own: int) -> tuple[Any, Any]:
            kept = [np.asarray(term)[:own] for term in terms(values)]
            return [term.sum() for term in kept], [len(term) for term in kept]

        return self.ratio_of_sums(summed, ahead)

    def ratio_of_sums(self, summed: Summer, ahead: int = 0) -> Estimate:
        """Like `average`, where `summed(samples, own)` returns sums and their numbers of terms."""
        return block_ratio(self.source, *self._block_sums(summed, ahead))

    @property
    def correlation_time(self) -> float:
        """A rough ∫|C| dt, which sets block lengths and the range of lags."""
        return self._memory * self.dt

    @cached_property
    def cumulants(self) -> Estimate:
        """κ₁ to κ₄."""
        return propagate(lambda raw: cumulants_from_moments(raw, self._origin), self._moments)

    @cached_property
    def statistics(self) -> dict[str, Estimate]:
        """The mean, variance, skewness and excess kurtosis."""
        if self.cumulants[1].replicates[self.source].min() <= 1e-12 * self.cumulants.value[1]:
            raise ValueError(f"{self.name} is constant but for one stretch, so it has no errors")
        values = propagate(standardise, self.cumulants)
        return {name: values[index] for index, name in enumerate(STATISTICS)}

    @cached_property
    def lag_times(self) -> Floats:
        """Where `autocorrelation` is measured: out to 16 correlation times, at most 3,200 lags."""
        stride = max(1, int(self._memory / 100))
        reach = min(HORIZON_MEMORIES * max(self._memory, 1), max(map(len, self.replicas)) / 4)
        return stride * self.dt * np.arange(max(2, int(reach / stride)) + 1, dtype=float)

    @cached_property
    def _lagged_sums(self) -> tuple[Floats, Floats]:
        lags, stride = len(self.lag_times), round(self.lag_times[1] / self.dt)
        return self._block_sums(lambda x, own: lagged_products(x, own, lags), lags, stride)

    @cached_property
    def autocorrelation(self) -> Estimate:
        """The normalised C at `lag_times`. No product spans two replicas."""
        return propagate(lambda c: c / c[0], block_ratio(self.source, *self._lagged_sums))

    @cached_property
    def coarseness(self) -> str:
        return coarseness(self.autocorrelation[1], self.lag_times[1])

    @cached_property
    def condensed(self) -> tuple[list[Floats], float]:
        """The replicas in memory, and their interval.

        Long ones are averaged over neighbouring rows, which leaves ∫⟨P(0)P(t)⟩dt as it is.
        """
        shortest = min(map(len, self.replicas))
        width = min(math.ceil(self.samples / _CONDENSED_SAMPLES), shortest // FEWEST_SAMPLES)
        return [batch_means(replica, width) for replica in self.replicas], width * self.dt

    def halves(self) -> tuple[Estimate, Estimate]:
        """C from alternate replicas, or from the two halves of a single one."""
        blocks = len(self.source.weights)
        first = np.arange(blocks) < blocks // 2
        if len(self.replicas) > self.components and blocks == len(self._pieces):
            alternate = np.array([index % 2 == 0 for index, _, _ in self._pieces])
            first = alternate if 0.3 < alternate.mean() < 0.7 else first

        def correlation(chosen: Any) -> Estimate:
            sums, counts = (values[chosen] for values in self._lagged_sums)
            source = Source(1 - counts[:, 0] / counts[:, 0].sum(), len(sums) - 1)
            return propagate(lambda c: c / c[0], block_ratio(source, sums, counts))

        return correlation(first), correlation(~first)


def coarseness(first: Estimate, dt: float) -> str:
    """If C after one interval shows that the rows cannot follow it, words that say so."""
    if first.value >= COARSEST:
        return ""
    return f"is sampled too coarsely to follow its correlations: {sampling_advice(first, dt)}"


def sampling_advice(first: Estimate, dt: float) -> str:
    if first.value > first.margin():
        wanted = dt / -math.log(first.value) / 10
        advice = f"sample at least {dt / wanted:.0f} times as often, every {wanted:.2g} or less"
    else:
        advice = (
            "its correlation time is too short to be read from it; sample at least 100 times as "
            "often, or every MD step, aiming at 10 samples per correlation time"
        )
    return f"C is already {first} after one interval of {dt:g}; {advice}"


def _powers(values: Floats, own: int) -> tuple[Any, Any]:
    squares = values * values
    return [values.sum(), squares.sum(), squares @ values, squares @ squares], own


def cumulants_from_moments(raw: Floats, origin: float = 0.0) -> list[float]:
    """κ₁ to κ₄ from the first four moments about `origin`."""
    m1, m2, m3, m4 = raw
    variance = m2 - m1**2
    fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    return [origin + m1, variance, m3 - 3 * m1 * m2 + 2 * m1**3, fourth - 3 * variance**2]


def standardise(cumulants: Sequence[float] | Floats) -> list[float]:
    """The four `STATISTICS` from κ₁ to κ₄."""
    mean, variance, third, fourth = cumulants
    return [mean, variance, third / variance**1.5, fourth / variance**2]
