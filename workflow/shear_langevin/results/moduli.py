"""What `moduli` returns."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.core.estimate import Floats
from analysis.green_kubo.moduli import ModulusCurves

from ..measuring.moduli import LinearModuli
from ..measuring.oscillation import HarmonicModuli
from ..model.quantities import QUANTITIES
from .cells import cells
from .result import Result

if TYPE_CHECKING:
    import pandas as pd

_CURVES = "relaxation", "storage", "loss"


class Moduli(Result, LinearModuli):
    """What `moduli` returns.

    Attributes:
        times, relaxation: G(t).
        frequencies, storage, loss: G′ and G″ at rising angular frequencies.
        viscosity, instantaneous_modulus: The Green-Kubo value and G(0), their two limits.
        model: The same five of the second-order Langevin model, or None if it cannot be fitted.
        a, b, goodness_of_fit: Its parameters, and how well it fits or why there is none.
        units: Those of a "modulus", "time", "frequency" and "viscosity"; "lj" if reduced.
        trusted, checks, doubts, facts: As for `viscosity`.
    """

    def _rows(self) -> dict[str, object]:
        bound = ", a lower bound (the data are too short)" if self.is_lower_bound else ""
        rows: dict[str, object] = {
            "G(0)": f"{self.instantaneous_modulus} {self.units['modulus']}",
            "viscosity": f"{self.viscosity} {self.units['viscosity']}{bound}",
        }
        if self.model:
            rows["model"] = f"a = {self.a}, b = {self.b}"
        rows["goodness_of_fit"] = self.goodness_of_fit
        rows |= self._verdict_rows() | self.facts | self._doubt_rows()
        rows |= self._table("t", "time", self.times, 10, {"G": "relaxation"})
        curves = {"G′": "storage", "G″": "loss"}
        return rows | self._table("ω", "frequency", self.frequencies, 2, curves)

    def _table(
        self, symbol: str, kind: str, points: Floats, stride: int, curves: dict[str, str]
    ) -> dict[str, str]:
        """Every so many `points` of the `curves`, and the last."""
        head = [f"{label} ({self.units['modulus']})" for label in curves]
        head += [f"model's {label}" for label in curves if self.model]
        table = {f"{symbol} ({self.units[kind]})": head}
        for k in [*range(0, len(points) - 1, stride), -1]:
            cells = [str(getattr(self, name)[k]) for name in curves.values()]
            cells += [
                f"{getattr(self.model, x).value[k]:.4g}" for x in curves.values() if self.model
            ]
            table[f"{symbol} = {points[k]:.4g}"] = cells
        return {name: "  ".join(f"{x:<20}" for x in row).rstrip() for name, row in table.items()}

    def _content(self) -> dict[str, Any]:
        model = {name: getattr(self.model, name) for name in _CURVES} if self.model else None
        return (
            {name: getattr(self, name) for name in ("times", "frequencies", *_CURVES)}
            | self.estimates
            | {"is_lower_bound": self.is_lower_bound, "units": self.units}
            | {"model": model, "goodness_of_fit": self.goodness_of_fit}
            | self._verdict_content()
            | {"facts": {name: fact.content() for name, fact in self.facts.items()}}
            | {"sources": self.sources, "warnings": self.warnings}
        )

    def to_frame(self) -> "pd.DataFrame":
        """A pandas table of G′ and G″ with their errors, by frequency."""
        import pandas as pd

        columns = {}
        for name, curve in (("storage", self.storage), ("loss", self.loss)):
            columns[name] = curve.value
            columns[f"{name}_error"] = curve.error if curve.replicates else np.nan
        return pd.DataFrame(columns, pd.Index(self.frequencies, name="frequency"))

    def _draw(self, path: Path | None) -> Any:
        from ..figures.moduli import plot_moduli

        curves = ModulusCurves(
            self.times, self.relaxation, self.frequencies, self.storage, self.loss
        )
        return plot_moduli(curves, self.model, self.viscosity.value, self.units, self.trusted, path)


class OscillatoryModuli(Result, HarmonicModuli):
    """What `moduli` returns for the strain γ₀ sin ωt, in reduced units.

    Attributes:
        strain_amplitude, frequencies: γ₀, and a list of the one ω.
        storage, loss: G′ and G″, of shape (1,) like the `frequencies`.
        storage_3, loss_3: Likewise for the third harmonic, G′₃ sin 3ωt + G″₃ cos 3ωt.
        third_harmonic: Its size over that of the first.
        complex_viscosity: |G*|/ω, whose relative error the check of the precision judges.
        strain, stress: The Lissajous curve: the mean of −P_yx at up to 48 phases.
        trusted, checks, doubts: As for `viscosity`.
    """

    def _rows(self) -> dict[str, object]:
        rows: dict[str, object] = {
            "strain": f"{self.strain_amplitude:g} sin({self.frequencies[0]:g} t)"
        }
        rows |= {QUANTITIES[name].label: x for name, x in self.numbers.items()}
        if not self.harmonics.size(3).is_resolved:  # noise alone gives a size above zero
            rows[QUANTITIES["third_harmonic"].label] = f"{self.third_harmonic}, which may be noise"
        return rows | self._verdict_rows() | self._doubt_rows()

    def _content(self) -> dict[str, Any]:
        names = "strain_amplitude", "frequencies", "strain", "stress", "sources", "warnings"
        is_reduced = "units" in self.facts and self.facts["units"].value == "lj"
        system = "lj" if is_reduced else "those of the law's series"
        return (
            self.estimates
            | {name: getattr(self, name) for name in names}
            | {"units": dict.fromkeys(("modulus", "time", "frequency", "viscosity"), system)}
            | self._verdict_content()
            | {"facts": {name: fact.content() for name, fact in self.facts.items()}}
        )

    def to_frame(self) -> Any:
        """A pandas table with one row, at the frequency."""
        import pandas as pd

        row = {k: x for name, found in self.numbers.items() for k, x in cells(name, found).items()}
        return pd.DataFrame([row], pd.Index(self.frequencies, name="frequency"))

    def _draw(self, path: Path | None) -> Any:
        from ..figures.oscillation import plot_lissajous

        return plot_lissajous(self.harmonics, self.trusted, path)
