"""What is done to a fluid, and how its viscosity follows from that."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.checks.time_step import BIAS_OF_MEAN, BIAS_OF_VARIANCE
from analysis.core.estimate import Estimate, Floats
from analysis.driven.harmonics import Oscillation
from md_engine.parameters import drive_label

from ...model.quantities import MEASURED
from ..thermo import Thermodynamics

if TYPE_CHECKING:
    from .trial import Trial

_MARGIN = 1.2  # on a length, since the pilot's own estimates are rough


@dataclass(frozen=True)
class Drive(ABC):
    """Its fields are options of `md`, and fields of the engine's `Parameters`."""

    is_at_rest = False
    bias = BIAS_OF_MEAN  # how strongly its viscosity feels the time step
    period = 0.0  # if it repeats
    if_weak = (
        "The steady signal is too weak at this rate: use `startup`, whose error does not grow as "
        "the rate falls"
    )

    @property
    def options(self) -> dict[str, Any]:
        return {"shear_rate": 0.0} | asdict(self)

    @property
    def label(self) -> str:
        return drive_label(**self.options)

    @property
    def peak_rate(self) -> float:
        """The largest |γ| at any time."""
        return float(abs(self.options["shear_rate"]))

    @property
    def pace(self) -> float:
        """The steady rate that would limit the time step as much."""
        return self.peak_rate

    def noise_in(self, stresses: Floats, interval: float) -> Floats:
        """A stretch's stresses, without any response that changes in time."""
        return stresses

    @abstractmethod
    def rough_viscosity(self, trial: "Trial", at_rest: float) -> float: ...

    @abstractmethod
    def needed_time(
        self, trial: "Trial", viscosity: float, error: float, components: int
    ) -> tuple[float, str]:
        """The simulated time that reaches the relative `error`, and a sentence that says why."""

    def estimates(self, found: Thermodynamics) -> dict[str, Estimate | None]:
        """What a point reports. The error that is asked for is that of its "viscosity"."""
        estimates = {x.name: found.estimates.get(x.name) for x in MEASURED}
        if viscosity := estimates["viscosity"]:
            estimates["stress"] = viscosity * self.options["shear_rate"]
        if "configurational_temperature" in found.estimates:
            estimates["kinetic_temperature"] = found.temperature
        return estimates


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


@dataclass(frozen=True)
class Oscillating(Drive):
    """Its viscosity is the complex one, |G*|/ω."""

    strain_amplitude: float
    frequency: float

    bias = BIAS_OF_VARIANCE
    if_weak = "The signal is too weak at this amplitude, where the linear moduli from rest will do"

    @property
    def period(self) -> float:  # type: ignore[override]
        return 2 * math.pi / self.frequency

    @property
    def peak_rate(self) -> float:
        return self.strain_amplitude * self.frequency

    @property
    def pace(self) -> float:
        return max(self.peak_rate, self.frequency / 4)  # which leaves a period some 60 steps

    def noise_in(self, stresses: Floats, interval: float) -> Floats:
        return Oscillation(self.strain_amplitude, self.frequency, interval).noise_in(stresses.T).T

    def rough_viscosity(self, trial: "Trial", at_rest: float) -> float:
        """By linear response from the noise, since a pilot may not span a period."""
        fluid = trial.parameters
        return (
            fluid.volume / fluid.temperature * trial.variance * abs(trial.transform(self.frequency))
        )

    def needed_time(
        self, trial: "Trial", viscosity: float, error: float, components: int
    ) -> tuple[float, str]:
        stress, deviation = viscosity * self.peak_rate, math.sqrt(trial.variance)
        memory = abs(trial.transform(self.frequency).real)
        return _MARGIN * 4 * memory * (deviation / (error * stress)) ** 2, (
            f"A stress that swings by about {stress:.2g} and fluctuates by {deviation:.2g} takes "
            f"this long to give |G*| to {100 * error:.2g}%."
        )

    def estimates(self, found: Thermodynamics) -> dict[str, Estimate | None]:
        return super().estimates(found) | {"viscosity": found.estimates.get("complex_viscosity")}


KINDS: tuple[type[Drive], ...] = (Rest, Steady, Oscillating)
DRIVE_OPTIONS = {field.name for kind in KINDS for field in fields(kind)}


def drive_of(options: Mapping[str, Any]) -> Drive:
    """The last of `KINDS` whose options are all given, and not zero."""
    kind = next(x for x in KINDS[::-1] if all(options.get(field.name) for field in fields(x)))
    return kind(**{field.name: float(options[field.name]) for field in fields(kind)})
