"""What defines a simulation, in any consistent units with k_B = 1."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral
from typing import Any

from .baths import BATHS, HeatBath, Thermostat
from .drives import Drive, drive_of
from .geometry import Box
from .potentials import WCA, LennardJones, Potential, Tabulated

MAX_PARTICLES = 10_000_000
# A sheared box repeats after each unit of strain, and a small one's averages depend on its shape.
# A round stride would meet it in the same shape every time.
THERMO_EVERY = 397
MAX_PAIRS = 10**9  # within the cut-off; the neighbour lists count theirs in 32 bits
_FEWEST_NEIGHBOURS = 1e-6  # the least ρ r_cᵈ: in a far larger box, rounding would blur the forces
_TIGHTEST_PACKING = 0.89  # of Lennard-Jones particles, in diameters; ρσ³ is then 2
_MOST_FLAT_PAIRS = 4  # to a particle of one species; with more, rows beat a flat list
_MOST_STRAIN, _MOST_PHASE = 0.1, 0.2  # in one step. That phase costs the moduli 0.2%
_ROUNDING = 1e-6  # relative; a box that is too small by no more than this still passes


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """A fluid in a cubic or square box, in reduced units. The defaults are the paper's, at rest.

    Args:
        particles, density, temperature: N, N/V and T.
        shear_rate: γ, of either sign. The fluid flows along x with the velocity γy.
        strain_amplitude, frequency: In place of a steady rate, the strain γ₀ sin ωt. The time t is
            the number of a state's step times dt.
        dt: The time step.
        thermostat: "nose-hoover", "isokinetic", "configurational" or "none".
        thermostat_time: τ_T in the Nosé-Hoover inertia Q = g T τ_T², or its configurational kin.
        potential: A `LennardJones`, such as `WCA` or `KOB_ANDERSEN`, or a `Tabulated` one.
        dimensions: 3, or 2 for disks in the xy plane. Vectors keep three components, with z = 0.
    """

    particles: int = 125
    density: float = 0.8
    temperature: float = 1.0
    shear_rate: float = 0.0
    strain_amplitude: float = 0.0
    frequency: float = 0.0
    dt: float = 0.001
    thermostat: Thermostat = "nose-hoover"
    thermostat_time: float = 0.1
    potential: Potential = WCA
    dimensions: int = 3

    def __post_init__(self) -> None:
        if not isinstance(self.particles, Integral) or not 2 <= self.particles <= MAX_PARTICLES:
            raise ValueError(
                f"particles must be a whole number from 2 to {MAX_PARTICLES:,}, "
                f"not {self.particles}"
            )
        if not isinstance(self.dimensions, Integral) or self.dimensions not in (2, 3):
            raise ValueError(f"dimensions must be 2 or 3, not {self.dimensions}")
        for name in ("density", "temperature", "dt", "thermostat_time"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be positive and finite, not {getattr(self, name)}")
        self._check_drive()
        if self.thermostat not in BATHS:
            raise ValueError(
                f"thermostat must be one of {', '.join(BATHS)}, not {self.thermostat!r}"
            )
        if not isinstance(self.potential, LennardJones | Tabulated):
            raise ValueError(
                "potential must be a LennardJones, or a function passed through tabulate"
            )
        self._check_density()
        self._check_size()
        self.bath.check(self)

    def _check_drive(self) -> None:
        if not abs(self.shear_rate * self.dt) <= _MOST_STRAIN:
            raise ValueError(
                f"shear_rate must be finite, with a strain per step of at most {_MOST_STRAIN}, not "
                f"{self.shear_rate} × {self.dt}; lower the shear rate or dt"
            )
        if not (self.strain_amplitude or self.frequency):
            return
        if not all(0 < x < math.inf for x in (self.strain_amplitude, self.frequency)):
            raise ValueError(
                "oscillatory shear needs both a positive strain_amplitude and a positive "
                f"frequency, not {self.strain_amplitude} and {self.frequency}"
            )
        if self.shear_rate:
            raise ValueError("give either a steady shear_rate or an oscillation, and not both")
        if self.dt > (
            longest := min(_MOST_STRAIN / self.drive.peak_rate, _MOST_PHASE / self.frequency)
        ):
            raise ValueError(
                f"dt must be at most {longest:.3g} for this oscillation, not {self.dt}: a step may "
                f"add {_MOST_STRAIN} to the strain and {_MOST_PHASE} to the phase"
            )

    def _check_density(self) -> None:
        """The limits follow from the potential. Soft particles can be packed at any density."""
        potential = self.potential
        if isinstance(potential, LennardJones):
            diameter = min(*map(min, potential.sigma), potential.closest_approach(self.temperature))
            core = _TIGHTEST_PACKING * diameter
        else:
            core = potential.closest_approach(math.inf)  # where the table starts
        if self.box.widest_spacing < core:
            most = self.density * (self.box.widest_spacing / core) ** self.dimensions
            raise ValueError(
                f"density must be at most {most:.3g} for this potential and temperature, not "
                f"{self.density}, which presses the particles into each other's cores. It counts "
                "particles, in the potential's unit of length"
            )
        if self.density < (least := _FEWEST_NEIGHBOURS / potential.reach**self.dimensions):
            raise ValueError(
                f"density must be at least {least:.3g} for this potential, not {self.density}, "
                "at which the particles would hardly ever meet"
            )

    def _check_size(self) -> None:
        if (pairs := self.particles * self.box.pairs_within(self.potential.reach)) > MAX_PAIRS:
            raise ValueError(
                f"{pairs:.2g} pairs would lie within the cut-off, over the limit {MAX_PAIRS:.0g}; "
                "lower the number of particles, the density or the cut-off"
            )
        side = 2 * self.potential.reach
        fewest = math.ceil(self.density * side**self.dimensions * (1 - _ROUNDING))
        if self.particles < fewest:
            raise ValueError(
                f"the box is too small: its side {self.box_length:.7g} is under twice the cut-off "
                f"({side:.7g}); at density {self.density} use at least {fewest} particles"
            )

    def to_dict(self) -> dict[str, Any]:
        """Every field, with the potential as its name."""
        stated = {field.name: getattr(self, field.name) for field in fields(self)}
        return stated | {"potential": self.potential.name}

    @cached_property
    def length_scale(self) -> float:
        """About σ: the particles' diameter, or their spacing if that is less."""
        # A soft particle's diameter shrinks to nothing just as T reaches the top of its energy.
        temperatures = self.temperature, self.temperature / 2
        scale = self.potential.length_scale
        return max(scale(x, self.density, self.dimensions) for x in temperatures)

    @property
    def bath(self) -> HeatBath:
        return BATHS[self.thermostat]

    @cached_property
    def drive(self) -> Drive:
        return drive_of(vars(self))

    @property
    def box(self) -> Box:
        return Box(self.particles, self.density, self.dimensions)

    @property
    def volume(self) -> float:
        return self.box.volume

    @property
    def box_length(self) -> float:
        return self.box.length

    @cached_property
    def has_flat_list(self) -> bool:
        """Whether the engine keeps one flat list of pairs, and not a row for each particle."""
        potential = self.potential
        most = _MOST_FLAT_PAIRS * math.sqrt(len(potential.fractions))  # a mixture has shorter rows
        return self.box.pairs_within(potential.reach) <= most

    @property
    def cost(self) -> float:
        """Roughly, the time for a particle-step over that in the paper's fluid."""
        if self.potential == WCA:
            return self.bath.cost
        per_pair = 0.3 if isinstance(self.potential, Tabulated) else 0.22
        return self.bath.cost * (1.5 + per_pair * self.box.pairs_within(self.potential.reach))

    @property
    def degrees_of_freedom(self) -> int:
        return self.box.degrees_of_freedom
