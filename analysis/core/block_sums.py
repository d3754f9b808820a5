"""What is left of a series once it has been read: sums over its blocks."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from ..checks.findings import Findings, doubt_texts
from .estimate import Entry, Estimate, Floats, Source, block_ratio, propagate

STATISTICS = ("mean", "variance", "skewness", "excess_kurtosis")
COARSEST = 1 / math.e  # C after one interval; any lower, and rows are a correlation time apart
_WHITE_SHARE = 0.25  # of the variance; a smaller drop at the first lag is not singled out


class BlockSums:
    """All that cumulants, C(t) and the fits to them need, in a few hundred kilobytes.

    Every `Series` is one, and `reduced()` gives it without the samples.

    Attributes:
        statistics: The mean, variance, skewness and excess kurtosis by name.
        cumulants: κ₁ to κ₄, an estimate of shape (4,).
        autocorrelation: The normalised C at `lag_times`, both of shape (lags,).
        correlation_time: A rough ∫|C| dt, in the unit of `dt`.
        samples: How many there are in all.
        findings: What the checks of the data found. No analysis adds to them.
        notes, doubts: The texts of all findings, and of those that are reasons for distrust.
        sources: Texts that say where the data came from.
    """

    name: str
    dt: float
    samples: int
    findings: Findings
    sources: list[str]
    source: Source
    lag_times: Floats
    _memory: float
    _origin: float
    _moments: Estimate
    _lagged_sums: tuple[Floats, Floats]
    _first_half: Any  # a mask over the blocks

    def reduced(self) -> "BlockSums":
        sums = BlockSums()
        vars(sums).update({name: copy(getattr(self, name)) for name in BlockSums.__annotations__})
        return sums

    def __repr__(self) -> str:
        mean = self.cumulants[0]
        return f"<{self.name}: {self.samples:,} samples, {self.dt:g} apart, of mean {mean}>"

    @property
    def doubts(self) -> list[str]:
        return doubt_texts(self.findings)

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
        return {name: Entry(values[index]) for index, name in enumerate(STATISTICS)}

    @cached_property
    def autocorrelation(self) -> Estimate:
        """The normalised C at `lag_times`. No product spans two replicas."""
        return propagate(lambda c: c / c[0], block_ratio(self.source, *self._lagged_sums))

    @cached_property
    def _first_lags(self) -> Estimate | None:
        """C after 0, 1 and 2 rows. Sums of a very slow series skip rows, and do not hold it."""
        return self.autocorrelation[:3] if self.lag_times[1] == self.dt else None

    @cached_property
    def coarseness(self) -> str:
        return coarseness(self._first_lags, self.dt) if self._first_lags else ""

    @cached_property
    def white_part(self) -> str:
        return white_part(self._first_lags) if self._first_lags else ""

    def _by_half(self, sums: Floats, counts: Floats) -> Iterator[Estimate]:
        for chosen in (self._first_half, ~self._first_half):
            source = Source(1 - counts[chosen, 0] / counts[chosen, 0].sum(), chosen.sum() - 1)
            yield block_ratio(source, sums[chosen], counts[chosen])

    def halves(self) -> tuple[Estimate, Estimate]:
        """C from alternate replicas, or from the two halves of a single one."""
        first, second = (
            propagate(lambda c: c / c[0], x) for x in self._by_half(*self._lagged_sums)
        )
        return first, second


def coarseness(correlation: Estimate, dt: float) -> str:
    """If C after one interval shows that the rows cannot follow it, words that say so."""
    if (first := correlation[1]).value >= COARSEST:
        return ""
    if white := white_part(correlation):
        return f"has a part that its rows cannot follow: {white}"
    return f"is sampled too coarsely to follow its correlations: {sampling_advice(first, dt)}"


def white_part(correlation: Estimate) -> str:
    """If C drops within one row and then decays far more slowly, words that say so."""
    first, second = correlation[1], correlation[2]
    if not (second.value > second.margin() and second.value > COARSEST * first.value > 0):
        return ""
    # The later decay, traced back to a lag of zero, leaves this share unexplained.
    share = 1 - first * np.maximum(first / second, 1)
    if share.value < max(_WHITE_SHARE, share.margin()):
        return ""
    return (
        f"{share.value:.0%} of the variance is gone after one row. If rows are many MD steps "
        "apart, record every step. If they are not, it is white noise, as from the random force "
        "of DPD, which no sampling can clear and for which this Green-Kubo formula may not hold"
    )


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
