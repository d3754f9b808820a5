"""One row of a table: a fluid at a temperature, and at a density or a pressure."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from md_engine.drives import Drive

from .options.simulating import FluidOptions
from .point import Goal
from .substance import Substance

_OF_A_STATE = ("density", "temperature", "dimensions", "thermostat")


def digest(content: Any) -> str:
    text = json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class FluidState:
    """A state in reduced units, with what its user wrote.

    Attributes:
        options: Those of its fluid. What they leave open is chosen when it is measured.
        pressure, phase: In place of a density.
        content: A digest of what its potential stands for. It is empty for a Python object or a
            starting file, which only the folder of one state can tell from another.
        substance: What its results are converted with, if they are in physical units.
        columns: Its row of the table.
        fault: Why it cannot be measured, if it cannot.
        composition: The mole fraction of each species, if they were given as substances.
        batch: The fewest particles that have exactly that composition.
        species: The σ, ε and masses of those substances, as their user gave them.
    """

    options: FluidOptions
    seed: int
    pressure: float | None = None
    phase: str | None = None
    content: str = ""
    substance: Substance | None = None
    columns: dict[str, Any] = field(default_factory=dict)
    fault: str = ""
    composition: dict[str, float] = field(default_factory=dict)
    batch: int = 1
    species: dict[str, str] = field(default_factory=dict)

    def whole(self, particles: int) -> int:
        """Round a number of particles up to one that has the composition."""
        return -(-particles // self.batch) * self.batch

    def value(self, option: str) -> Any:
        """Return an option's value, or its default."""
        given = getattr(self.options, option)
        return FluidOptions.options()[option].usual if given is None else given

    @cached_property
    def key(self) -> str:
        """Name what is simulated. No label, file name, unit or other row enters it."""
        options = self.options
        stated = [self.value(name) for name in _OF_A_STATE]
        stated += [options.particles, options.cutoff, options.shift, self.content]
        return digest([*stated, self.pressure, self.phase, self.seed, self.fault])


@dataclass(frozen=True)
class Question:
    """What is asked of one state in its `folder`, with all in reduced units.

    A state `is_substance` if it was given by a pressure, in physical units, or with `--tail`.
    """

    state: FluidState
    drives: list[Drive]
    goal: Goal
    tail: bool | None
    folder: Path
    is_substance: bool

    @property
    def wants_tail(self) -> bool:
        """Whether the tail is added. A shift says that the cut potential is the model."""
        return self.is_substance and (
            self.state.options.shift is None if self.tail is None else self.tail
        )
