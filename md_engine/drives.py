"""What is done to a fluid: nothing, a steady shear, or an oscillating one."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any


@dataclass(frozen=True)
class Drive:
    """The strain as a function of time. Its fields are those of `Parameters`, and options of `md`.

    Attributes:
        peak_rate: The largest |γ| at any time, which is zero only at rest.
        period: The time after which it repeats, or zero if it is steady.
    """

    def strain(self, time: float) -> float:
        return 0.0

    def rate(self, time: float) -> float:
        return 0.0

    @property
    def peak_rate(self) -> float:
        return abs(self.rate(0))

    @property
    def period(self) -> float:
        return 0.0

    @property
    def is_at_rest(self) -> bool:
        return not self.peak_rate

    @property
    def limiting_rate(self) -> float:
        """The steady rate that would limit the time step as much."""
        return self.peak_rate

    @property
    def label(self) -> str:
        return f"γ = {self.rate(0):g}"

    @property
    def options(self) -> dict[str, Any]:
        return {"shear_rate": 0.0} | asdict(self)


@dataclass(frozen=True)
class Rest(Drive):
    """No shear."""


@dataclass(frozen=True)
class Steady(Drive):
    """Shear at a constant rate, of either sign."""

    shear_rate: float

    def strain(self, time: float) -> float:
        return self.shear_rate * time

    def rate(self, time: float) -> float:
        return self.shear_rate


@dataclass(frozen=True)
class Oscillating(Drive):
    """The strain γ₀ sin ωt."""

    strain_amplitude: float
    frequency: float

    def strain(self, time: float) -> float:
        return self.strain_amplitude * math.sin(self.frequency * time)

    def rate(self, time: float) -> float:
        return self.strain_amplitude * self.frequency * math.cos(self.frequency * time)

    @property
    def period(self) -> float:
        return 2 * math.pi / self.frequency

    @property
    def limiting_rate(self) -> float:
        return max(self.peak_rate, self.frequency / 4)  # which leaves a period some 60 steps

    @property
    def label(self) -> str:
        return f"γ₀ = {self.strain_amplitude:g} and ω = {self.frequency:g}"


_KINDS = (Oscillating, Steady, Rest)
DRIVE_OPTIONS = tuple(field.name for kind in _KINDS[::-1] for field in fields(kind))


def drive_of(options: Mapping[str, Any]) -> Drive:
    """Make the drive whose fields are all among the options, and not zero."""
    kind = next(x for x in _KINDS if all(options.get(field.name) for field in fields(x)))
    return kind(**{field.name: float(options[field.name]) for field in fields(kind)})
