"""`stats`."""

from ..measuring.inputs import Blocks, Columns, Data, read
from ..model.options.reading import ForStatistics
from ..results.result import plot_path
from ..results.stats import Stats
from ..storage.files import PathLike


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
    loaded = read(files, ForStatistics.among(locals()), picture)
    result = Stats(loaded)
    loaded.warn_further(result.findings)
    result.try_to_plot(picture)
    return result
