"""What `flow` returns: a table with a row for each state and drive. One state is a table of one."""

import math
import os
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from analysis import Estimate
from analysis.checks.findings import Findings
from md_engine.drives import Drive

from ..model.point import Measured
from ..model.quantities import PHYSICAL_UNITS, QUANTITIES
from ..model.state import FluidState
from ..readers.setup.state_columns import role_of
from ..storage.files import write_text
from .cells import aligned, gravest_first
from .law import StateLaw
from .provenance import model_of
from .result import Preformatted, Result
from .row import Row, quantities_under, remarks

_MOST_PRINTED, _MOST_FINDINGS = 60, 10
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
_WITH_UNITS = {"sigma": "sigma (nm)", "epsilon": "epsilon (K)", "mass": "mass (u)"}
_WITH_UNITS |= {"temperature": "temperature (K)", "cutoff": "cutoff (sigma)"}

Lines = list[tuple[str, object]]


def _number(x: float, digits: int = 12) -> str:
    """Write a large number as a power of ten."""
    return re.sub(r"\.?0*e", "e", f"{x:.{digits - 1}e}") if abs(x) >= 1e6 else f"{x:.{digits}g}"


def _cell(estimate: Estimate | None) -> str:
    if estimate is None:
        return "none"
    return str(estimate) if estimate.value or estimate.error else "0"


def _is_measured(estimate: Estimate | None) -> bool:
    """Tell it from a density that was given, and from a stress that is zero by symmetry."""
    return bool(estimate and (estimate.error or not estimate.replicates))


