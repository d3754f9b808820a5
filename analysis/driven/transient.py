"""Averages over start-ups from equilibrium: the stress, the viscosity and the transient theorem.

The dissipation is Ω_t = −γV ∫flux ds, where the flux is βP_yx. The transient-time correlation
function (TTCF) gives the stress as ⟨P_yx(t)⟩ = −γV ∫⟨flux(0) P_yx(s)⟩ds, with s from 0 to t (Evans
and Morriss, Statistical Mechanics of Nonequilibrium Liquids, section 7.3).

The starts come in chains, each from a run at rest of its own. Errors come from leaving out whole
chains, so they hold however the starts are correlated.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..checks.findings import Finding, doubt, passed, unchecked
from ..core.estimate import Estimate, Floats, Source, block_ratio
from ..series import FEWEST_BLOCKS
from .fluctuation import FEWEST_NEGATIVE, SIZES, count_by_size, measure_slope
from .plateau import judge_plateau, mean_over, more_starts
from .steady import check_precision

Sums = dict[str, Floats]
_FEWEST_STARTS = 100  # products of two stresses are skewed, and means of fewer are not Gaussian
_FEWEST_IN_TAIL = 3  # expected values; a tail with fewer may well have been missed altogether
_MOST_MISSING = 0.05  # of ⟨exp(−Ω)⟩; with more in such a tail, the average tests nothing
_MOST_GROUPS = 256
_COARSE_STRAIN = 0.1  # between points; a liquid overshoots near the strain 0.3
_PEAKS = 10  # about as many independent points as a curve has


def curve_steps(steps: int) -> np.ndarray:
    return np.unique(np.rint(np.linspace(0, steps, 101))).astype(int)


def histogram_steps(steps: int) -> np.ndarray:
    return np.unique(np.ceil(steps * 2 ** (np.arange(-15, 1) / 2))).astype(int)


def add_starts(
    sums: Sums, stress: Floats, flux: Floats, energies: Floats, dt: float, factor: float
) -> Sums:
    """`stress` and `flux` have the shape (starts, images, steps + 1), and `factor` is −γV."""

    def integral(values: Floats, ends: np.ndarray) -> Floats:
        running = np.cumsum(values, axis=2)[..., ends]
        return dt * (running - (values[..., ends] + values[..., :1]) / 2)

    kept, tested = (points(stress.shape[2] - 1) for points in (curve_steps, histogram_steps))
    work = factor * integral(flux, tested)
    by_image = {
        "stress": stress[..., kept],
        "correlation": flux[..., :1] * integral(stress, kept),
        "square": flux[..., :1] * stress[..., :1],
        "dissipation": work,
        "exponential": np.expm1(-work),
    }
    terms = {name: x.mean(axis=1) for name, x in by_image.items()}
    terms |= {"energy": energies[:, None], "starts": np.ones((len(stress), 1))}
    # One by one, so that rounding does not depend on where a run was stopped.
    added = {
        name: np.cumsum([sums.get(name, 0 * x[0]), *x], axis=0)[-1] for name, x in terms.items()
    }
    counts = np.array([count_by_size(work[..., k]) for k in range(len(tested))])
    return added | {
        "histogram": sums.get("histogram", 0) + counts,
        "first_energy": sums.get("first_energy", energies[:1]),
    }


def grouped(chains: Iterable[Sums]) -> list[Sums]:
    """Very many chains are left out in groups, so that memory does not grow with their number."""
    groups: list[Sums] = []
    for index, chain in enumerate(chains):
        if index < _MOST_GROUPS:
            groups.append(chain)
            continue
        group = groups[index % _MOST_GROUPS]
        both = groups[index % _MOST_GROUPS] = {name: group[name] + chain[name] for name in group}
        weighted = sum(x["first_energy"] * x["starts"] for x in (group, chain))
        both["first_energy"] = weighted / both["starts"]
    return groups


@dataclass(frozen=True)
class Theorem:
    """The transient theorem at one time. A verdict is None where `reason` says why."""

    time: float
    dissipation: Estimate
    exponential_average: Estimate
    exponential_excess: Estimate  # over 1, which keeps its digits at small rates
    exponential_holds: bool | None
    slope: Estimate | None
    slope_holds: bool | None
    reason: str
    shares: Estimate

    @property
    def verdict(self) -> str | None:
        """Either test can refute it. Without a slope, an average of 1 shows next to nothing."""
        if False in (self.exponential_holds, self.slope_holds):
            return "fails"
        return "holds" if self.slope_holds else None


class Transient:
    """`chains` holds each one's sums, or those of the groups that `grouped` makes."""

    def __init__(self, chains: list[Sums], steps: int, dt: float, rate: float, volume: float):
        self._sums = {name: np.array([x[name] for x in chains]) for name in chains[0]}
        self._counts, self._steps, self._dt = self._sums["starts"], steps, dt
        self.starts, self.rate, self._volume = int(self._counts.sum()), rate, volume
        self._source = Source(1 - self._counts[:, 0] / self.starts, len(chains) - 1)
        self.times = dt * curve_steps(steps)
        # The viscosity −⟨P_yx(t)⟩/γ by each method.
        self.curves = {
            "TTCF": self._mean("correlation") * volume,
            "direct": self._mean("stress") / -rate,
        }
        self.viscosities = {name: mean_over(x, 0.75, 1) for name, x in self.curves.items()}
        self.best = min(self.viscosities, key=lambda name: self.viscosities[name].error)

    def _mean(self, name: str) -> Estimate:
        sums = self._sums[name]
        return block_ratio(self._source, sums, self._counts.reshape(-1, *[1] * (sums.ndim - 1)))

    @cached_property
    def late_change(self) -> Estimate:
        """Of the better viscosity, from the third quarter to the last."""
        return self.viscosities[self.best] - mean_over(self.curves[self.best], 0.5, 0.75)

    @property
    def is_coarse(self) -> bool:
        """Whether the points of the curve may step over an overshoot."""
        return bool(abs(self.rate) * self.times[1] > _COARSE_STRAIN)

    @cached_property
    def overshoot(self) -> tuple[Estimate, float] | None:
        """The share by which the stress rises above its last value, and the strain at which."""
        curve, last = self.curves[self.best], self.viscosities[self.best]
        peak = int(curve.value[: 3 * len(self.times) // 4].argmax())
        excess = curve[peak] - last
        # The highest of many noisy points lies above the rest by chance.
        if self.is_coarse or not last.is_resolved or not excess.value > excess.margin(_PEAKS):
            return None
        return excess / last, float(abs(self.rate) * self.times[peak])

    def check(self) -> Iterator[Finding]:
        """What the averages show of the steady state, sampling, the plateau and the precision."""
        modulus = self._mean("square").value[0] * self._volume
        yield judge_plateau(self.times, list(self.curves.values()), modulus)
        if self.starts < _FEWEST_STARTS or len(self._counts) < FEWEST_BLOCKS:
            yield doubt(
                "too_short",
                f"errors need at least {_FEWEST_STARTS} starts in {FEWEST_BLOCKS} chains to be "
                f"reliable, and there are {self.starts:,} in {len(self._counts)}",
            )
        yield check_precision(self.viscosities[self.best], lambda x: f"use {more_starts(x)}")
        yield passed("sampling", "the stress is integrated over every step")
        if (self.viscosities["TTCF"] - self.viscosities["direct"]).is_resolved:
            yield doubt(
                "ttcf_disagrees",
                "TTCF and the direct average disagree; the starts may not be in equilibrium, the "
                "time step too long, or the box so small that its shape matters",
            )
        yield self._check_drift()

    def _check_drift(self) -> Finding:
        if self._counts.max() < 2:
            return unchecked("steady state", "no chain has two starts to compare")
        excess = self._sums["first_energy"] * self._counts - self._sums["energy"]
        if block_ratio(self._source, excess, self._counts)[0].is_resolved:
            return doubt(
                "unsteady_state",
                "the potential energy still drifts from the first start to the later ones; make "
                "--equilibration-steps at least 3 times as large",
            )
        return passed("steady state", "the first starts have the later ones' potential energy")

    @cached_property
    def theorems(self) -> list[Theorem]:
        """By time, up to the trajectories' end."""
        excess, dissipation = self._mean("exponential"), self._mean("dissipation")
        shares, found = self._mean("histogram") / 4, []
        for k, step in enumerate(histogram_steps(self._steps)):
            # Values below −A add P(Ω > A) to ⟨exp(−Ω)⟩. What comes from those too rare to have
            # been met is missing, and counts as an error. Their number is what the theorem
            # expects, so that a violation cannot excuse itself.
            positive = shares.value[k, 0]
            beyond = np.cumsum((4 * self.starts * positive * np.exp(-SIZES))[::-1])[::-1]
            missing = positive[beyond < _FEWEST_IN_TAIL].sum()
            is_sampled = missing < _MOST_MISSING and beyond[0] >= FEWEST_NEGATIVE
            # The mirror images cancel all that is linear in Ω, so small values miss far less.
            lost = positive @ ((beyond < _FEWEST_IN_TAIL) * np.minimum(1, SIZES**2))
            apart = excess[k] + Estimate.independent(0, lost)
            slope, reason = measure_slope(shares[k], 2 * self.starts)
            if not reason and not is_sampled:
                reason = "large negative values are too rare"
            found.append(
                Theorem(
                    time=step * self._dt,
                    dissipation=dissipation[k],
                    exponential_average=apart + 1,
                    exponential_excess=apart,
                    exponential_holds=not apart.is_resolved if is_sampled else None,
                    slope=slope,
                    slope_holds=not (slope - 1).is_resolved if slope else None,
                    reason=reason,
                    shares=shares[k],
                )
            )
        return found
