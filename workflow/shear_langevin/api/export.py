"""`export`."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..options.reading import ReadingOptions
from ..readers.series.loading import Replicas
from ..readers.setup.potentials import parameters_of
from ..storage import origin_file
from ..storage.files import atomic, require_space
from ..storage.fluid import is_oscillating
from ..storage.frame_formats import FRAME_FORMATS, export_frames
from ..storage.h5md import PinnedFile, read_parameters
from ..storage.md_file import last_state
from .checks import origin_of_runs
from .inputs import Blocks, Columns, Data, PathLike, read

_ROWS_AT_ONCE = 2**16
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
        file: One of what `stats` takes.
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
    if suffix != ".csv":  # `skip` and `stop` then count frames
        options = replace(options, skip=0, stop=None)
    loaded = read(file, options, path, may_oscillate=True)
    if len(loaded.readings) > 1 or loaded.readings[0].correlation:
        raise ValueError("export takes one time series at a time")
    if path.is_file() and path.stat().st_size and not force:
        raise ValueError(f"{path} exists; choose another name, or --force to replace it")
    if suffix == ".csv":
        _write_csv(loaded, path, int(skip))
        origin_file.write(path, origin_of_runs(loaded))
    elif suffix in _PICTURES:
        if loaded.run.get("kind") != "md":
            raise ValueError(
                f"{loaded.name} is no result of `md`, so it holds no particles to draw"
            )
        draw_state(file.source if hasattr(type(file), "source") else Path(file), path)
    elif not loaded.run.get("trajectory_every"):
        raise ValueError(f"{loaded.name} holds no frames; `md --trajectory-every K` stores them")
    else:
        held = file.source if hasattr(type(file), "source") else PinnedFile(Path(file))
        export_frames(held, path, slice(int(skip), stop and int(stop)))
    return path


def draw_state(source: Path | PinnedFile, path: Path) -> None:
    from ..figures.snapshot import plot_state

    with (PinnedFile(source) if isinstance(source, Path) else source).open() as file:
        run, state = read_parameters(file), last_state(file)
    if state is None:
        raise ValueError(f"{source} holds no last state, since it was cut from a longer run")
    plot_state(parameters_of(run), state, path)


def _write_csv(loaded: Replicas, path: Path, skip: int) -> None:
    reading = loaded.readings[0]
    stress, time = (
        f" ({unit})" if unit not in (None, "lj") else "" for unit in loaded.stated_units
    )
    # A spreadsheet would run a name that starts like a formula.
    header = [("'" if name[0] in "=+-@" else "") + name + stress for name in reading.names]
    header += ["strain"] * is_oscillating(run := loaded.run)
    rows = len(reading.replicas[0])
    first = skip + bool(loaded.run)  # our own first sample comes one interval after the start
    require_space(path, 20 * rows * (len(header) + 1))
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time" + time] * loaded.has_times + header)
        for start in range(0, rows, _ROWS_AT_ONCE):
            columns = [x[start : start + _ROWS_AT_ONCE].tolist() for x in reading.replicas]
            if reading.dt:
                times = reading.dt * (first + start + np.arange(len(columns[0])))
                columns.insert(0, [f"{time:.14g}" for time in times.tolist()])
                if is_oscillating(run):
                    strains = run["strain_amplitude"] * np.sin(run["frequency"] * times)
                    columns.append(strains.tolist())
            writer.writerows(zip(*columns, strict=True))
