"""What one of our runs is, as its file states it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any, Self

from md_engine import WCA, Box, Parameters
from md_engine.baths import BATHS, HeatBath
from md_engine.drives import DRIVE_OPTIONS, Drive, drive_of
from md_engine.potentials import Potential, from_definition

from .options.identity import digest_of, newer_fluid_options

# The attributes in which two files of one fluid agree.
FLUID = ("particles", "density", "temperature", "thermostat", "potential", *newer_fluid_options())


@dataclass(frozen=True)
class FromAttributes:
    @classmethod
    def of(cls, attributes: Mapping[str, Any]) -> Self:
        return cls(**{x.name: attributes[x.name] for x in fields(cls) if x.name in attributes})


@dataclass(frozen=True)
class FluidSpec(FromAttributes):
    """A fluid in its box. `potential` is a name that follows from its content.

    A start-up of format version 2 may lack the `potential_definition`, as does any run of WCA.
    """

    particles: int
    density: float
    temperature: float
    dimensions: int
    thermostat: str
    potential: str
    potential_definition: str = field(default="", compare=False, repr=False)

    @property
    def box(self) -> Box:
        return Box(self.particles, self.density, self.dimensions)

    @property
    def bath(self) -> HeatBath:
        return BATHS[self.thermostat]

    @cached_property
    def definition(self) -> dict[str, Any]:
        return dict(json.loads(self.potential_definition or "{}"))

    @property
    def is_defined(self) -> bool:
        return bool(self.potential_definition) or self.potential == WCA.name

    @cached_property
    def pair_potential(self) -> Potential:
        return from_definition(self.definition) if self.definition else WCA


@dataclass(frozen=True)
class Numerics(FromAttributes):
    """How a run is begun and integrated. `start` is a digest of any starting configuration."""

    dt: float
    thermostat_time: float
    equilibration_steps: int
    start: str = ""


@dataclass(frozen=True)
class Recording(FromAttributes):
    sample_every: int
    thermo_every: int
    tensor: bool
    trajectory_every: int


@dataclass(frozen=True)
class RunSpec:
    """A run of `md`, or of `startup`, which has no `recording`. A longer run has the same `key`."""

    fluid: FluidSpec
    drive: Drive
    numerics: Numerics
    recording: Recording | None
    seed: int
    steps: int

    @classmethod
    def of(cls, attributes: Mapping[str, Any]) -> Self:
        fluid, numerics = FluidSpec.of(attributes), Numerics.of(attributes)
        recording = Recording.of(attributes) if attributes["kind"] == "md" else None
        return cls(
            fluid,
            drive_of(attributes),
            numerics,
            recording,
            attributes["seed"],
            attributes["steps"],
        )

    @property
    def physics(self) -> dict[str, Any]:
        """The attributes of its fluid and its drive, which no choice of numerics changes."""
        drive = dict.fromkeys(DRIVE_OPTIONS, 0.0) | self.drive.options
        return {name: getattr(self.fluid, name) for name in FLUID} | drive

    @property
    def key(self) -> str:
        recording = asdict(self.recording) if self.recording else {}
        own = {"kind": "md" if self.recording else "startup", "seed": self.seed}
        return digest_of(own | self.physics | asdict(self.numerics) | recording)

    @property
    def parameters(self) -> Parameters:
        numerics: dict[str, Any] = {
            "dt": self.numerics.dt,
            "thermostat_time": self.numerics.thermostat_time,
        }
        numerics["potential"] = self.fluid.pair_potential
        return Parameters(**self.physics | numerics)

    @property
    def duration(self) -> float:
        return self.steps * self.numerics.dt
