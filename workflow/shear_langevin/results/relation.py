"""What `relation` returns."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from analysis import Estimate
from analysis.checks.findings import (
    Findings,
)
from analysis.driven.fluctuation import LONG_WINDOW, SteadySlopes
from ld_engine import ChannelSum, Model
from ld_engine.large_deviations import ratio_slope

from ..readers.facts.fact import Fact
from .result import Result


@dataclass(frozen=True, repr=False)
class Relation(Result):
    """What `relation` returns.

    Attributes:
        slopes: That of ln p(A)/p(−A), for each averaging time that has enough negative values.
        long_time_slope: Extrapolated to long times, where the relation puts it at 1; or None.
        predictions: For each model, its slope at each time, the last being infinite.
        verdict: "consistent with 1" or "differs from 1"; or None, for the given `reason`.
        facts, trusted, checks, doubts: As for `viscosity`.
    """

    found: SteadySlopes
    models: dict[str, Model | ChannelSum]
    factor: float
    facts: dict[str, Fact]
    findings: Findings

    @property
    def estimates(self) -> dict[str, Estimate | None]:  # type: ignore[override]
        return {"long_time_slope": self.found.limit}

    @property
    def slopes(self) -> dict[float, Estimate]:
        return self.found.slopes

    @cached_property
    def predictions(self) -> dict[str, dict[float, float]]:
        times = [*sorted(self.slopes | self.found.reasons), math.inf]
        return {
            name: {time: ratio_slope(model, self.factor, time) for time in times}
            for name, model in self.models.items()
        }

    @property
    def verdict(self) -> str | None:
        if limit := self.found.limit:
            return "differs from 1" if (limit - 1).is_resolved else "consistent with 1"
        return None

    @property
    def reason(self) -> str:
        if self.found.limit:
            return ""
        causes = list(self.found.reasons.values()) or ["the series is too short"]
        return f"{causes[-1]} in windows of {LONG_WINDOW} correlation times and more"

    def _rows(self) -> dict[str, object]:
        rows: dict[str, object] = {"averaging time": " | ".join(["slope", *self.models])}
        for time, slope in (self.slopes | {math.inf: self.found.limit or "–"}).items():
            predicted = (f"{slopes[time]:.3f}" for slopes in self.predictions.values())
            rows[f"{time:.4g}" if time < math.inf else "∞"] = " | ".join(
                [f"{slope:<15}", *predicted]
            )
        rows["limit"] = self.verdict or f"no verdict: {self.reason}"
        return rows | self._verdict_rows() | self.facts | self._doubt_rows()

    def _content(self) -> dict[str, Any]:
        def at(time: float) -> dict[str, float | None]:
            slopes = {name: x[time] for name, x in self.predictions.items()}
            return {name: x if math.isfinite(x) else None for name, x in slopes.items()}

        reasons = self.found.reasons
        return {
            **self.estimates,
            "long_time_models": at(math.inf),
            "verdict": self.verdict,
            "reason": self.reason,
            "windows": [
                {
                    "time": t,
                    "slope": self.slopes.get(t),
                    "reason": reasons.get(t, ""),
                    "models": at(t),
                }
                for t in sorted(self.slopes | reasons)
            ],
            "facts": {name: fact.content() for name, fact in self.facts.items()},
            **self._verdict_content(),
        }

    def _draw(self, path: Path | None) -> Any:
        from ..figures.startup import plot_relation

        return plot_relation(self.slopes, self.predictions, self.facts["dt"].unit, path)
