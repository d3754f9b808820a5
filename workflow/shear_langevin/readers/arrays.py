"""NumPy files, and columns that stay on disk."""

from pathlib import Path
from typing import Any

import numpy as np

from . import columns
from .facts import Fact
from .meanings import Meaning
from .table import MOST_COLUMNS, Choice, Contents, Reading, array_table
from .timing import describe_dt, settle_dt

MOST_NPY_ROWS = 10**9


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

    @property
    def span(self) -> str:
        return f"rows {self.rows.start + 1:,} to {self.rows.stop:,} ({len(self):,} rows)"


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
        return Contents("NumPy array of tensors", [table])
    if not names and data.size == max(data.shape):
        columns.choose([""], [Meaning()], choice.columns)
        replica = Stored(_NpyVector(path, data.size), (), choice, path)
        facts = {"column": Fact("the shear stress", "assumed", "the only column")}
        facts |= settle_dt(None, choice.dt)
        return Reading([replica], f"NumPy array, {replica.span}, {describe_dt(facts)}", facts)
    # Time runs along the longer axis.
    values = [data[name] for name in names] or list(data.T if len(data) >= data.shape[1] else data)
    if len(values) > MOST_COLUMNS:
        raise ValueError(f"it has {len(values):,} columns, past the limit of {MOST_COLUMNS:,}")
    return Contents("NumPy array", [array_table(names or [""] * len(values), values, "row")])
