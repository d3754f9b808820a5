"""An MD run that is to be made, with all that the engine needs for it."""

import hashlib
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from analysis.driven.harmonics import AMPLE_SAMPLES_PER_PERIOD, FEWEST_SAMPLES_PER_PERIOD
from md_engine import Parameters, State

from .options.declaration import Group
from .options.simulating import MDOptions
from .spec import RunSpec

MAX_STEPS = 10**13


@dataclass(frozen=True, kw_only=True)
class Run(MDOptions):
    """A request for one run of MD. `start` is None for the engine's own start."""

    parameters: Parameters
    start: State | None = None

    def __post_init__(self) -> None:
        if min(self.sample_every, self.thermo_every) < 1:
            raise ValueError("--sample-every and --thermo-every must be at least 1")
        if not self.sample_every <= self.steps <= MAX_STEPS:
            raise ValueError(
                f"--steps must lie between --sample-every ({self.sample_every}) and "
                f"{MAX_STEPS:.0e}, not {self.steps}"
            )
        fluid = self.parameters
        if fluid.frequency * fluid.dt * self.sample_every > 2 * math.pi / FEWEST_SAMPLES_PER_PERIOD:
            most = 2 * math.pi / (AMPLE_SAMPLES_PER_PERIOD * fluid.frequency * fluid.dt)
            raise ValueError(
                f"a period needs at least {FEWEST_SAMPLES_PER_PERIOD} samples, and better "
                f"{AMPLE_SAMPLES_PER_PERIOD}; lower --sample-every to {int(most)}"
            )
        if not 0 <= self.equilibration_steps <= MAX_STEPS:
            raise ValueError(f"--equilibration-steps must lie between 0 and {MAX_STEPS:.0e}")
        if self.trajectory_every > self.steps:
            raise ValueError("--trajectory-every must not exceed --steps")

    @property
    def frames(self) -> int:
        return self.steps // self.trajectory_every if self.trajectory_every else 0

    @property
    def potential(self) -> str:
        return json.dumps(self.parameters.potential.definition)

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Everything that fixes the trajectory and its records, but not its length."""
        return identity_of("md", self, self.parameters, self.start, length="steps")

    @cached_property
    def spec(self) -> RunSpec:
        return RunSpec.of(
            self.identity | {"steps": self.steps, "potential_definition": self.potential}
        )


def identity_of(
    kind: str, options: Group, parameters: Parameters, start: State | None, *, length: str
) -> dict[str, Any]:
    """List what fixes a run, but for the option `length`, of which more extends the same run."""
    own = {name: value for name, value in options.values().items() if name != length}
    return {"kind": kind, **parameters.to_dict(), **own, "start": _start_digest(start)}


def _start_digest(start: State | None) -> str:
    if start is None:
        return ""
    parts = start.positions, start.offset, start.species
    return hashlib.sha256(b"".join(np.asarray(x, float).tobytes() for x in parts)).hexdigest()[:12]
