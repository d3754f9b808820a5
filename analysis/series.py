"""A stationary series, cut into blocks that are long enough to be independent."""

import hashlib
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .checks.findings import Findings, SeriesWarning, doubt, how_much_longer, warn
from .checks.stationarity import check_agreement, check_ends, check_stationarity
from .core.block_sums import STATISTICS, BlockSums, cumulants_from_moments, standardise
from .core.correlation import Samples, batch_means, lagged_products, memory_length
from .core.estimate import Estimate, Floats, Source, block_ratio

__all__ = ["STATISTICS", "Series", "SeriesWarning", "cumulants_from_moments", "standardise"]

FEWEST_SAMPLES = 10
# An error from n blocks is itself uncertain by 1/√(2n − 2): here by 7%, 16% and 27%.
BLOCKS, ENOUGH_BLOCKS, FEWEST_BLOCKS = 100, 20, 8
BLOCK_MEMORIES = 25  # blocks this many correlation times long understate errors by about 2%
HORIZON_MEMORIES = 16
# In standard errors of the correlation of neighbouring block means. It is under the usual three
# because a false alarm only doubles the blocks' length.
_CORRELATED_BLOCKS = 2.5
_CHUNK = 2**16
_CONDENSED_SAMPLES, _CONDENSED_PER_REPLICA = 2**21, 2**10

Summer = Callable[[Floats, int], tuple[Any, Any]]