class Table(Preformatted, Result):
    """The base of `FlowCurve`, `Sweep` and `StateTable`.

    Attributes:
        units: That of each quantity, if they are physical ones.
        trusted, checks, doubts: Over all rows.
        folder: Where the runs lie, or None if they were not kept.
        command: The shell command that repeats it.
    """

    def __init__(
        self,
        states: list[FluidState],
        drives: list[Drive],
        points_of: Callable[[int], list[Measured]],
        error: float,
        folder: Path | None,
    ) -> None:
        """Take `points_of` to read a state's points when needed, since they may outgrow memory."""
        self._states, self._drives, self._points_of = states, drives, points_of
        self.relative_error, self.folder, self.estimates = error, folder, {}
        self.units = dict(PHYSICAL_UNITS) if any(x.substance for x in states) else {}
        self.laws: list[StateLaw] = []
        self.command, self.is_preview = "", False

    def add_laws(self, laws: list[StateLaw]) -> None:
        """Take one for each state."""
        self.laws = laws
        for row, law in enumerate(laws, start=1):
            where = f"row {row}:" if len(laws) > 1 else "for this state,"
            self.findings += tuple(x.after(where) for x in law.findings)

    # What each view adds.

    def _own_lines(self) -> Lines:
        return []

    def _given(self, state: FluidState) -> dict[str, Any]:
        """Return the columns that stand before a state's results."""
        return {}

    title = ""
    _PRINTED: tuple[str, ...] = ("always",)

    # What all of them share.

    def _rows_of(self, index: int) -> list[Row]:
        pairs = zip(self._drives, self._points_of(index), strict=True)
        return [Row.of(drive, x, self._states[index].substance) for drive, x in pairs]

    @property
    def _listed(self) -> list[Drive]:
        """The drives that have rows. Beside oscillations, rest gives only their linear moduli."""
        return [x for x in self._drives if x.period] or self._drives

    def _each_row(self) -> Iterator[tuple[int, dict[str, Any], Row]]:
        for index, state in enumerate(self._states):
            given = self._given(state)
            yield from ((index, given, x) for x in self._rows_of(index))

    def _heading(self, column: str, label: str | None = None) -> str:
        name = column.removeprefix("given_").removesuffix("_error")
        if name not in QUANTITIES and (role := role_of(name)) and not role.unit:
            name = role.option
        return (label or column) + (f" ({self.units[name]})" if name in self.units else "")

    @cached_property
    def _frames(self) -> tuple[Any, Any, list[Findings]]:
        """Read each state once: for its results, for how they were made, and for its findings."""
        import pandas as pd

        results, makings, seen = [], [], set[str]()
        findings: list[Findings] = [()] * len(self._states)
        for index, given, row in self._each_row():
            # Most states give the same evidence, which needs to be kept only once.
            findings[index] += tuple(
                x for x in row.findings if not x.is_evidence or x.name not in seen
            )
            seen |= {x.name for x in row.findings}
            if row.drive not in self._listed:
                continue
            state = self._states[index]
            results.append(given | row.cells() | self._place_of(row))
            own = {"method": row.method, "particles": row.particles}
            own |= {name: row.chosen.get(name) for name in ("dt", "equilibration_steps")}
            lengths = row.making.get("lengths") or [math.nan]
            own |= {"replicas": len(lengths), "shortest": min(lengths), "longest": max(lengths)}
            own["species"] = row.making.get("species", 1)
            bulk, whole = (row.estimates[x] for x in ("pressure", "pressure_with_tail"))
            has_tail = bool(bulk and whole and bulk.value == whole.value)
            kinds = {"at_pressure": state.pressure is not None, "has_tail": has_tail}
            makings.append(model_of(state, row) | own | kinds)
        return pd.DataFrame(results), pd.DataFrame(makings), findings

    @property
    def frame(self) -> Any:
        """The results of `to_frame`, under names without units."""
        return self._frames[0]

    @property
    def makings(self) -> Any:
        """The model and the settings of each row."""
        return self._frames[1]

    def _model_content(self, index: int, rows: list[Row]) -> dict[str, Any] | None:
        """There is none for other programs' files."""
        return model_of(self._states[index], rows[0]) if self.command else None

    def _place_of(self, row: Row) -> dict[str, str]:
        if not self.folder:
            return {}
        return {"folder": os.path.relpath(row.files[0].parent, self.folder) if row.files else ""}

    def to_frame(self) -> Any:
        """A pandas table with a row for each state and drive, as in flow.csv."""
        frame = self.frame.rename(columns=self._heading)
        if not self.command:
            return frame
        model = self.makings.loc[:, "potential":"version"].assign(command=self.command)
        model = model.drop(columns=["density", "pressure"])  # which the results have
        if not self.units:
            model = model.drop(columns=["sigma", "epsilon", "mass"])
        model = model.rename(columns=lambda x: _WITH_UNITS.get(x, x) if self.units else x)
        # A column of the user's keeps its name, and is not repeated.
        taken = {x.lower(): x for x in frame}
        shared = [x for x in model if x.lower() in taken]
        repeated = [x for x in shared if frame[taken[x.lower()]].equals(model[x])]
        model = model.drop(columns=repeated).rename(columns={x: f"model_{x}" for x in shared})
        return frame.join(model)

    def write_csv(self, path: Path) -> None:
        def as_text(x: Any) -> Any:
            """A spreadsheet would run a text that starts like a formula."""
            is_formula = isinstance(x, str) and x[:1] in tuple("=+-@") and not _NUMBER.fullmatch(x)
            return f"'{x}" if is_formula else x

        frame = self.to_frame().map(as_text).rename(columns=as_text)
        write_text(path, frame.to_csv(index=False, float_format="%.10g"))

    def grid(self) -> list[list[str]]:
        """The cells of the printed table, below a row of headings."""
        rows = [x for x in self._each_row() if x[2].drive in self._listed]
        given, place = rows[0][1], list(rows[0][2].place)
        if given and not any(x.peak_rate for x in self._drives):
            place = []
        shown = [
            x
            for x in quantities_under(self._listed[0])
            if x.printed in self._PRINTED
            and any(_is_measured(y.estimates[x.name]) for *_, y in rows)
        ]
        if any(y.estimates["pressure_in_box"] for *_, y in rows):  # `pressure` then has its tail
            is_given = any(x.pressure is not None for x in self._states) and len(self._states) > 1
            shown = [
                x for x in shown if x.name not in ("pressure_with_tail", "pressure" * is_given)
            ]
        head = ["row"] * bool(given) + [self._heading(x).replace("given_", "given ") for x in given]
        head += [
            self._heading(x.name, x.label) for x in (*map(QUANTITIES.__getitem__, place), *shown)
        ]
        has_methods = bool(given) and len({x.method for *_, x in rows if x.drive.is_at_rest}) > 1
        table = [[*head, *["method"] * has_methods, "trusted"]]
        for index, columns, row in rows:
            line = [str(index + 1)] * bool(given)
            line += [
                "" if x is None else _number(x, 6) if isinstance(x, float) else str(x)
                for x in columns.values()
            ]
            line += [_number(row.place[name]) for name in place]
            line += [_cell(row.estimates[x.name]) for x in shown]
            table.append([*line, *[row.method] * has_methods, "yes" if row.trusted else "no"])
        return table

    def _table_lines(self) -> Lines:
        if len(self._states) * len(self._listed) > _MOST_PRINTED:
            frame = self.frame
            return [("points", f"{len(frame):,}, of which {frame.trusted.sum():,} are trusted")]
        table = self.grid()
        keys = 2 if self._listed[0].period and table[0][0] != "row" else 1
        return list(
            zip(aligned([x[:keys] for x in table]), aligned([x[keys:] for x in table]), strict=True)
        )

    def further_lines(self) -> Lines:
        lines = self._own_lines()
        if len(self._states) == 1 and (shares := self._states[0].composition):
            lines.append(("composition", ", ".join(f"{k} {x:.4g}" for k, x in shares.items())))
        if self.units and (reduced := reduced_state(self._states)):
            lines.append(("reduced", reduced))
        for row, law in enumerate(self.laws[:_MOST_PRINTED], start=1):
            lines.append(("law" + f" of row {row}" * (len(self.laws) > 1), law))
        return lines

    def __repr__(self) -> str:
        if self.is_preview:
            done = sum(x.is_settled for k in range(len(self._states)) for x in self._points_of(k))
            count = len(self._states) * len(self._drives)
            text = f"dry run  {done:,} of {count:,} points are finished, and nothing was run"
            return text + (f"\nreduced  {reduced_state(self._states)}" if self.units else "")
        lines = self._table_lines() + self.further_lines()
        if self.folder:
            lines.append(("folder", self.folder))
        lines += self._verdict_rows().items()
        noted = remarks(gravest_first(self.findings))
        for kind, texts in (("doubt", self.doubts), ("remark", noted)):
            most = _MOST_FINDINGS if len(self._states) > 1 else len(texts)
            lines += [(f"{kind} {k}", text) for k, text in enumerate(texts[:most], start=1)]
            if len(texts) > most:
                lines.append((f"more {kind}s", f"{len(texts) - most:,}, which flow.csv has"))
        return "\n".join(aligned([[name, str(value)] for name, value in lines]))


def reduced_state(states: list[FluidState]) -> str:
    """Say what states in physical units are in reduced ones, where a wrong unit stands out."""
    sound, parts = [x for x in states if not x.fault], []
    for words, values in (
        ("T = {}", [x.options.temperature for x in sound]),
        ("density = {}", [x.options.density for x in sound]),
        ("pressure = {}", [x.pressure for x in sound]),
        ("cut-off = {} σ", [x.options.cutoff for x in sound]),
    ):
        if known := [x for x in values if x is not None]:
            ends = dict.fromkeys(f"{x:.4g}" for x in (min(known), max(known)))
            parts.append(words.format(" to ".join(ends)))
    if any(x.composition for x in sound):
        parts.append("each by the σ, ε and mass of its first species")
    return ", ".join(parts)
