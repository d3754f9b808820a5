"""`stats`."""

from ..storage.files import to_json
from .options import (
    Block,
    Column,
    Files,
    Interval,
    Json,
    Skip,
    Stop,
    Tensor,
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
    tensor: Tensor = False,
    json: Json = False,
) -> None:
    """The mean, variance, skewness and excess kurtosis of a stress series, with standard errors."""
    loaded = load_and_tell(files, choose(column, block, dt, skip, stop, tensor))
    series = loaded.series
    if series.coarseness:
        series.warn(f"{series.coarseness}. These statistics hold if its rows are instantaneous")
    for fact in loaded.facts.values():
        if fact.doubt and not fact.is_sure_if_reduced and fact.origin != "user":
            series.warn(f"may not be what it seems: {fact.doubt}")
    result = {"samples": series.samples, "replicas": len(series.replicas), **series.statistics}
    if not json:
        print_rows(result)
        return
    result |= {
        "cumulants": [series.cumulants[n] for n in range(4)],
        "dt": series.dt if loaded.has_times else None,
        "sources": series.sources,
        "doubts": series.doubts,
        "warnings": series.notes,
    }
    print(to_json(result), end="")
