"""How the viscosity is measured under each drive, and how long a run that takes."""

import math
from abc import ABC, abstractmethod

import numpy as np

from analysis.checks.time_step import BIAS_OF_MEAN, BIAS_OF_VARIANCE
from analysis.core.estimate import Estimate
from md_engine.drives import Drive, Oscillating, Rest, Steady

from ..measuring.thermo import Averages
from ..model.quantities import MEASURED
from .trial import Trial

_MARGIN = 1.2  # on a length, since the pilot's own estimates are rough


class Method(ABC):
    """One way to a viscosity.

    Attributes:
        bias: How strongly that feels the time step.
        if_weak: What to do instead if the signal is lost in the noise.
    """

    bias, if_weak = BIAS_OF_VARIANCE, ""

    def __init__(self, drive: Drive) -> None:
        self.drive = drive

    @abstractmethod
    def rough_viscosity(self, trial: Trial, at_rest: float) -> float: ...

    @abstractmethod
    def needed_time(
        self, trial: Trial, viscosity: float, error: float, components: int
    ) -> tuple[float, str]:
        """Estimate the simulated time that reaches the relative `error`, and say why."""

    def estimates(self, found: Averages) -> dict[str, Estimate | None]:
        """Pick what a point reports. The error that is asked for is that of its "viscosity"."""
        estimates = {x.name: found.estimates.get(x.name) for x in MEASURED}
        if viscosity := estimates["viscosity"]:
            estimates["stress"] = viscosity * self.drive.rate(0)
        if estimates["configurational_temperature"]:
            estimates["kinetic_temperature"] = found.temperature
        return estimates


class GreenKubo(Method):
    def rough_viscosity(self, trial: Trial, at_rest: float) -> float:
        fluid = trial.parameters
        return fluid.volume / fluid.temperature * trial.variance * trial.integral_time

    def needed_time(
        self, trial: Trial, viscosity: float, error: float, components: int
    ) -> tuple[float, str]:
        assert trial.decay
        # The stated error is the noise times 1 + itself, and is itself uncertain by about a tenth.
        time = _MARGIN * trial.decay.time_for(error / (1.1 + error)) / components
        return time, (
            "The Green-Kubo integral of a stress that remembers for a time of "
            f"{trial.decay.times[0]:.2g} takes this long to reach {100 * error:.2g}%."
        )


class MeanStress(Method):
    bias = BIAS_OF_MEAN
    if_weak = (
        "The steady signal is too weak at this rate: use `startup`, whose error does not grow as "
        "the rate falls"
    )

    def rough_viscosity(self, trial: Trial, at_rest: float) -> float:
        noise = math.sqrt(2 * trial.variance * trial.integral_time / trial.duration)
        measured, spread = abs(trial.mean) / self.drive.peak_rate, noise / self.drive.peak_rate
        if measured > 5 * spread:
            return measured
        # A stress that is lost in the noise is too weak to thin the fluid much.
        return float(np.clip(at_rest, measured - 2 * spread, measured + 2 * spread))

    def needed_time(
        self, trial: Trial, viscosity: float, error: float, components: int
    ) -> tuple[float, str]:
        stress, deviation = viscosity * self.drive.peak_rate, math.sqrt(trial.variance)
        time = _MARGIN * 2 * trial.integral_time * (deviation / (error * stress)) ** 2
        return time, (
            f"A stress of {stress:.2g} that fluctuates by {deviation:.2g} for times of "
            f"{trial.integral_time:.2g} takes this long to average to {100 * error:.2g}%."
        )


class FirstHarmonic(Method):
    """The complex viscosity, |G*|/ω."""

    drive: Oscillating
    if_weak = "The signal is too weak at this amplitude, where the linear moduli from rest will do"

    def rough_viscosity(self, trial: Trial, at_rest: float) -> float:
        """Use linear response from the noise, since a pilot may not span a period."""
        fluid, response = trial.parameters, abs(trial.transform(self.drive.frequency))
        return fluid.volume / fluid.temperature * trial.variance * response

    def needed_time(
        self, trial: Trial, viscosity: float, error: float, components: int
    ) -> tuple[float, str]:
        stress, deviation = viscosity * self.drive.peak_rate, math.sqrt(trial.variance)
        memory = abs(trial.transform(self.drive.frequency).real)
        return _MARGIN * 4 * memory * (deviation / (error * stress)) ** 2, (
            f"A stress that swings by about {stress:.2g} and fluctuates by {deviation:.2g} takes "
            f"this long to give |G*| to {100 * error:.2g}%."
        )

    def estimates(self, found: Averages) -> dict[str, Estimate | None]:
        return super().estimates(found) | {"viscosity": found.estimates.get("complex_viscosity")}


def method_for(drive: Drive) -> Method:
    methods: dict[type, type[Method]]
    methods = {Rest: GreenKubo, Steady: MeanStress, Oscillating: FirstHarmonic}
    return methods[type(drive)](drive)
