"""Numbers that carry their errors through any calculation, by the block jackknife.

An estimate remembers what it would be with each block of each data set left out. So errors pass
through fits and ratios, and results that share a data set keep their covariance. The variance is
Σ_k (1 − f_k)(θ_k − θ)², where block k holds the share f_k of its data set and θ_k is without it.
"""

import math
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike, NDArray
from scipy import special

Floats = NDArray[np.float64]

# "Significant" means as unlikely by chance as three standard errors of a Gaussian.
SIGNIFICANCE = 0.0027


@dataclass(frozen=True)
class Source:
    """One independent data set. `weights` are 1 − (block's share of the data).

    Sources with one `key` are the same blocks of the same data, even in another process.
    """

    weights: Floats = field(compare=False)
    freedom: float = field(compare=False)
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(NDArrayOperatorsMixin):
    """A number or an array with its standard error, in the unit of whatever it measures.

    Arithmetic and numpy's functions (`x / y`, `np.sqrt(x)`) give new estimates. Their errors
    respect the data that the operands share. `float(x)`, < and > use the value alone.

    Attributes:
        value: The number, or an array of any shape.
        error: One standard error, of the same shape.
        covariance: Shape (size, size), over the flattened value.
        replicates: For each data set, the value with each of its blocks left out.
    """

    value: Any
    replicates: Mapping[Source, Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def independent(cls, value: float, error: float) -> "Estimate":
        """A measurement that shares no data with any other."""
        source = Source(np.array([0.5, 0.5]), math.inf)
        return cls(value, {source: np.array([value - error, value + error])})

    def _deviations(self) -> Floats:
        rows = [np.zeros((1, np.size(self.value)))]
        for source, values in self.replicates.items():
            shifts = (values - self.value).reshape(len(values), -1)
            rows.append(np.sqrt(source.weights)[:, None] * shifts)
        return np.concatenate(rows)

    @property
    def error(self) -> Any:
        return np.linalg.norm(self._deviations(), axis=0).reshape(np.shape(self.value))[()]

    @property
    def covariance(self) -> Floats:
        deviations = self._deviations()
        return deviations.T @ deviations

    @property
    def freedom(self) -> float:
        """Degrees of freedom of the error, taken from the data set with the fewest blocks."""
        return min((source.freedom for source in self.replicates), default=math.inf)

    def margin(self, comparisons: int = 1) -> Any:
        """Three standard errors, widened for few blocks and for many comparisons at once."""
        level = 1 - SIGNIFICANCE / (2 * comparisons)
        return special.stdtrit(min(self.freedom, 1e9), level) * self.error

    @property
    def is_resolved(self) -> bool:
        """Whether a number can be told from zero."""
        return bool(abs(self.value) > self.margin())

    def with_error(self, error: float) -> "Estimate":
        """A number with another error, which stays tied to the same blocks."""
        return (self - self.value) * (error / self.error) + self.value

    def __getitem__(self, index: Any) -> "Estimate":
        value = np.asarray(self.value)[index][()]
        # No kind of index moves the blocks' axis while it is the last.
        every_block = (*index, slice(None)) if isinstance(index, tuple) else (index, slice(None))
        picked = {
            source: np.moveaxis(np.moveaxis(values, 0, -1)[every_block], -1, 0)
            for source, values in self.replicates.items()
        }
        return Estimate(value, picked)

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        estimates = [x if isinstance(x, Estimate) else Estimate(x) for x in operands]
        plain = function(*(x.value for x in estimates))
        return plain if np.result_type(plain).kind == "b" else propagate(function, *estimates)

    # An estimate never changes, so `x += y` makes a new one; and it equals only itself.
    __iadd__, __isub__ = NDArrayOperatorsMixin.__add__, NDArrayOperatorsMixin.__sub__
    __imul__, __itruediv__ = NDArrayOperatorsMixin.__mul__, NDArrayOperatorsMixin.__truediv__
    __ipow__ = NDArrayOperatorsMixin.__pow__
    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        if np.ndim(self.value):
            value, error = (
                np.array2string(x, precision=digits, threshold=8, edgeitems=2)
                for x, digits in ((np.asarray(self.value), 4), (self.error, 4))
            )
            return f"{value} ± {error}"
        if spec[-1:].isalpha() or spec.endswith("%"):
            return f"{self.value:{spec}} ± {self.error:{spec.lstrip('<>^+0123456789')}}"
        return format(format_measurement(self.value, self.error), spec.partition(".")[0])

    def __repr__(self) -> str:
        return format(self)


class Entry(Estimate, dict):  # type: ignore[misc]
    """A single estimate that pandas takes for a column, with the rows "value" and "error"."""

    def __init__(self, estimate: Estimate) -> None:
        Estimate.__init__(self, estimate.value, estimate.replicates)
        dict.__init__(self, value=float(self.value), error=float(self.error))

    __getitem__ = dict.__getitem__


def propagate(function: Callable[..., ArrayLike], *inputs: Estimate) -> Estimate:
    """Carry errors through any calculation, respecting the data that the inputs share.

    Args:
        function: Takes one plain number or array for each input, and returns a number or an array.
        inputs: The estimates whose values it takes.
    """
    sources = dict.fromkeys(source for estimate in inputs for source in estimate.replicates)
    replicates = {
        source: np.array(
            [
                function(
                    *(
                        x.replicates[source][k] if source in x.replicates else x.value
                        for x in inputs
                    )
                )
                for k in range(len(source.weights))
            ],
            dtype=float,
        )
        for source in sources
    }
    return Estimate(np.asarray(function(*(x.value for x in inputs)), dtype=float)[()], replicates)


def stack(estimates: list[Estimate]) -> Estimate:
    return propagate(lambda *values: values, *estimates)


def difference(first: Estimate, second: Estimate) -> Estimate:
    return propagate(np.subtract, first, second)


def block_ratio(source: Source, sums: Floats, counts: Floats) -> Estimate:
    """Σ sums / Σ counts over the blocks, which run along the first axis."""
    total, count = sums.sum(axis=0), counts.sum(axis=0)
    return Estimate(total / count, {source: (total - sums) / (count - counts)})


def format_measurement(value: float, error: float, *, compact: bool = False) -> str:
    """To two digits of the error: `-1.5215 ± 0.0013`, or `-1.5215(13)` if compact."""
    if not 0 < error < math.inf:
        return f"{value:.6g}"
    size = math.floor(math.log10(max(abs(value), error)))
    power = size if not -4 <= size <= 5 else 0
    value, error = value / 10.0**power, error / 10.0**power
    digits = 1 - math.floor(math.log10(error))
    shown, margin = (f"{round(x, digits) + 0.0:.{max(digits, 0)}f}" for x in (value, error))
    exponent = f"e{power}" if power else ""
    if compact:
        return f"{shown}({margin.lstrip('0.')}){exponent}"
    return f"({shown} ± {margin}){exponent}" if power else f"{shown} ± {margin}"
