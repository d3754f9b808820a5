"""One row of a table: a state under one drive."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from analysis import Estimate
from analysis.checks.findings import Findings, texts
from md_engine.drives import Drive

from ..measuring.thermo import summarise
from ..model.options.reading import ReadingOptions
from ..model.point import Measured
from ..model.quantities import MEASURED, QUANTITIES, Quantity
from ..model.substance import Substance
from ..readers.series.loading import load
from .cells import cells, verdict_cells
from .moduli import OscillatoryModuli
from .result import Result
from .thermo import Thermodynamics


def quantities_under(drive: Drive) -> list[Quantity]:
    return [x for x in MEASURED if x.under in ("any", "oscillating" if drive.period else "steady")]


def remarks(findings: Findings) -> list[str]:
    return texts(x for x in findings if not x.is_doubt)


@dataclass(frozen=True, repr=False)
class Row(Result):
    """One rate of a flow curve, or one oscillation of a sweep.

    Attributes:
        shear_rate: Under oscillatory shear, the largest one, γ₀ω.
        strain_amplitude, frequency: Those of an oscillation.
        viscosity, N1, N2, pressure: As `thermo` gives them, or None.
        stress: −⟨P_yx⟩, which is the viscosity times the rate.
        storage, loss, storage_3, loss_3, third_harmonic, complex_viscosity: As `moduli` gives them.
        linear_storage, linear_loss: From the fluid at rest, if its moduli reach this frequency.
        over_linear: |G*| over its linear value, which is 1 until the linear regime ends.
        density: With an error if it was found for a pressure.
        potential_energy: For each particle.
        kinetic_temperature, configurational_temperature: Only under the configurational thermostat.
        pressure_with_tail, potential_energy_with_tail: With what lies beyond the cut-off, or None.
        pressure_in_box: That of the runs, if `pressure` is the bulk fluid's.
        particles: Those of its box, which may be a larger one than at other rates.
        method: "Green-Kubo", "weak shear", "steady shear" or "oscillatory shear".
        ladder: For weak shear, its `rates` and their `viscosities`.
        making: Its potential and the `lengths` of its runs, in reduced units.
        chosen, reasons: Its settings, and why. `steps` is what each replica was to reach.
        files: Its replicas, which every other command reads.
        trusted, checks, doubts: As for `viscosity`.
    """

    drive: Drive
    estimates: dict[str, Estimate | None]
    findings: Findings
    chosen: dict[str, Any]
    reasons: dict[str, str]
    files: list[Path]
    particles: int | None
    ladder: dict[str, Any]
    making: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, drive: Drive, found: Measured, substance: Substance | None = None) -> "Row":
        """Convert a point to the substance's units, in which the `drive` is already."""
        estimates = {
            x.name: own * x.size(substance) if own and substance else own
            for x in quantities_under(drive)
            for own in [found.estimates.get(x.name)]
        }
        origin = found.chosen, found.reasons, list(found.files), found.particles
        if ladder := found.ladder:
            rate, viscosity = (QUANTITIES[x].size(substance) for x in ("shear_rate", "viscosity"))
            ladder = ladder | {
                "rates": [x * rate for x in ladder["rates"]],
                "viscosities": [x and x * viscosity for x in ladder["viscosities"]],
                "time": ladder["time"] and ladder["time"] / rate,
            }
        return cls(drive, estimates, found.findings, *origin, ladder, found.making)

    @property
    def method(self) -> str:
        if self.drive.is_at_rest:
            return "weak shear" if self.ladder else "Green-Kubo"
        return "oscillatory shear" if self.drive.period else "steady shear"

    @property
    def shear_rate(self) -> float:
        return float(self.drive.options["shear_rate"] or self.drive.peak_rate)

    @property
    def strain_amplitude(self) -> float:
        return float(self.drive.options.get("strain_amplitude", 0))

    @property
    def frequency(self) -> float:
        return float(self.drive.options.get("frequency", 0))

    @property
    def place(self) -> dict[str, float]:
        """The numbers that tell it from the other rows of its state."""
        return {k: x for k, x in self.drive.options.items() if x or not self.drive.period}

    def cells(self) -> dict[str, Any]:
        row: dict[str, Any] = dict(self.place)
        for name, x in self.estimates.items():
            row |= cells(name, x) if x else dict.fromkeys(cells(name, x), math.nan)
            if x and not x.replicates:  # a mean of very few records has no error
                row[f"{name}_error"] = math.nan
        words = {"remarks": "; ".join(remarks(self.findings))}
        return row | verdict_cells(self.findings) | words | self._making()

    def _making(self) -> dict[str, Any]:
        return {"particles": self.particles, "method": self.method}

    def _rows(self) -> dict[str, object]:
        noted = {f"remark {k}": x for k, x in enumerate(remarks(self.findings), start=1)}
        return self.place | super()._rows() | self._verdict_rows() | self._doubt_rows() | noted

    def _content(self) -> dict[str, Any]:
        origin: dict[str, Any]
        origin = {"chosen": self.chosen, "reasons": self.reasons, "files": [*map(str, self.files)]}
        verdict = self._verdict_content() | {"warnings": self.warnings}
        origin["ladder"] = self.ladder or None
        return self.place | self._making() | self.estimates | verdict | origin

    def _draw(self, path: Path | None) -> Any:
        found = summarise(load(self.files, ReadingOptions(), quiet=True))
        if found.moduli:
            return OscillatoryModuli.showing(found.moduli).plot(path)
        return Thermodynamics.showing(found).plot(path)
