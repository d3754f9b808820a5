"""What defines a simulation, in reduced units (m = σ = ε = k_B = 1)."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Literal, get_args

from .potentials import WCA, LennardJones, Potential, Tabulated

Thermostat = Literal["nose-hoover", "isokinetic", "none"]

CUTOFF = WCA.reach
MAX_PARTICLES = 10_000_000
# A sheared box repeats after each unit of strain, and a small one's averages depend on its shape.
# A round stride would meet it in the same shape every time.
THERMO_EVERY = 397
DENSITY_RANGE = (1e-6, 2.0)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """A fluid in a cubic box, in reduced units. The defaults are the paper's, at rest.

    Args:
        particles, density, temperature: N, N/V and T.
        shear_rate: γ, of either sign. The fluid flows along x with the velocity γy.
        dt: The time step.
        thermostat: "nose-hoover", "isokinetic" or "none".
        thermostat_time: τ_T in the Nosé-Hoover inertia Q = g T τ_T².
        potential: A `LennardJones`, such as `WCA` or `KOB_ANDERSEN`, or a `Tabulated` one.
    """

    particles: int = 125
    density: float = 0.8
    temperature: float = 1.0
    shear_rate: float = 0.0
    dt: float = 0.001
    thermostat: Thermostat = "nose-hoover"
    thermostat_time: float = 0.1
    potential: Potential = WCA

    def __post_init__(self) -> None:
        if not isinstance(self.particles, Integral) or not 2 <= self.particles <= MAX_PARTICLES:
            raise ValueError(
                f"particles must be a whole number from 2 to {MAX_PARTICLES:,}, "
                f"not {self.particles}"
            )
        for name in ("density", "temperature", "dt", "thermostat_time"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be positive and finite, not {getattr(self, name)}")
        if not DENSITY_RANGE[0] <= self.density <= DENSITY_RANGE[1]:
            raise ValueError(
                f"density must lie between {DENSITY_RANGE[0]:g} and {DENSITY_RANGE[1]:g} "
                f"in reduced units, not {self.density}"
            )
        if not abs(self.shear_rate * self.dt) <= 0.1:
            raise ValueError(
                f"shear_rate must be finite, with a strain per step of at most 0.1, not "
                f"{self.shear_rate} × {self.dt}; lower the shear rate or dt"
            )
        if self.thermostat not in get_args(Thermostat):
            raise ValueError(
                f"thermostat must be one of {', '.join(get_args(Thermostat))}, "
                f"not {self.thermostat!r}"
            )
        if self.thermostat == "nose-hoover" and self.thermostat_time < 2 * self.dt:
            raise ValueError(
                f"thermostat_time {self.thermostat_time} is too short for the time step "
                f"{self.dt}; it must be at least 2·dt"
            )
        if not isinstance(self.potential, LennardJones | Tabulated):
            raise ValueError(
                "potential must be a LennardJones, or a function passed through tabulate"
            )
        if self.box_length < (least := 2 * self.potential.reach):
            raise ValueError(
                f"the box is too small: its side {self.box_length:.3f} is under twice the cut-off "
                f"({least:.3f}); at density {self.density} use at least "
                f"{math.ceil(self.density * least**3)} particles"
            )

    def to_dict(self) -> dict[str, Any]:
        """Every field, with the potential as its name."""
        return vars(self) | {"potential": self.potential.name}

    @property
    def volume(self) -> float:
        return self.particles / self.density

    @property
    def box_length(self) -> float:
        return float(self.volume ** (1 / 3))

    @property
    def cost(self) -> float:
        """Roughly, the time for a particle-step over that in the paper's fluid."""
        if self.potential == WCA:
            return 1.0
        per_pair = 0.3 if isinstance(self.potential, Tabulated) else 0.22
        return 1.5 + per_pair * 2 / 3 * math.pi * self.potential.reach**3 * self.density

    @property
    def degrees_of_freedom(self) -> int:
        return 3 * self.particles - 3
