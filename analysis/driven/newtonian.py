"""The viscosity at rest, extrapolated from that at weak shear rates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.estimate import Estimate, Floats
from ..green_kubo.mobility import Mobility

# Carreau's time is a multiple of the caging time in a liquid, and of the free flight in a gas. A
# cage that lasts less than a flight is looser, and bears more strain. These numbers fit the times
# of eleven fluids, from a gas to a slow mixture and disks, to a factor of 1.8.
_CAGED, _LOOSENING, _COASTING = 28.0, 0.42, 1.7
_LIQUID, _GAS = 0.22, 0.7  # Carreau's 1 − n
_SPREADS = 0.6, 0.4  # of the logarithms of the time and of the exponent
_UNLIKE_CARREAU = 0.2  # the share of the extrapolation by which a curve may differ from that law
_WAVES = 40  # wave numbers; shorter waves die out too soon to feel a weak shear


@dataclass(frozen=True)
class Thinning:
    """Carreau's law, ln(η₀/η) = (`exponent`/2) ln[1 + (`time` γ)²].

    The box's shear waves last for the `wave_times`, and give the `wave_shares` of η₀.
    """

    time: float
    exponent: float
    wave_times: tuple[float, ...] = ()
    wave_shares: tuple[float, ...] = ()

    @classmethod
    def expected(cls, mobility: Mobility, viscosity: float) -> "Thinning":
        """Predict it from the diffusion at rest, and from a rough `viscosity`."""
        tightness = min(1, mobility.caging_time / mobility.flight_times.max()) ** _LOOSENING
        free, decay = _COASTING * mobility.coasting_time, mobility.decay(viscosity)
        time = float(_CAGED * tightness * mobility.caging_time + free)
        waves = (tuple(map(float, x[1 : _WAVES + 1])) for x in (decay.times, decay.shares))
        return cls(time, _LIQUID + (_GAS - _LIQUID) * (free / time) ** 4, *waves)

    def drop(self, rate: float | Floats) -> Floats:
        return np.asarray(self.exponent / 2 * np.log1p((self.time * rate) ** 2))

    def rate_of(self, drop: float) -> float:
        return math.sqrt(math.expm1(2 * drop / self.exponent)) / self.time

    def lost_waves(self, rate: float) -> float:
        """Estimate the share of η₀ that this rate takes from the box's longest waves."""
        strains = (rate * np.array(self.wave_times)) ** 2
        return float(np.dot(self.wave_shares, strains / (1 + strains)))


@dataclass(frozen=True)
class Extrapolation:
    """The `viscosity` at rest, and the `thinning` that leads to it.

    `drop` is the relative step from the lowest rate. `systematic` is the part of the relative error
    that no longer run at these rates would lower.
    """

    viscosity: Estimate
    thinning: Thinning
    drop: float
    systematic: float


def extrapolate(
    rates: Sequence[float],
    viscosities: Sequence[Estimate],
    expected: Thinning,
    at_rest: Estimate | None = None,
) -> Extrapolation:
    """Average η₀ over all of Carreau's curves near the `expected` one, each by how well it fits.

    Two or three rates cannot fix three parameters, so the error covers the curves that they allow.
    """
    points = [*zip(rates, viscosities, strict=True), *([(0.0, at_rest)] if at_rest else [])]
    shears, logs, errors = np.transpose(
        [(x, np.log(y.value), y.error / y.value) for x, y in points]
    )
    nodes = np.stack(np.meshgrid(np.linspace(-5, 6, 221), np.linspace(-4, 4, 81))).reshape(2, -1)
    times = expected.time * np.exp(_SPREADS[0] * nodes[0])
    exponents = expected.exponent * np.exp(_SPREADS[1] * nodes[1])
    drops = exponents[:, None] / 2 * np.log1p((times[:, None] * shears) ** 2)
    # Without this, two precise rates would pick one curve, which the fluid need not follow.
    weights = 1 / (errors**2 + (_UNLIKE_CARREAU / 4 * drops) ** 2)
    levels = np.average(logs + drops, axis=1, weights=weights)
    misfit = np.sum(weights * (logs + drops - levels[:, None]) ** 2 - np.log(weights), axis=1)
    misfit += np.sum(nodes**2, axis=0) + np.log(weights.sum(axis=1))
    odds = np.exp((misfit.min() - misfit) / 2)
    odds /= odds.sum()
    level, lowest = odds @ levels, drops[:, np.argmin(rates)]
    drop = float(odds @ lowest)
    beyond = math.hypot(_UNLIKE_CARREAU * drop, expected.lost_waves(min(rates)) / 2)
    error = math.sqrt(odds @ ((levels - level) ** 2 + 1 / weights.sum(axis=1)) + beyond**2)
    return Extrapolation(
        Estimate.independent(math.exp(level), math.exp(level) * error),
        Thinning(math.exp(odds @ np.log(times)), math.exp(odds @ np.log(exponents))),
        drop,
        math.hypot(beyond, math.sqrt(odds @ (lowest - drop) ** 2)),
    )
