"""A real substance, whose σ, ε and mass give the reduced units a physical size."""

import math
from dataclasses import dataclass

BOLTZMANN, AVOGADRO, DALTON = 1.380649e-23, 6.02214076e23, 1.66053906892e-27
SUBSTANCE = ("sigma", "epsilon", "mass")


@dataclass(frozen=True)
class Substance:
    """The scales of a potential. Its properties are the reduced units, in SI.

    Attributes:
        sigma, epsilon, mass: σ in nm, ε/k_B in K, and the unit of mass in u.
        mean_mass: That of a mixture's particles, in units of `mass`.
    """

    sigma: float
    epsilon: float
    mass: float
    mean_mass: float = 1.0

    @property
    def length(self) -> float:
        return self.sigma * 1e-9

    @property
    def energy(self) -> float:
        return self.epsilon * BOLTZMANN

    @property
    def time(self) -> float:
        return self.length * math.sqrt(self.mass * DALTON / self.energy)

    @property
    def pressure(self) -> float:
        return self.energy / self.length**3

    @property
    def density(self) -> float:
        return self.mean_mass * (self.mass * DALTON) / self.length**3
