"""Arrays in NumPy files and in memory, and columns that stay on disk."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from analysis.checks.findings import Findings, unchecked

from ...model.options.reading import ReadingOptions
from ...storage.pinned import FOR_INPUTS, Pinned
from ..facts.fact import Fact
from ..facts.meanings import Meaning
from ..series import columns
from ..series.table import MOST_COLUMNS, Contents, Reading, array_table
from ..series.timing import describe_dt, resolve_dt

MOST_NPY_ROWS = 10**9


class LazyColumn:
    """One column of an array on disk, between two rows, read only as it is sliced."""

    def __init__(
        self, data: Any, entry: tuple[int, ...], choice: ReadingOptions, origin: object
    ) -> None:
        self.data, self.entry, self.origin = data, entry, origin
        self.rows = range(len(data))[choice.skip : choice.stop]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: slice) -> np.ndarray:
        rows = self.rows[index]
        try:
            part = slice(rows.start, rows.stop, rows.step)
            values = np.asarray(self.data[(part, *self.entry) if self.entry else part], float)
        except OSError as error:
            raise ValueError(f"{self.origin} is damaged ({error})") from error
        if not (finite := np.isfinite(values)).all():
            row = int(finite.argmin())
            raise ValueError(f"{self.origin}: row {rows[row] + 1} holds {values[row]}")
        return values

    @property
    def span(self) -> str:
        return f"rows {self.rows.start + 1:,} to {self.rows.stop:,} ({len(self):,} rows)"


class _NpyVector:
    """Maps the file anew for each slice, so that what has been read does not stay resident."""

    def __init__(self, file: Pinned, data: np.memmap) -> None:
        self.file, self.length, self.dtype, self.offset = file, data.size, data.dtype, data.offset

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> np.ndarray:
        with self.file.raw() as handle:
            return np.array(np.memmap(handle, self.dtype, "r", self.offset, self.length)[index])


@dataclass(frozen=True, eq=False)
class InMemory:
    """An array, a pandas table, or the simultaneous series of one run in a `Series`."""

    name: str
    data: Any
    dt: float | None = None
    findings: Findings = ()

    def __str__(self) -> str:
        return self.name


def read_memory(given: InMemory, choice: ReadingOptions) -> Contents | Reading:
    data = given.data
    if hasattr(data, "columns"):
        numbers = data.reset_index(drop=not data.index.name).select_dtypes("number")
        names = [str(name) for name in numbers.columns]
        return Contents("table", [array_table(names, list(numbers.to_numpy(float).T), "row")])
    if given.dt is None:
        return _read_array(np.asarray(data), np.ravel(data), given, choice)
    reading = _of_vectors(data, given, choice, Fact(given.dt, "user", "the series' own"))
    reading.findings += given.findings
    return reading


def _of_vectors(
    vectors: list, origin: object, choice: ReadingOptions, dt: Fact | None = None
) -> Reading:
    columns.choose([""], [Meaning()], choice.column)
    replicas = [LazyColumn(vector, (), choice, origin) for vector in vectors]
    sign = unchecked("column and sign", "the array is taken for P_yx, which is minus the stress")
    facts = {"column": Fact("the shear stress", "assumed", "the only column", findings=(sign,))}
    facts |= resolve_dt(dt, choice.dt)
    reading = Reading(replicas, f"array, {replicas[0].span}, {describe_dt(facts)}", facts)
    if len(replicas) > 1:
        reading.names = [f"component {number}" for number in range(1, len(replicas) + 1)]
    return reading


def read_npy(path: Path, choice: ReadingOptions) -> Contents | Reading:
    file = Pinned(path, share=FOR_INPUTS)
    try:
        data = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError) as error:
        raise ValueError(f"it is not a whole .npy array of numbers ({error})") from error
    return _read_array(data, _NpyVector(file, data), path, choice)


def _read_array(data: Any, flat: Any, origin: object, choice: ReadingOptions) -> Contents | Reading:
    names = list(data.dtype.names or [])
    kinds = {data.dtype[name].kind for name in names} or {data.dtype.kind}
    is_tensor = not names and data.ndim == 3 and data.shape[1:] in ((2, 2), (3, 3))
    if not kinds <= set("fiu") or not (is_tensor or data.ndim in ((1,) if names else (1, 2))):
        raise ValueError(
            "it must be an array of real numbers of shape (rows,), (rows, columns) or "
            f"(rows, 3, 3), not {data.dtype}{data.shape}"
        )
    if max(data.shape) > MOST_NPY_ROWS:
        raise ValueError(f"it has over {MOST_NPY_ROWS:.0e} rows, the limit; use H5MD")
    if is_tensor:
        entries = list(np.ndindex(data.shape[1:]))
        names = ["P" + "xyz"[row] + "xyz"[column] for row, column in entries]
        table = array_table(names, [data[:, *entry] for entry in entries], "row")
        if data.shape[1] == 2:
            table.facts["dimensions"] = Fact(2, "file", "the tensors are 2 × 2")
        return Contents("NumPy array of tensors", [table])
    if not names and data.size == max(data.shape):
        return _of_vectors([flat], origin, choice)
    # Time runs along the longer axis.
    values = [data[name] for name in names] or list(data.T if len(data) >= data.shape[1] else data)
    if len(values) > MOST_COLUMNS:
        raise ValueError(f"it has {len(values):,} columns, past the limit of {MOST_COLUMNS:,}")
    return Contents("NumPy array", [array_table(names or [""] * len(values), values, "row")])
