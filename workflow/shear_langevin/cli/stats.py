"""`stats`."""

from ..files import to_json
from .options import (
    Block,
    Column,
    Files,
    Interval,
    Json,
    Skip,
    Stop,
    choose,
    load_and_tell,
    print_rows,
)


def stats(
    files: Files,
    column: Column = None,
    block: Block = None,
    dt: Interval = None,
    skip: Skip = 0,
    stop: Stop = None,
    json: Json = False,
) -> None:
    """The mean, variance, skewness and excess kurtosis of a stress series, with standard errors."""
    loaded = load_and_tell(files, choose(column, block, dt, skip, stop))
    series = loaded.series
    if series.autocorrelation.value[1] < 0.3:
        series.warn(
            "is sampled more coarsely than its correlation time. These statistics hold if its rows "
            "are instantaneous values, but it is too coarse for a fit"
        )
    result = {"samples": series.samples, "replicas": len(series.replicas), **series.statistics}
    if not json:
        print_rows(result)
        return
    result |= {
        "cumulants": [series.cumulants[n] for n in range(4)],
        "dt": series.dt if loaded.has_times else None,
        "sources": series.sources,
        "warnings": series.notes,
    }
    print(to_json(result), end="")
