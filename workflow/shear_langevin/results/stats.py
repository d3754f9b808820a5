"""What `stats` returns."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from analysis.checks.findings import (
    Finding,
    remark,
)

from ..readers.series.loading import Replicas
from .result import Result


class Stats(Result):
    """What `stats` returns.

    Attributes:
        mean, variance, skewness, excess_kurtosis: Estimates, in the stress's unit, its square, and
            none. `statistics` has the four by name.
        cumulants: κ₁ to κ₄, shape (4,).
        series: The `analysis.Series`, with C(t) as its `autocorrelation` at its `lag_times`.
        samples, doubts, warnings, sources: About the data.
    """

    def __init__(self, loaded: Replicas) -> None:
        self._loaded, self.series = loaded, loaded.series
        series = self.series
        self.statistics, self.cumulants = series.statistics, series.cumulants
        self.samples, self.findings = series.samples, (*series.findings, *_remarks(loaded))
        self.sources, self.estimates = series.sources, {**series.statistics}

    def _rows(self) -> dict[str, object]:
        rows = {"samples": self.samples, "replicas": len(self.series.replicas), **self.statistics}
        return rows | self._doubt_rows()

    def _content(self) -> dict[str, Any]:
        return {
            "samples": self.samples,
            "replicas": len(self.series.replicas),
            **self.statistics,
            "cumulants": [self.cumulants[n] for n in range(4)],
            "dt": self.series.dt if self._loaded.has_times else None,
            "facts": {name: fact.content() for name, fact in self._loaded.facts.items()},
            "sources": self.sources,
            "doubts": self.doubts,
            "warnings": self.warnings,
        }

    def _draw(self, path: Path | None) -> Any:
        from ..figures.diagnostics import plot_series

        stress, time = self._loaded.stated_units
        return plot_series(self.series, stress, time if self._loaded.has_times else "rows", path)


def _remarks(loaded: Replicas) -> Iterator[Finding]:
    """What would be doubts about a viscosity leaves the statistics of the column as they are."""
    if coarse := loaded.series.coarseness:
        text = f"{loaded.name} {coarse}. These statistics hold if its rows are instantaneous"
        yield remark("coarse_sampling", text)
    for fact in loaded.facts.values():
        if not fact.is_sure_if_reduced and fact.origin != "user":
            for finding in (x for x in fact.findings if not x.is_evidence):
                yield remark(finding.name, f"{loaded.name} may not be what it seems: {finding}")
