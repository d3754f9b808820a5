"""MD beside each model, on properties that no fit used."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis import Estimate, Series
from analysis.observables import (
    density,
    tail_probabilities,
    time_asymmetry,
    turning_rate,
    window_statistics,
)

from ..readers.loading import read_series
from .data import SOURCES, Study, cells

_DEVIATIONS = (-4, -3, -2, 2, 3, 4)
_TRACE_MEMORIES = 14  # about one reduced time unit for the paper's fluid


def _spans(md: Series, multiples: tuple[float, ...]) -> list[int]:
    """Multiples of the correlation time, rounded to one digit, in samples."""
    samples = float(f"{md.correlation_time:.0e}") / md.dt
    longest = min(map(len, md.replicas)) // 20
    return sorted(
        {min(max(1, round(samples * multiple)), max(1, longest)) for multiple in multiples}
    )


def _properties(
    series: Series, trace: Series, md: Series
) -> Iterator[tuple[str, float | None, Estimate]]:
    """(quantity, where it is taken, estimate)."""
    for name, estimate in series.statistics.items():
        yield name, None, estimate
    tails = tail_probabilities(series, _DEVIATIONS)
    for index, deviation in enumerate(_DEVIATIONS):
        yield "tail_probability", deviation, tails[index]
    for width in _spans(md, (1, 3, 10, 30)):
        averaged = window_statistics(series, width)
        yield "window_variance", width * md.dt, averaged[0]
        yield "window_skewness", width * md.dt, averaged[1]
    lags = _spans(md, (0.25, 0.5, 1, 2, 4))
    asymmetry = time_asymmetry(series, lags)
    for index, lag in enumerate(lags):
        yield "time_asymmetry", lag * md.dt, asymmetry[index]
    yield "turning_rate", trace.dt, turning_rate(trace)


def run(study: Study) -> None:
    md = study.md(study.table_rate)
    series = {"MD": md} | {label: study.langevin(model) for model, label in SOURCES.items()}
    files = study.manifest["traces"]
    traces = dict(zip(series, map(read_series, files), strict=True)) if files else series

    measured = {source: list(_properties(x, traces[source], md)) for source, x in series.items()}
    rows = []
    for source, properties in measured.items():
        for (quantity, at, estimate), (*_, truth) in zip(properties, measured["MD"], strict=True):
            spread = np.hypot(estimate.error, truth.error)
            apart = (estimate.value - truth.value) / spread if source != "MD" and spread else None
            rows.append(
                {"quantity": quantity, "at": at, "source": source, **cells("value", estimate)}
                | {"difference_in_errors": apart}
            )
    study.write("tables/comparison.csv", rows)

    mean, variance = md.cumulants.value[:2]
    edges = mean + np.sqrt(variance) * np.linspace(-6, 6, 61)
    centres = (edges[1:] + edges[:-1]) / 2
    densities = [
        pd.DataFrame({"source": source, "stress": centres} | cells("density", density(x, edges)))
        for source, x in series.items()
    ]
    study.write("tables/distribution.csv", pd.concat(densities))

    shown = max(10, round(_TRACE_MEMORIES * md.correlation_time / traces["MD"].dt))
    paths = {source: pd.Series(trace.replicas[0][:shown]) for source, trace in traces.items()}
    table = pd.DataFrame(paths).dropna()
    table.insert(0, "time", traces["MD"].dt * np.arange(len(table)))
    study.write("tables/traces.csv", table)
