"""Every quantity of `flow`, declared once. Its columns, JSON, units and axes follow from this."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from .substance import AVOGADRO, Substance


@dataclass(frozen=True)
class Dimension:
    """A physical `unit`, and the `size` in it of a substance's reduced unit."""

    unit: str
    size: Callable[[Substance], float]


NUMBER = Dimension("", lambda x: 1.0)
TEMPERATURE = Dimension("K", lambda x: x.epsilon)
DENSITY = Dimension("kg/m³", lambda x: x.density)
RATE = Dimension("1/s", lambda x: 1 / x.time)
FREQUENCY = Dimension("rad/s", lambda x: 1 / x.time)
STRESS = Dimension("MPa", lambda x: x.pressure / 1e6)
VISCOSITY = Dimension("mPa s", lambda x: 1e3 * x.pressure * x.time)
ENERGY = Dimension("kJ/mol", lambda x: x.energy * AVOGADRO / 1e3)


@dataclass(frozen=True)
class Quantity:
    """One column of a table.

    Attributes:
        name: Its key in JSON, its column in CSV, and its attribute in Python.
        label: What a printout calls it.
        under: The drives that have it. Rest counts as steady.
        printed: Whether every printout has it, only that of one flow curve, or none.
        is_response: Whether it is the stress's response to the drive, and so shares any relative
            error of the viscosity.
    """

    name: str
    label: str
    dimension: Dimension
    under: Literal["any", "steady", "oscillating"] = "any"
    printed: Literal["always", "in a curve", "never"] = "always"
    is_response: bool = False

    def size(self, substance: Substance | None) -> float:
        """The factor from reduced units to those of a result."""
        return self.dimension.size(substance) if substance else 1.0


GIVEN = (
    Quantity("temperature", "temperature", TEMPERATURE),
    Quantity("shear_rate", "shear rate", RATE),
    Quantity("strain_amplitude", "γ₀", NUMBER),
    Quantity("frequency", "ω", FREQUENCY),
)
MEASURED = (
    Quantity("viscosity", "viscosity", VISCOSITY, "steady", is_response=True),
    Quantity("stress", "stress", STRESS, "steady", "in a curve", is_response=True),
    Quantity("storage", "G′", STRESS, "oscillating", is_response=True),
    Quantity("loss", "G″", STRESS, "oscillating", is_response=True),
    Quantity("storage_3", "G′₃", STRESS, "oscillating", "never", is_response=True),
    Quantity("loss_3", "G″₃", STRESS, "oscillating", "never", is_response=True),
    Quantity("third_harmonic", "|G*₃|/|G*|", NUMBER, "oscillating"),
    Quantity("complex_viscosity", "|G*|/ω", VISCOSITY, "oscillating", "never", is_response=True),
    Quantity("linear_storage", "linear G′", STRESS, "oscillating", "never"),
    Quantity("linear_loss", "linear G″", STRESS, "oscillating", "never"),
    Quantity("over_linear", "|G*|/linear", NUMBER, "oscillating"),
    Quantity("N1", "N1", STRESS, printed="in a curve"),
    Quantity("N2", "N2", STRESS, printed="in a curve"),
    Quantity("density", "density", DENSITY),
    Quantity("pressure", "pressure", STRESS),
    Quantity("pressure_with_tail", "pressure with tail", STRESS),
    Quantity("pressure_in_box", "pressure in the box", STRESS, printed="never"),
    Quantity("potential_energy", "potential energy", ENERGY, printed="never"),
    Quantity("potential_energy_with_tail", "potential energy with tail", ENERGY, printed="never"),
    Quantity("kinetic_temperature", "kinetic temperature", TEMPERATURE),
    Quantity("configurational_temperature", "configurational temperature", TEMPERATURE),
)
QUANTITIES = {x.name: x for x in (*GIVEN, *MEASURED)}
PHYSICAL_UNITS = {name: x.dimension.unit for name, x in QUANTITIES.items() if x.dimension.unit}
