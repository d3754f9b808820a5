"""What `viscosity` returns."""

import math
from pathlib import Path
from typing import Any

from ..measuring.viscosity import MeasuredViscosity
from .result import Result


class Viscosity(Result, MeasuredViscosity):
    """What `viscosity` returns.

    Attributes:
        viscosity: The estimate, in `unit`: "mPa s", or "lj" for reduced units.
        einstein_helfand, model_viscosity: Cross-checks at rest, in the same unit.
        trusted, checks, doubts: Whether no check failed, the checks, and why any failed.
        facts: The column, units, time step and state behind it, each with its origin.
    """

    def _rows(self) -> dict[str, object]:
        rows: dict[str, object] = {
            name: f"{x} {self.unit}" for name, x in self.estimates.items() if x
        }
        if self.details.get("is_lower_bound"):
            rows["viscosity"] = f"{rows['viscosity']}, a lower bound (the data are too short)"
        elif any(x.name == "coarse_sampling" and x.is_doubt for x in self.findings):
            rows["viscosity"] = (
                f"{rows['viscosity']}, an upper bound at best (the rows are too far apart)"
            )
        noise = self.details.get("statistical_error", math.inf)
        if inherited := self.details.get("model_error"):
            rows["model_error"] = f"{inherited:.2g} {self.unit} of the error is the fitted model's"
        elif 1.2 * noise < self.viscosity.error:
            rows["statistical_error"] = f"{noise:.2g} {self.unit}; the rest allows for a slow tail"
        for name, side in (("tail_allowance", "higher"), ("sampling_allowance", "lower")):
            # One that is far below the error changes nothing.
            if (size := self.details.get(name)) and size > self.viscosity.error / 4:
                rows[name] = f"may be {side} by up to {size:g} {self.unit}"
        shown = ("method", "by_column", "goodness_of_fit")
        rows |= self._verdict_rows() | {x: self.details[x] for x in shown if self.details.get(x)}
        return rows | self.facts | self._doubt_rows()

    def _content(self) -> dict[str, Any]:
        verdict = {"unit": self.unit} | self._verdict_content()
        facts = {name: fact.content() for name, fact in self.facts.items()}
        origin = {"facts": facts, "sources": self.sources, "warnings": self.warnings}
        return self.estimates | verdict | self.details | origin

    def _draw(self, path: Path | None) -> Any:
        from ..figures.diagnostics import plot_viscosity

        title = f"{self.viscosity} {self.unit}, {'trusted' if self.trusted else 'not trusted'}"
        curves, time = self.curves(), self.facts["dt"].unit if "dt" in self.facts else None
        return plot_viscosity(curves, self.viscosity, self.unit, time, title, path)
