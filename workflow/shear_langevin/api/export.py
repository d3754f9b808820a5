"""`export`."""

from dataclasses import replace
from pathlib import Path

from ..measuring.checks import origin_of_runs
from ..measuring.inputs import Blocks, Columns, Data, read
from ..model.options.reading import ReadingOptions
from ..results.series_file import write_series
from ..results.startup import startup_of
from ..storage import origin_file
from ..storage.files import PathLike, write_text
from ..storage.frame_formats import FRAME_FORMATS, export_frames
from ..storage.h5md import PinnedFile

_PICTURES = (".png", ".pdf", ".svg")


def export(
    file: Data,
    output: PathLike,
    *,
    column: Columns = None,
    block: Blocks = None,
    dt: float | None = None,
    skip: int = 0,
    stop: int | None = None,
    tensor: bool = False,
    force: bool = False,
) -> Path:
    """Write a series as CSV, or the frames of a run for other programs, or a picture of it.

    Args:
        file: One of what `stats` takes, or a result of `startup` for its growth of the stress.
        output: The file to write, whose path is returned: .csv for the time and the stress;
            .xyz (extended) or .lammpstrj for the frames that `trajectory_every` stored; .png, .pdf
            or .svg for a picture of a run's last state.
        column, block, dt, skip, stop, tensor: As for `stats`. Of frames, `skip` and `stop` count
            those.
        force: Replace a file of that name.
    """
    path = Path(output)
    if (suffix := path.suffix.lower()) not in (".csv", *FRAME_FORMATS, *_PICTURES):
        raise ValueError(
            f"the output must end in .csv, .xyz, .lammpstrj, .png, .pdf or .svg, unlike {path}"
        )
    options = ReadingOptions.among(locals())
    if started := startup_of(file):
        if suffix != ".csv" or options != ReadingOptions():
            raise ValueError("start-ups are exported whole, to a .csv file")
        _require_free(path, force)
        write_text(path, started.growth().to_csv(index=False, float_format="%.10g"))
        return path
    if suffix != ".csv":  # `skip` and `stop` then count frames
        options = replace(options, skip=0, stop=None)
    loaded = read(file, options, path)
    if len(loaded.readings) > 1 or loaded.readings[0].correlation:
        raise ValueError("export takes one time series at a time")
    _require_free(path, force)
    if suffix == ".csv":
        write_series(loaded, path, int(skip))
        origin_file.write(path, origin_of_runs(loaded))
    elif suffix in _PICTURES:
        if not loaded.run:
            raise ValueError(
                f"{loaded.name} is no result of `md`, so it holds no particles to draw"
            )
        from ..figures.snapshot import draw_state

        draw_state(file.source if hasattr(type(file), "source") else Path(file), path)
    elif not (loaded.run and loaded.run.recording and loaded.run.recording.trajectory_every):
        raise ValueError(f"{loaded.name} holds no frames; `md --trajectory-every K` stores them")
    else:
        held = file.source if hasattr(type(file), "source") else PinnedFile(Path(file))
        export_frames(held, path, slice(int(skip), stop and int(stop)))
    return path


def _require_free(path: Path, force: bool) -> None:
    if path.is_file() and path.stat().st_size and not force:
        raise ValueError(f"{path} exists; choose another name, or --force to replace it")