class Series(BlockSums):
    """Independent replicas of one stationary state.

    What its checks find is issued as `SeriesWarning` and kept. `BlockSums` lists the results.

    Args:
        replicas: One array of shape (samples,), or a list of them of any lengths. They are read in
            pieces, so HDF5 datasets will do.
        dt: The time between samples, in any unit. Results are in that unit and the samples' own.
        name: What messages call it.
        components: How many simultaneous series each run gives, such as P_xy, P_xz and P_yz. List
            them run by run; they then share their blocks.
        quiet: Issue no warnings. The findings are kept all the same.
    """

    def __init__(
        self,
        replicas: Samples | Sequence[Samples],
        dt: float = 1.0,
        *,
        name: str = "the series",
        components: int = 1,
        quiet: bool = False,
    ) -> None:
        listed: Any = replicas
        self.replicas: list[Samples] = (
            list(listed) if len(listed) and hasattr(listed[0], "__len__") else [listed]
        )
        self.dt, self.name, self.components = dt, name, components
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
        self.has_enough_blocks = self._cut_blocks()
        self.findings = tuple(finding.after(name) for finding in self._check())
        if not quiet:
            warn(self.findings)

    def _check(self) -> Findings:
        # Either of these faults makes a series look short and drifting as well.
        if faults := check_ends(self.replicas) or check_agreement(self.replicas, self.components):
            return faults
        unsteady = check_stationarity(self.replicas, self.components)
        if self.has_enough_blocks:
            return unsteady
        needed = ENOUGH_BLOCKS * BLOCK_MEMORIES * self._memory * self.components
        text = (
            f"is too short for reliable errors: it holds fewer than {ENOUGH_BLOCKS} "
            f"independent blocks of {BLOCK_MEMORIES} correlation times; the run must be "
            + how_much_longer(needed / self.samples)
        )
        return (doubt("too_short", text), *unsteady)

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
        rows, memory = self.samples / self.components, self._memory
        # Rows that are nearly independent lose little at a block's ends, so short blocks will do.
        shortest = max(FEWEST_SAMPLES, BLOCK_MEMORIES * (memory - 1 / (4 * memory)))
        count = max(rows / (BLOCK_MEMORIES * memory), min(rows / shortest, ENOUGH_BLOCKS))
        count = int(np.clip(count, FEWEST_BLOCKS, BLOCKS))
        while True:
            self._lay_out(count)
            sums, counts = self._block_sums(_powers)
            # A weak, slow tail escapes the correlation time, but not the block means.
            means = sums[:, 0] / counts[:, 0]
            slow = means[1:] @ means[:-1] > _CORRELATED_BLOCKS * (means @ means) / math.sqrt(
                len(means)
            )
            if not slow or count < 2 * FEWEST_BLOCKS:
                break
            count //= 2
        self.source = replace(self.source, key=hashlib.sha256(sums.tobytes()).hexdigest())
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

    def summed_by_block(self, summed: Callable[[int, int, int], Floats]) -> Floats:
        """For each block, the sum of `summed(run, first row, last row)` over its pieces."""
        parts = np.array([summed(*piece) for piece in self._pieces])
        return np.add.reduceat(parts, np.unique(self._block_of, return_index=True)[1])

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

    def ratios_by_half(self, summed: Summer, ahead: int = 0) -> list[Estimate]:
        """`ratio_of_sums` for the whole, and for each of the `halves`."""
        sums = self._block_sums(summed, ahead)
        return [block_ratio(self.source, *sums), *self._by_half(*sums)]

    def split(self) -> list["Series"]:
        """The `halves` as series of their own."""
        half = self._first_half[self._block_of]
        parts: list[list[Samples]] = [[], []]
        for run, pieces in itertools.groupby(
            zip(self._pieces, half, strict=True), lambda x: x[0][0]
        ):
            for is_first, group in itertools.groupby(pieces, lambda x: x[1]):
                edges = [edge for (_, *ends), _ in group for edge in ends]
                own = self.replicas[run * self.components : (run + 1) * self.components]
                is_whole = edges[-1] - edges[0] == len(own[0])
                parts[not is_first] += own if is_whole else [x[edges[0] : edges[-1]] for x in own]
        return [Series(x, self.dt, name=self.name, components=self.components) for x in parts]

    @cached_property
    def lag_times(self) -> Floats:  # type: ignore[override]
        """Where `autocorrelation` is measured: out to 16 correlation times, at most 3,200 lags."""
        stride = max(1, int(self._memory / 100))
        reach = min(HORIZON_MEMORIES * max(self._memory, 1), max(map(len, self.replicas)) / 4)
        return stride * self.dt * np.arange(max(2, int(reach / stride)) + 1, dtype=float)

    @cached_property
    def _lagged_sums(self) -> tuple[Floats, Floats]:  # type: ignore[override]
        lags, stride = len(self.lag_times), round(self.lag_times[1] / self.dt)
        return self._block_sums(lambda x, own: lagged_products(x, own, lags), lags, stride)

    @cached_property
    def condensed(self) -> tuple[list[Floats], float]:
        """The replicas in memory, and their interval.

        Long ones are averaged over neighbouring rows, which leaves ∫⟨P(0)P(t)⟩dt as it is.
        """
        shortest = min(map(len, self.replicas))
        kept = max(_CONDENSED_SAMPLES, _CONDENSED_PER_REPLICA * len(self.replicas))
        width = min(math.ceil(self.samples / kept), shortest // FEWEST_SAMPLES)
        return [batch_means(replica, width) for replica in self.replicas], width * self.dt

    def long_blocks(self, time: float) -> tuple[Source, list[Any]]:
        """The blocks, and the one that holds each row of each `condensed` replica.

        Neighbours are joined until they last `time`, as long as enough of them remain.
        """
        source, rows = self.source, self.samples / self.components
        count = len(source.weights)
        wanted = min(count, max(ENOUGH_BLOCKS, int(rows * self.dt / time)))
        joined = np.arange(count) * wanted // count
        if wanted < count:
            shares: Any = np.bincount(joined, 1 - source.weights)
            source = Source(1 - shares, wanted - 1, f"{source.key}/{wanted}")
        width = round(self.condensed[1] / self.dt)
        labels = [np.empty(len(x), dtype=int) for x in self.condensed[0][:: self.components]]
        for block, (run, first, last) in zip(self._block_of, self._pieces, strict=True):
            labels[run][first // width : last // width] = joined[block]
        return source, [label for label in labels for _ in range(self.components)]

    @cached_property
    def _first_lags(self) -> Estimate | None:
        if self.lag_times[1] == self.dt:
            return self.autocorrelation[:3]
        products = self.ratio_of_sums(lambda x, own: lagged_products(x, own, 3), ahead=2)
        return products / products[0]

    @cached_property
    def _first_half(self) -> Any:
        blocks = len(self.source.weights)
        if len(self.replicas) > self.components and blocks == len(self._pieces):
            alternate = np.array([run % 2 == 0 for run, _, _ in self._pieces])
            if 0.3 < alternate.mean() < 0.7:
                return alternate
        return np.arange(blocks) < blocks // 2


def _powers(values: Floats, own: int) -> tuple[Any, Any]:
    squares = values * values
    return [values.sum(), squares.sum(), squares @ values, squares @ squares], own
