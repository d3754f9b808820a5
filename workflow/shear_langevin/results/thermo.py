"""What `thermo` returns."""

from pathlib import Path
from typing import Any

from ..measuring.thermo import CONFIGURATIONAL_TEMPERATURE, Averages
from .result import Result


class Thermodynamics(Result, Averages):
    """What `thermo` returns, in reduced units.

    Attributes:
        temperature, pressure: The kinetic temperature, and the mean of the tensor's diagonal.
        configurational_temperature: ⟨ΣF²⟩/⟨Σ∇²U⟩, under the thermostat that holds it.
        potential_energy: Per particle.
        N1, N2: The normal stress differences P_yy − P_xx and P_zz − P_yy. Disks have no N2.
        viscosity: −⟨P_yx⟩/γ, or Green-Kubo at rest; None if the run is too short or oscillates.
        storage, loss, third_harmonic and so on: Under oscillatory shear, as in its `moduli`.
        column: The components of the stress that the viscosity comes from.
        rough_errors: The names of those whose errors rest on few independent records.
        trusted, checks, doubts: As for `viscosity`.
    """

    def _rows(self) -> dict[str, object]:
        rows: dict[str, object] = {
            name: f"{x}{' (from few records)' * (name in self.rough_errors)}"
            if x
            else "too short a run"
            for name, x in self.estimates.items()
        }
        if CONFIGURATIONAL_TEMPERATURE in rows:
            rows["temperature"] = f"{rows['temperature']}, kinetic"
        if self._run.drive.period:
            del rows["viscosity"]
        if self.column != "P_yx":
            rows["viscosity"] = f"{self.viscosity}, from {self.column} of the tensor"
        return rows | self._verdict_rows() | self._doubt_rows()

    def _content(self) -> dict[str, Any]:
        state = {
            k: x for k, x in self._run.physics.items() if k not in ("temperature", "thermostat")
        }
        state["potential_label"] = self._loaded.attributes.get(
            "potential_label", state["potential"]
        )
        named = {
            name: getattr(self, name) for name in ("column", "rough_errors", "sources", "warnings")
        }
        return self.estimates | state | self._verdict_content() | named

    def _draw(self, path: Path | None) -> Any:
        from ..figures.diagnostics import plot_records

        duration = self._run.duration
        return plot_records({name: x[0] for name, x in self._records.items()}, duration, path)
