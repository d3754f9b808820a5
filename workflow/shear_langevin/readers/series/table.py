"""What every format is reduced to, and what the user may choose from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.checks.findings import Finding, Findings
from analysis.green_kubo.mobility import Mobility

from ...model.spec import RunSpec
from ..facts.fact import Fact
from ..facts.meanings import Meaning, of_name

if TYPE_CHECKING:
    from analysis.green_kubo.given_correlation import Records

MOST_COLUMNS = 10_000


@dataclass
class Rows:
    """Some columns of a table. `lines` says where each row is in the file."""

    values: np.ndarray
    lines: np.ndarray
    headers_at: list[int] = field(default_factory=list)  # lines where the header comes again
    passed_over: dict[int, str] = field(default_factory=dict)  # lines of text among the rows

    def __getitem__(self, kept: Any) -> "Rows":
        return Rows(self.values[kept], self.lines[kept], self.headers_at, self.passed_over)

    def __len__(self) -> int:
        return len(self.lines)


@dataclass(frozen=True)
class Stage:
    """Where a run stands in its log.

    `start` counts the fresh starts before it, and `number` the changes of the set-up. It `is_first`
    if it follows such a change. `stride` is the steps between its rows.
    """

    start: int
    number: int
    is_first: bool
    stride: float | None


@dataclass
class FileTable:
    """One block of rows, of which only the columns asked for are loaded.

    A column without a name has "". `time_step` is the time per MD step, if the file states it, and
    `facts` are whatever else it states of this block. `preamble` is the text above the rows.
    `setup` is as in a `Reading`, and `joining` adds to it if this block follows another. The
    names `may_be_title` if they are words between spaces, of which some mean nothing to us.

    The file of a LAMMPS fix has the `thermo` tables of its runs, and its `origin` in words. One of
    autocorrelations has no columns, and is read by `correlate`.
    """

    names: list[str]
    load: Callable[[Sequence[int]], Rows]
    time_step: float | None = None
    place: str = "line"
    has_ragged_ends: bool = False  # whether the first and last rows may lie off the stride
    has_crashed: bool = False
    facts: dict[str, Fact] = field(default_factory=dict)
    meanings: list[Meaning] = field(default_factory=list)
    preamble: str = ""
    setup: Findings = ()
    joining: Findings = ()
    may_be_title: bool = False
    stage: Stage | None = None
    thermo: "list[FileTable]" = field(default_factory=list)
    origin: str = ""
    correlate: "Callable[[], Reading] | None" = None

    def __post_init__(self) -> None:
        self.meanings = self.meanings or [of_name(name) for name in self.names]


@dataclass
class Contents:
    format: str
    tables: list[FileTable]
    caveat: str = ""  # what holds for every file of this format


@dataclass
class Reading:
    """The simultaneous series taken from one file, of which the last `diagonal` are combinations
    of P_xx, P_yy and P_zz. A file of autocorrelations gives `correlation` instead.

    `facts` are what a viscosity needs, and `findings` hold for every result. One of our own files
    has its `attributes` and all that it `recorded`; for MD its `run`, and at rest the `mobility`.
    A log may show the `diffusion` constant instead.
    `monitored` are the records beside the stress that must be steady. `setup` is what the file
    shows of how the run was made, which bears on a viscosity or a model but not on the statistics
    of a column. `bias` is the relative error that `flow`'s comparisons add to the viscosity.
    """

    replicas: list[Any]
    description: str
    facts: dict[str, Fact]
    names: list[str] = field(default_factory=lambda: ["P_yx"])
    diagonal: int = 0
    attributes: dict[str, Any] = field(default_factory=dict)
    run: RunSpec | None = None
    recorded: dict[str, Any] = field(default_factory=dict)
    monitored: dict[str, Any] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    correlation: "Records | None" = None
    setup: Findings = ()
    mobility: Mobility | None = None
    diffusion: float | None = None
    bias: float = 0.0

    @property
    def dt(self) -> float | None:
        return self.facts["dt"].value if "dt" in self.facts else None

    @property
    def dimensions(self) -> int:
        """Three, unless the file shows otherwise."""
        return int(self.facts["dimensions"].value) if "dimensions" in self.facts else 3


def array_table(names: list[str], columns: Sequence[np.ndarray], place: str) -> FileTable:
    def load(wanted: Sequence[int]) -> Rows:
        values = np.array([columns[index] for index in wanted], dtype=float).T
        return Rows(values, np.arange(1, len(values) + 1, dtype=np.uint32))

    return FileTable(names, load, place=place)
