"""The virial expansion P/ρT = 1 + B₂ρ + B₃ρ², and what it shows of a fluid without any MD."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from analysis.core.estimate import Floats
from md_engine import Parameters

from .tail import Tail

_POINTS, _RANGE = 2**12, 8  # of the radial grid, and its length in cut-offs
# At the critical points of short and long attractions alike, B₂ is about −1.5 times that of the
# cores alone, and P|B₂|/T about 0.3. These leave a wide margin.
_WEAKEST_CONDENSING, _HIGHEST_COEXISTENCE = -1.0, 0.6
_STICKIEST = 30  # times B₂ of the cores; a colder fluid has no vapour to speak of
THIN = 0.15  # the density, times `Virial.volume`, up to which the expansion is used


@dataclass(frozen=True, eq=False)
class Virial:
    """That of a `fluid` at its temperature, with the whole potential if there is a `tail`."""

    fluid: Parameters
    tail: Tail | None

    @cached_property
    def _distances(self) -> Floats:
        return _RANGE * self.fluid.potential.reach / _POINTS * np.arange(1.0, _POINTS + 1)

    @cached_property
    def _energies(self) -> Floats:
        """u/T for each kind of pair. The dynamics feel no jump at the cut-off."""
        potential, r, rows = self.fluid.potential, self._distances, []
        for kind, cutoff in enumerate(np.sqrt(potential.pair_constants["cutoff_squared"])):
            inside = potential.energy(np.minimum(r, cutoff * (1 - 1e-9)), kind)
            beyond = self.tail.pairs[kind](np.maximum(r, cutoff)) if self.tail else 0
            rows.append(inside - inside[-1] + beyond)
        scaled = np.nan_to_num(np.array(rows) / self.fluid.temperature, nan=np.inf)
        return np.clip(scaled, -100, 100)

    @cached_property
    def _shells(self) -> Floats:
        r, dimensions = self._distances, self.fluid.dimensions
        return 2 * (dimensions - 1) * math.pi * r ** (dimensions - 1) * r[0]

    @cached_property
    def _shares(self) -> Floats:
        return np.outer(self.fluid.potential.fractions, self.fluid.potential.fractions).ravel()

    def _by_pair(self, energies: Floats) -> Floats:
        return -np.expm1(-energies) @ self._shells / 2

    @cached_property
    def _seconds(self) -> Floats:
        found = self._by_pair(self._energies)
        if self.tail:  # beyond the grid, where the tail is weak
            far = self._distances[-1] * np.geomspace(1, 1e3, 400)
            shells = (
                self._shells[-1]
                / self._distances[0]
                * (far / far[0]) ** (self.fluid.dimensions - 1)
            )
            rest = [np.trapezoid(u(far) * shells, far) for u in self.tail.pairs]
            found = found + np.array(rest) / (2 * self.fluid.temperature)
        return found

    @cached_property
    def _cores(self) -> Floats:
        """B₂ of each pair's repulsion alone, split off as by Weeks, Chandler and Andersen."""
        lowest = np.minimum.accumulate(self._energies, axis=1)
        return self._by_pair(lowest - lowest[:, -1:])

    @property
    def core(self) -> float:
        return float(self._shares @ self._cores)

    @property
    def second(self) -> float:
        return max(float(self._shares @ self._seconds), -_STICKIEST * self.core)

    @cached_property
    def third(self) -> float:
        """B₃, by Fourier transforms. It is left out for disks, and for a fluid with no vapour."""
        if self.fluid.dimensions == 2 or self.is_sticky:
            return 0.0
        r, shares = self._distances, np.array(self.fluid.potential.fractions)
        waves = math.pi / (r[-1] + r[0]) * np.arange(1, _POINTS + 1)
        bonds = 2 * math.pi * r[0] * fft.dst(r * np.expm1(-self._energies), type=1) / waves
        bonds = bonds.T.reshape(_POINTS, len(shares), -1) * shares
        rings = np.trace(bonds @ bonds @ bonds, axis1=1, axis2=2)
        return float(-rings @ waves**2 * waves[0] / (6 * math.pi**2))

    @property
    def is_sticky(self) -> bool:
        return bool(self._shares @ self._seconds < -_STICKIEST * self.core)

    @property
    def volume(self) -> float:
        """The size of the terms, each over the one before it and over the density."""
        return max(self.core, abs(self.second), math.sqrt(abs(self.third)))

    @property
    def close_packing(self) -> float:
        """The density 1/σᵈ of hard spheres with the same `core`."""
        return math.pi * (2 / 3 if self.fluid.dimensions == 3 else 1 / 2) / self.core

    @property
    def can_condense(self) -> bool:
        return self.second < _WEAKEST_CONDENSING * self.core

    @property
    def highest_coexistence(self) -> float:
        """A pressure above which liquid and vapour cannot coexist."""
        return _HIGHEST_COEXISTENCE * self.fluid.temperature / self.volume

    def excess(self, density: Floats | float) -> Floats | float:
        """(P/ρT − 1)/ρ."""
        return self.second + self.third * density

    def pressure(self, density: float) -> float:
        return density * self.fluid.temperature * (1 + density * float(self.excess(density)))

    def slope(self, density: float) -> float:
        return self.fluid.temperature * (1 + density * (2 * self.second + 3 * self.third * density))

    def energy(self, density: float) -> float:
        """The potential energy of a particle, from how the coefficients change with T."""
        temperature = self.fluid.temperature
        cold, hot = (
            replace(self, fluid=replace(self.fluid, temperature=x * temperature))
            for x in (0.995, 1.005)
        )
        change = hot.second - cold.second + density / 2 * (hot.third - cold.third)
        return -temperature * density * change / 0.01

    def aversion(self, density: float) -> float:
        """Roughly Flory's χ of the two species that mix worst. They separate above about 2."""
        seconds = self._seconds.reshape(len(self.fluid.potential.fractions), -1)
        own = np.diag(seconds)
        return density * float(np.max(2 * seconds - np.add.outer(own, own)))

    def error(self, density: float) -> float:
        """Bound the relative error of the `pressure` by the first term that it lacks."""
        if self.is_sticky or self.volume * density > THIN:
            return math.inf
        # The last term is that of the radial grid.
        return (self.volume * density) ** self.fluid.dimensions + 1e-3 * self.volume * density
