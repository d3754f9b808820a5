"""How long the stress of a simple fluid at rest can remember, from how fast its particles move.

The stress relaxes as particles lose their neighbours, or in a gas their velocities, and the
diffusion constant gives both times. What outlasts them is the weak tail of the box's shear waves.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.deferred import optimize
from ..core.estimate import Floats
from .window import Decay

# In units of the flight to a neighbour, the stress's slowest time is the factor times this power
# of 1/(Dk²). The power exceeds 1 because a cold liquid diffuses faster than it relaxes.
# Both numbers were chosen on the paper's fluid, Lennard-Jones and Kob-Andersen.
_FACTOR, _POWER = 0.5, 1.15
_WAVES = 24  # along an axis; shorter ones have died out within any window
_NARROW = 0.04  # a variance, in box lengths, at which no particle goes two boxes far


@dataclass(frozen=True, kw_only=True)
class Mobility:
    """The `diffusion` constant, `masses` and `counts` of each species, in reduced units."""

    diffusion: Floats
    masses: Floats
    counts: Floats
    temperature: float
    length: float
    dimensions: int

    @property
    def _spacing(self) -> float:
        return float(self.length / self.counts.sum() ** (1 / self.dimensions))

    @property
    def flight_times(self) -> Floats:
        """The time in which each species would fly to a neighbour."""
        return self._spacing * np.sqrt(self.masses / self.temperature)

    @property
    def caging_time(self) -> float:
        """The time in which the slowest species loses its neighbours."""
        caged, flight = self._spacing**2 / (4 * math.pi**2 * self.diffusion), self.flight_times
        return float(np.max(_FACTOR * flight * (caged / flight) ** _POWER))

    @property
    def coasting_time(self) -> float:
        """The longest time for which a species keeps its velocity."""
        return float(np.max(self.masses * self.diffusion / self.temperature))

    @property
    def slowest_time(self) -> float:
        return max(self.caging_time, self.coasting_time)

    def decay(self, viscosity: float) -> Decay:
        """With the tail of the shear waves, for which a rough `viscosity` will do.

        Each wave vector k adds (d² − 2)/(d(d + 2)) · (kT/V) exp(−2νk²t) to the relaxation modulus:
        Ernst, Hauge and van Leeuwen, Phys. Rev. A 4, 2055 (1971).
        """
        d, volume = self.dimensions, self.length**self.dimensions
        axes = np.meshgrid(*[np.arange(-_WAVES, _WAVES + 1) ** 2] * d, sparse=True)
        squares, waves = (x[1:] for x in np.unique(sum(axes), return_counts=True))
        kinematic = viscosity * volume / (self.masses @ self.counts)
        times = self.length**2 / (8 * math.pi**2 * kinematic * squares)
        shares = (d**2 - 2) / (d * (d + 2)) * self.temperature / volume * waves * times / viscosity
        return Decay((self.slowest_time, *times), (1.0, *shares))


def spread(cells: Floats) -> float:
    """The variance of Gaussian displacements, from the copies of the box in which they end.

    Both are in box lengths. They began anywhere in the copy 0, so no starting position is needed.
    """
    # If none has left the box, half of one may have.
    found = max(float(np.mean(cells**2)), 0.5 / cells.size)
    if (variance := math.pi / 2 * found**2) < _NARROW:
        return variance
    waves = math.pi * np.arange(1, 4)

    def mean_square(variance: float) -> float:
        return float(variance + 1 / 6 - np.exp(-2 * waves**2 * variance) @ waves**-2)

    return float(optimize.brentq(lambda x: mean_square(x) - found, _NARROW / 2, found + 1))
