"""Numbers that carry their errors through any calculation, by the block jackknife.

An estimate remembers what it would be with each block of each data set left out. So errors pass
through fits and ratios, and results that share a data set keep their covariance.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Floats = NDArray[np.float64]

# "Significant" means as unlikely by chance as three standard errors of a Gaussian.
SIGNIFICANCE = 0.0027


@dataclass(frozen=True, eq=False)
class Source:
    """One independent data set. `weights` are 1 − (block's share of the data)."""

    weights: Floats
    freedom: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """A number or an array, with its standard `error`."""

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

    def __getitem__(self, index: Any) -> "Estimate":
        picked = {source: values[:, index] for source, values in self.replicates.items()}
        return Estimate(self.value[index], picked)

    def __format__(self, spec: str) -> str:
        return (
            format_measurement(self.value, self.error) if np.ndim(self.value) == 0 else repr(self)
        )

    def __str__(self) -> str:
        return format(self)


def propagate(function: Callable[..., ArrayLike], *inputs: Estimate) -> Estimate:
    """`function` of the inputs' values, with errors that respect the data they share."""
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
