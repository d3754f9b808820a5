"""What is done to a fluid, and how its viscosity follows from that."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.checks.time_step import BIAS_OF_MEAN, BIAS_OF_VARIANCE

from ...readers.series.loading import Replicas
from ..thermo import Thermodynamics, summarise

if TYPE_CHECKING:
    from .trial import Trial

_MARGIN = 1.2  # on a length, since the pilot's own estimates are rough


@dataclass(frozen=True)
class Drive(ABC):
    """Its fields are options of `md`, and fields of the engine's `Parameters`."""

    is_at_rest = False
    bias = BIAS_OF_MEAN  # how strongly its viscosity feels the time step

    @property
    def options(self) -> dict[str, Any]:
        return {"shear_rate": 0.0} | asdict(self)

    @property
    def label(self) -> str:
        named = ((name.replace("shear_rate", "γ"), x) for name, x in self.options.items())
        return ", ".join(f"{name} = {x:g}" for name, x in named)

    @property
    def peak_rate(self) -> float:
        """The largest |γ| at any time."""
        return float(abs(self.options["shear_rate"]))

    @abstractmethod
    def rough_viscosity(self, trial: "Trial", at_rest: float) -> float: ...

    @abstractmethod
    def needed_time(
        self, trial: "Trial", viscosity: float, error: float, components: int
    ) -> tuple[float, str]:
        """The simulated time that reaches the relative `error`, and a sentence that says why."""

    def measure(self, replicas: Replicas) -> Thermodynamics:
        return summarise(replicas)


@dataclass(frozen=True)
class Rest(Drive):
    is_at_rest = True
    bias = BIAS_OF_VARIANCE

    def rough_viscosity(self, trial: "Trial", at_rest: float) -> float:
        fluid = trial.parameters
        return fluid.volume / fluid.temperature * trial.variance * trial.integral_time

    def needed_time(
        self, trial: "Trial", viscosity: float, error: float, components: int
    ) -> tuple[float, str]:
        assert trial.decay
        # The stated error is the noise times 1 + itself, and is itself uncertain by about a tenth.
        time = _MARGIN * trial.decay.time_for(error / (1.1 + error)) / components
        return time, (
            "The Green-Kubo integral of a stress that remembers for a time of "
            f"{trial.decay.times[0]:.2g} takes this long to reach {100 * error:.2g}%."
        )


@dataclass(frozen=True)
class Steady(Drive):
    shear_rate: float

    def rough_viscosity(self, trial: "Trial", at_rest: float) -> float:
        noise = math.sqrt(2 * trial.variance * trial.integral_time / trial.duration)
        measured, spread = abs(trial.mean) / self.peak_rate, noise / self.peak_rate
        # A stress that is lost in the noise is too weak to thin the fluid much.
        return (
            measured
            if measured > 5 * spread
            else float(np.clip(at_rest, measured - 2 * spread, measured + 2 * spread))
        )

    def needed_time(
        self, trial: "Trial", viscosity: float, error: float, components: int
    ) -> tuple[float, str]:
        stress, deviation = viscosity * self.peak_rate, math.sqrt(trial.variance)
        time = _MARGIN * 2 * trial.integral_time * (deviation / (error * stress)) ** 2
        return time, (
            f"A stress of {stress:.2g} that fluctuates by {deviation:.2g} for times of "
            f"{trial.integral_time:.2g} takes this long to average to {100 * error:.2g}%."
        )


KINDS: tuple[type[Drive], ...] = (Rest, Steady)
DRIVE_OPTIONS = {field.name for kind in KINDS for field in fields(kind)}


def drive_of(options: Mapping[str, Any]) -> Drive:
    """The last of `KINDS` whose options are all given, and not zero."""
    kind = next(x for x in KINDS[::-1] if all(options.get(field.name) for field in fields(x)))
    return kind(**{field.name: float(options[field.name]) for field in fields(kind)})
