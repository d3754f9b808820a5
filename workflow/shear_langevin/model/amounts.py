"""A number with the unit that its user wrote, and its value in the unit that we need."""

import math
import re
from dataclasses import dataclass
from typing import Any

from . import units
from .quantities import QUANTITIES
from .substance import Substance

_WRITTEN = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,;+-][^,;]*?)?\s*")
_REDUCED = re.compile(r"(?i)\*|star|red|σ|sig(ma)?")
# Of each option: the unit of a bare number, the other kind of unit that it takes, and examples.
_UNITS = {
    "temperature": ("K", None, "K or °C"),
    "pressure": ("MPa", None, "MPa, bar or atm"),
    "density": ("kg/m3", "m^-3", "kg/m3, g/cm3 or mol/L"),
    "sigma": ("nm", None, "nm or A"),
    "epsilon": ("K", "J", "K, kJ/mol, kcal/mol or eV"),
    "mass": ("u", None, "u, g/mol or kg"),
    "cutoff": ("sigma", "nm", "nm, A or sigma"),
}
WITH_UNITS = tuple(_UNITS)
# The bare numbers that are plausible for a molecule. Others were likely meant in the unit named.
_PLAUSIBLE = {
    "sigma": (0.01, 1.5, "A"),
    "epsilon": (6, math.inf, "kJ/mol"),
    "mass": (1, math.inf, "kg/mol"),
    "cutoff": (2, 7.99, "nm"),
}


@dataclass(frozen=True)
class Amount:
    """A `value` of the option `name`. Its `unit` is empty if none was written."""

    name: str
    value: float
    unit: str = ""

    @classmethod
    def parse(cls, name: str, given: Any) -> "Amount":
        """Read a number, or a text such as 3.4A."""
        if not (found := _WRITTEN.fullmatch(str(given))) or not math.isfinite(float(found[1])):
            raise ValueError(f"the {name} must be a number, not {given!r:.40}")
        require_known(name, found[2] or "")
        return cls(name, float(found[1]), found[2] or "")

    def __str__(self) -> str:
        return f"{self.value:.12g} {self.unit}".strip()

    @property
    def is_reduced(self) -> bool:
        return is_reduced(self.unit)

    def reduced(self, substance: Substance | None) -> float:
        """Convert a temperature, density, pressure or cut-off to reduced units."""
        if self.is_reduced or not (substance or self.unit):
            return self.value
        if not substance:
            raise ValueError(
                f"the {self.name} is in {self.unit}, which needs --sigma, --epsilon and --mass"
            )
        if self.name == "cutoff":
            self._require_plausible()
            in_nm = self._in("nm")
            return self.value if in_nm is None else float(f"{in_nm / substance.sigma:.12g}")
        if self.name == "density" and (count := self._in("m^-3")) is not None:
            return count * substance.length**3
        return self.physical() / QUANTITIES[self.name].size(substance)

    def physical(self) -> float:
        """Convert to the unit that a bare number has."""
        self._require_plausible()
        if self.is_reduced:
            raise ValueError(f"the {self.name} fixes the reduced units, so it cannot be in them")
        if self.name == "temperature" and (scale := units.degrees(self.unit)):
            return self.value * scale[0] + scale[1]
        if self.name == "epsilon" and (energy := self._in("J")) is not None:
            return energy / units.BOLTZMANN
        found = self._in(_UNITS[self.name][0])
        return self.value if found is None else found

    def _in(self, unit: str) -> float | None:
        factor = units.ratio(self.unit, unit)
        return factor and self.value * factor

    def _require_plausible(self) -> None:
        low, high, likely = _PLAUSIBLE.get(self.name, (-math.inf, math.inf, ""))
        if not self.unit and self.value > 0 and not low <= self.value <= high:
            usual, _, examples = _UNITS[self.name]
            raise ValueError(
                f"a bare {self.name} is in {usual}, in which {self} can hardly be meant. Write it "
                f"with its unit ({examples}), as in {self}{likely} or {self}{usual}"
            )


def is_reduced(unit: str) -> bool:
    return units.is_reduced(unit) or bool(_REDUCED.fullmatch(unit))


def is_unit_of(name: str, unit: str) -> bool:
    if not unit or is_reduced(unit) or (name == "temperature" and units.degrees(unit)):
        return True
    return any(x and units.ratio(unit, x) for x in _UNITS.get(name, ())[:2])


def require_known(name: str, unit: str) -> None:
    if not is_unit_of(name, unit):
        examples = f"; use a unit such as {_UNITS[name][2]}" if name in _UNITS else ""
        raise ValueError(f"the {name} cannot be in {unit!r}{examples}")
