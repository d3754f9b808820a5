"""`read_series`."""

from analysis import Series

from ..measuring.inputs import Blocks, Columns, Data, read, series_of
from ..model.options.reading import ReadingOptions


def read_series(
    paths: Data,
    *,
    column: Columns = (),
    block: Blocks = (),
    dt: float | None = None,
    skip: int = 0,
    stop: int | None = None,
    tensor: bool = False,
) -> Series:
    """Read files of any supported format into an `analysis.Series`, in their own units.

    Args:
        paths: One file, or a list of replicas.
        column, block, dt, skip, stop, tensor: As for `stats`. `dt` is required unless the files
            state their times.
    """
    loaded = read(paths, ReadingOptions.among(locals()))
    loaded.require_times()
    return series_of(loaded)
