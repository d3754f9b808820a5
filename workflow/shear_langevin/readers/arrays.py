"""NumPy and H5MD files."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .. import h5md
from . import columns
from .table import MOST_COLUMNS, Choice, Contents, Reading, Rows, array_table
from .timing import even_interval, settle_dt

MOST_NPY_ROWS = 10**9
MOST_H5MD_ROWS = 10**11


class Stored:
    """One column of an array on disk, between two rows, read only as it is sliced."""

    def __init__(self, data: Any, entry: tuple[int, ...], choice: Choice, origin: Path) -> None:
        self.data, self.entry, self.origin = data, entry, origin
        self.rows = range(len(data))[choice.skip : choice.stop]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: slice) -> np.ndarray:
        rows = self.rows[index]
        try:
            values = np.asarray(
                self.data[slice(rows.start, rows.stop, rows.step), *self.entry], float
            )
        except OSError as error:
            raise ValueError(f"{self.origin} is damaged ({error})") from error
        if not (finite := np.isfinite(values)).all():
            row = int(finite.argmin())
            raise ValueError(f"{self.origin}: row {rows[row] + 1} holds {values[row]}")
        return values


class _NpyVector:
    """Maps the file anew for each slice, so that what has been read does not stay resident."""

    def __init__(self, path: Path, length: int) -> None:
        self.path, self.length = path, length

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> np.ndarray:
        return np.array(np.load(self.path, mmap_mode="r").reshape(-1)[index])


def read_npy(path: Path, choice: Choice) -> Contents | Reading:
    try:
        data = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError) as error:
        raise ValueError(f"it is not a whole .npy array of numbers ({error})") from error
    names = list(data.dtype.names or [])
    kinds = {data.dtype[name].kind for name in names} or {data.dtype.kind}
    if not kinds <= set("fiu") or data.ndim not in ((1,) if names else (1, 2)):
        raise ValueError(
            f"it must be a 1-D or 2-D array of real numbers, not {data.dtype}{data.shape}"
        )
    if max(data.shape) > MOST_NPY_ROWS:
        raise ValueError(f"it has over {MOST_NPY_ROWS:.0e} rows, the limit; use H5MD")
    if not names and data.size == max(data.shape):
        columns.choose([""], choice.columns)
        replica = Stored(_NpyVector(path, data.size), (), choice, path)
        dt, timing = settle_dt(None, choice.dt)
        return Reading([replica], dt, f"NumPy array, {_span(replica)}, {timing}", {})
    # Time runs along the longer axis.
    values = [data[name] for name in names] or list(data.T if len(data) >= data.shape[1] else data)
    if len(values) > MOST_COLUMNS:
        raise ValueError(f"it has {len(values):,} columns, past the limit of {MOST_COLUMNS:,}")
    return Contents("NumPy array", [array_table(names or [""] * len(values), values, "row")])


def _span(replica: Stored) -> str:
    return f"rows {replica.rows.start + 1:,} to {replica.rows.stop:,} ({len(replica):,} rows)"


def _observables(file: h5py.File) -> dict[str, tuple[h5py.Group, tuple[int, ...]]]:
    found = {}

    def visit(name: str, item: Any) -> None:
        value = item.get("value") if isinstance(item, h5py.Group) else None
        if isinstance(value, h5py.Dataset) and value.ndim and value.dtype.kind in "fiu":
            shape = value.shape[1:]
            for entry in np.ndindex(shape if np.prod(shape) <= 9 else (0,)):
                axes = "".join(
                    "xyz"[k] if len(shape) == 2 and max(shape) <= 3 else str(k + 1) for k in entry
                )
                found[f"{name}_{axes}" if np.prod(shape) > 1 else name] = item, entry

    if "h5md" not in file or not isinstance(file.get("observables"), h5py.Group):
        raise ValueError("it is HDF5, but not H5MD with an /observables group")
    file["observables"].visititems(visit)
    return found


def _interval(element: h5py.Group, rows: range) -> tuple[float | None, str | None]:
    """H5MD stores either every time, or just the interval."""
    clock = element.get("time", element.get("step"))
    if clock is None:
        return None, None
    if clock.ndim == 0:
        interval = float(clock[()])
    elif len(clock) != len(element["value"]):
        raise ValueError(
            f"{element.name} has {len(clock)} times for {len(element['value'])} values"
        )
    else:
        times = np.asarray(clock[rows.start : rows.stop], dtype=float)
        numbered = Rows(times[:, None], np.arange(rows.start, rows.stop) + 1)
        interval = even_interval(numbered, "row", is_count="time" not in element)
    return (interval, h5md.text(clock.attrs.get("unit"))) if "time" in element else (None, None)


def read_h5md(path: Path, choice: Choice) -> Reading:
    file = h5md.open_file(path)  # stays open for as long as a replica refers to it
    try:
        facts, observables = h5md.read_parameters(file), _observables(file)
    except (KeyError, RuntimeError, OSError) as error:
        raise ValueError(f"it is a damaged HDF5 file ({error})") from error
    names = list(observables)
    asked = choice.columns or ((h5md.STRESS,) if facts else ())
    chosen = [names[index] for index in columns.choose(names, asked)]
    replicas, intervals = [], set()
    for name in chosen:
        element, entry = observables[name]
        if len(element["value"]) > MOST_H5MD_ROWS:
            raise ValueError(f"it has over {MOST_H5MD_ROWS:.0e} rows, the limit")
        replicas.append(Stored(element["value"], entry, choice, path))
        intervals.add(_interval(element, replicas[-1].rows))
    if len(intervals) > 1:
        raise ValueError(f"{' and '.join(chosen)} are sampled at different intervals")
    interval, time_unit = intervals.pop()
    dt, timing = settle_dt(interval, choice.dt)
    stated = {"stress_unit": h5md.text(element["value"].attrs.get("unit"))}
    stated["time_unit"] = time_unit if dt == interval else None
    facts |= {key: value for key, value in stated.items() if value}
    listed = ", ".join(f'"{name}"' for name in chosen)
    return Reading(replicas, dt, f"H5MD, column {listed}, {_span(replicas[0])}, {timing}", facts)
