"""`stats`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from analysis.checks.findings import (
    Finding,
    remark,
)

from ..options.reading import ReadingOptions
from ..readers.series.loading import Replicas
from .inputs import Blocks, Columns, Data, PathLike, read
from .result import Result, plot_path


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


def stats(
    files: Data,
    *,
    column: Columns = None,
    block: Blocks = None,
    dt: float | None = None,
    skip: int = 0,
    stop: int | None = None,
    tensor: bool = False,
    plot: PathLike | None = None,
) -> Stats:
    """The mean, variance, skewness and excess kurtosis of a stress series, with standard errors.

    Args:
        files: A path, a result of `md` or `ld`, an `analysis.Series`, a pandas table, or an array
            of shape (rows,), (rows, columns) or (rows, 3, 3). Those in a list are replicas.
        column: The stress's name or number from 1. Those in a list are simultaneous components.
        block: Which runs of a log to join: a number from 1, a range such as "3-39", or "all".
        dt: The time between rows, if the file lacks it, in the file's unit of time.
        skip: How many rows to leave out at the start of each file.
        stop: The last row to use, counted from each file's start.
        tensor: At rest, use every shear component that the files hold.
        plot: A .png, .pdf or .svg file for the trace, the distribution and C(t).
    """
    picture = plot_path(plot)
    loaded = read(files, ReadingOptions.among(locals()), picture, may_oscillate=True)
    result = Stats(loaded)
    loaded.warn_further(result.findings)
    result.try_to_plot(picture)
    return result
