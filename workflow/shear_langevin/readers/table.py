"""What every format is reduced to, and what the user may choose from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

MOST_COLUMNS = 10_000


@dataclass(frozen=True)
class Choice:
    """`columns` are names or numbers from 1; `blocks` are numbers from 1, joined in order."""

    columns: tuple[str, ...] = ()
    blocks: tuple[int, ...] = ()
    dt: float | None = None
    skip: int = 0
    stop: int | None = None


@dataclass
class Rows:
    """Some columns of a table. `lines` says where each row is in the file."""

    values: np.ndarray
    lines: np.ndarray
    headers_at: list[int] = field(default_factory=list)  # lines where the header comes again

    def __getitem__(self, kept: Any) -> "Rows":
        return Rows(self.values[kept], self.lines[kept], self.headers_at)

    def __len__(self) -> int:
        return len(self.lines)


@dataclass
class Table:
    """One block of rows, of which only the columns asked for are loaded.

    A column without a name has "". `time_step` is the time per MD step, if the file states it.
    """

    names: list[str]
    load: Callable[[Sequence[int]], Rows]
    time_step: float | None = None
    place: str = "line"
    has_ragged_ends: bool = False  # whether the first and last rows may lie off the stride


@dataclass
class Contents:
    format: str
    tables: list[Table]
    units: str | None = None
    remark: str = ""


@dataclass
class Reading:
    """The replicas taken from one file. `facts` are what the file states about the run."""

    replicas: list[Any]
    dt: float | None
    description: str
    facts: dict[str, Any]


def array_table(names: list[str], columns: Sequence[np.ndarray], place: str) -> Table:
    def load(wanted: Sequence[int]) -> Rows:
        values = np.array([columns[index] for index in wanted], dtype=float).T
        return Rows(values, np.arange(1, len(values) + 1, dtype=np.uint32))

    return Table(names, load, place=place)
