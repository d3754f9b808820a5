"""A LAMMPS log and the files that its fixes wrote, read as one run."""

import gzip
import math
import re
import zlib
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from ....model.options.reading import ReadingOptions
from ....storage.decoding import LARGEST_TEXT, read_text
from ....storage.remarks import gathering, note
from ...facts.fact import Fact
from ...facts.meanings import Meaning, of_name
from ...series import blocks, columns
from ...series.table import Contents, FileTable, Reading, Rows
from ...text.delimited import parse_table
from . import definitions, fixes
from .log import Log
from .script import Fix, Script, number
from .setup import flows

_LOG_NAME = re.compile(r"(?i)log|lammps|\.(out|o\d+)(\.gz)?$")
_NAMED = re.compile(rb"(?:file|append)[\s&]+[\"']?(?:\S*/)?([^\s\"']+)")
_PRINTED = re.compile(r"\$\{(\w+)\}|\$\((.*?)(?::[^:]*)?\)(?=[\s,;]|$)|\$(\w)")
_COLLISION_STEPS = 20  # closer samples add nothing to a mean


class NotItsFileError(ValueError):
    """A file has the name that a log shows, but is of another run."""


@dataclass(eq=False)
class Output:
    """The file of a `fix`, which was in force in these `runs` of a log.

    `sharers` are all the log's outputs that add to the same file, in order, with this one.
    """

    fix: Fix
    log: Log
    runs: list[int]
    sharers: list["Output"] = field(default_factory=list)
    is_verified: bool = False

    @property
    def name(self) -> str:
        return (self.fix.after("file") or self.fix.after("append"))[0]

    @property
    def script(self) -> Script:
        return self.log.scripts[self.runs[-1]]

    @property
    def is_correlation(self) -> bool:
        return self.fix.style.startswith("ave/correlate")

    @property
    def is_average(self) -> bool:
        return self.fix.style == "ave/time" and self.fix.words[1] != "1"

    @property
    def stride(self) -> float:
        """The steps between its rows or its lags."""
        return number(self.fix.words[2 * (self.fix.style == "ave/time")]) or math.inf

    @cached_property
    def values(self) -> list[str]:
        if self.fix.style == "print":
            text = re.split(r" (?:file|append|screen|title) ", " ".join(self.fix.words[1:]))[0]
            return [x or f"v_{a}{b}" for a, x, b in _PRINTED.findall(text)]
        names = [x for x in self.fix.words if re.match(r"[vcf]_", x) and x != self.name]
        is_vector = self.fix.after("mode")[:1] == ["vector"]
        expanded = (
            [f"{x.removesuffix('[*]')}[{k}]" for k in range(1, 7)]
            if is_vector or "[*]" in x
            else [x]
            for x in names
        )
        return [x for group in expanded for x in group]

    def meaning(self, name: str) -> Meaning:
        if name not in self.values and not re.match(r"[vcf]_", name):
            return of_name(name)
        is_running = self.fix.style == "ave/time" and self.fix.after("ave")[:1] not in ([], ["one"])
        return definitions.meaning(name, self.script, self.is_average, is_running)

    def coarseness(self, run: int, choice: ReadingOptions) -> float:
        script, stride = self.log.scripts[run], self.stride
        if self.is_correlation and (flows(script) or not choice.takes_correlations):
            return math.inf
        if self.is_average and flows(script) and choice.wants_only_mean_of_shear:
            stride = max(number(self.fix.words[0]) or stride, _COLLISION_STEPS + 1)
        stride *= 1.01 if self.is_correlation else 1  # a series allows more checks
        return _coarseness(self.values, [*map(self.meaning, self.values)], stride, script, choice)

    def path_beside(self, log: Path) -> Path | None:
        places = (log.parent / x for x in (self.name, Path(self.name).name, f"{self.name}.gz"))
        return next((x for x in places if x.is_file()), None)

    def tables(self, path: Path, log: Path, choice: ReadingOptions) -> dict[int, FileTable]:
        """Read its part of the file as a table for each run, or as one that stands for them all."""
        parts = _appended_parts(read_text(path))
        if len(parts) == len(self.sharers):
            found = self._tables(parts[self.sharers.index(self)], path, choice)
            if not self.is_verified and len(parts) == 1:
                _require_last_writer(log, path)
            return found
        fitting = []
        for part in parts:
            with suppress(NotItsFileError):
                fitting.append(self._tables(part, path, choice))
        if len(fitting) != 1:
            raise NotItsFileError(f"{len(fitting)} of its {len(parts)} parts fit this run's steps")
        return fitting[0]

    def _tables(self, text: str, path: Path, choice: ReadingOptions) -> dict[int, FileTable]:
        thermo = [self.log.tables[k] for k in self.runs]
        if (title := re.match(r".* for fix (\S+)\n", text[:200])) and title[1] != self.fix.name:
            raise NotItsFileError(f"it was written by a fix {title[1]}")
        origin = f"LAMMPS log with {path}, from its fix {self.fix.name}"
        shared = replace(blocks.merged(thermo), thermo=thermo, has_ragged_ends=False, origin=origin)
        shared.facts = {name: x for name, x in shared.facts.items() if name != "dt"}
        if step := self.script.time_step:
            shared.facts["dt"] = Fact(self.stride * step, "file", f"steps of {step:g}")
        if self.is_correlation:
            self._require_same_start(text)
            samples = sum(self.log.scripts[k].steps for k in self.runs) / self.stride
            rows = Rows(np.empty((0, 0)), np.arange(1, 2 + min(samples, 2**24)))
            correlate = partial(self._correlations, text, choice, shared.facts.get("dt"))
            return {self.runs[-1]: replace(shared, load=lambda _: rows, correlate=correlate)}
        found = fixes.parse_fix_output(text, choice) if fixes.is_fix_output(text) else None
        (own,) = found.tables if isinstance(found, Contents) else [parse_table(text)]
        names = ["TimeStep"] * (self.fix.style == "ave/time") + self.values
        names = names if len(names) == len(own.names) else own.names
        meanings = [*map(self.meaning, names)]
        # Columns are still picked by the names in the file.
        names = [x or y for x, y in zip(own.names, names, strict=True)]
        table = replace(shared, names=names, meanings=meanings, load=own.load, place=own.place)
        return self._by_run(table)

    def _correlations(self, text: str, choice: ReadingOptions, dt: Fact | None) -> Reading:
        known = fixes.Known(self.meaning, self.values, dt)
        reading = fixes.parse_correlations(text, choice, known)
        assert reading.correlation
        means = reading.correlation.means / (number("".join(self.fix.after("prefactor")[:1])) or 1)
        reading.correlation = replace(reading.correlation, means=means)
        reading.facts.pop("prefactor", None)
        return reading

    def _by_run(self, table: FileTable) -> dict[int, FileTable]:
        spans = [_column(x, Meaning("step"))[0] for x in table.thermo]
        if not len(steps := _column(table, Meaning("step"))[0]) or not all(map(len, spans)):
            return {self.runs[-1]: table}
        self._require_same_end(steps[-1])
        for meaning in (x for x in table.meanings if x.is_shear and not self.is_average):
            self._require_same_values(*_column(table, meaning), meaning)
        if np.any(np.diff(np.concatenate(spans)) < 0):  # the clock was reset
            return {self.runs[-1]: table}

        def load(first: float, last: float, wanted: Sequence[int]) -> Rows:
            rows = table.load([*wanted, _index(table, Meaning("step")) or 0])
            rows = rows[(first < rows.values[:, -1]) & (rows.values[:, -1] <= last)]
            return replace(rows, values=rows.values[:, :-1])

        starts = [spans[0][0] - 1, *(x[0] for x in spans[1:]), math.inf]
        own = {x: getattr(table, x) for x in ("names", "meanings", "place", "origin")}
        return {
            run: replace(x, **own, load=partial(load, a, b), thermo=[x], has_ragged_ends=False)
            for run, x, a, b in zip(self.runs, table.thermo, starts, starts[1:], strict=False)
        }

    def _require_same_end(self, step: float) -> None:
        table, period = self.log.tables[self.runs[-1]], self.stride
        if self.is_correlation:
            period = number(self.fix.words[1 if "long" in self.fix.style else 2]) or math.inf
        if table.has_crashed or not len(steps := _column(table, Meaning("step"))[0]):
            return
        if not steps[-1] - 2 * period <= step <= steps[-1]:
            raise NotItsFileError(f"it ends at step {step:,.0f}, and the run at {steps[-1]:,.0f}")

    def _require_same_values(self, steps: np.ndarray, values: np.ndarray, of: Meaning) -> None:
        theirs, logged = _column(self.log.tables[self.runs[0]], of)
        _, own, other = np.intersect1d(steps, theirs, return_indices=True)
        misses = np.abs(np.abs(values[own]) - np.abs(logged[other]))
        if len(own) and misses.mean() > _last_digit(logged) + _last_digit(values, logged):
            raise NotItsFileError("its stress differs from the log's at the same steps")
        self.is_verified |= bool(len(own))

    def _require_same_start(self, text: str) -> None:
        """Check the last record's step, and the first record if it holds only the first sample."""
        records = re.findall(r"(?m)^(?:# Timestep: )?(\d+)(?: \d+)? *$", text)
        if records:
            self._require_same_end(float(records[-1]))
        if first := re.search(r"\n(\d+) \d+ *\n1 0 1 (.*)\n", text[:10_000]):
            scale = number("".join(self.fix.after("prefactor")[:1])) or 1
            squares = np.array(first[2].split(), dtype=float) / scale
            is_auto = self.fix.after("type")[:1] in ([], ["auto"])
            for name, square in zip(self.values, squares[: None if is_auto else 1], strict=False):
                values = np.sqrt(np.abs([square]))
                self._require_same_values(np.array([float(first[1])]), values, self.meaning(name))


def _appended_parts(text: str) -> list[str]:
    """Split a file where a fix has written its title again. Blank lines keep the lines' numbers."""
    if not re.match(r"\s*[^-\d\s]", first := text[: text.find("\n") + 1]):
        return [text]
    title = r"# .* for fix \S+\n" if " for fix " in first else re.escape(first)
    starts = [0, *(x.start() + 1 for x in re.finditer(rf"\n{title}", text)), len(text)]
    return [
        re.sub(r"\A(?:[^-\d\s].*\n)+", rf"\g<0>{blank}", text[a:b])
        for a, b in pairwise(starts)
        for blank in ["\n" * text.count("\n", 0, a) * ("correlat" not in first)]
    ]


def _require_last_writer(log: Path, path: Path) -> None:
    """Where no stress can be compared, only the clock shows which of several logs wrote a file."""

    def durations(of: Path) -> list[str]:
        return re.findall(r"\nLoop time of (\S+)", read_text(of))

    rivals = [x for x in Logs().naming(path) if x.resolve() != log.resolve()]
    own = durations(log) if rivals else []
    # Copies of files are made within moments, and a later run takes its time.
    began = log.stat().st_mtime - sum(number(x) or 0 for x in own) / 2
    for rival in rivals:
        is_nearer = (rival.parent / path.name).exists() and rival.parent != path.parent
        if rival.stat().st_mtime > began and durations(rival) != own and not is_nearer:
            raise NotItsFileError(f"the run of {rival} may have overwritten it")


def _last_digit(values: np.ndarray, like: np.ndarray | None = None) -> float:
    """Bound the rounding of printed numbers, which is at least the fourth digit of those `like`."""
    size = float(np.abs(values if like is None else like).max()) or 1.0
    digits = 10.0 ** (math.floor(math.log10(size)) - np.arange(4))
    scaled = values[:1000, None] / digits
    are_whole = np.abs(scaled - scaled.round()).max(axis=0) < 1e-6
    return float(digits[are_whole].max(initial=digits[-1]))


def _index(table: FileTable, like: Meaning) -> int | None:
    def is_alike(x: Meaning) -> bool:
        same = all(
            getattr(x, k) == getattr(like, k) for k in ("kind", "component", "includes_flow")
        )
        return same and (x.kind == "step" or (x.is_native and like.is_native and not x.doubt))

    return next((k for k, x in enumerate(table.meanings) if is_alike(x)), None)


def _column(table: FileTable, like: Meaning) -> tuple[np.ndarray, np.ndarray]:
    """Load the steps and the column of this meaning. Both are empty if either is missing."""
    wanted = [_index(table, x) for x in (Meaning("step"), like)]
    if None in wanted:
        return np.empty(0), np.empty(0)
    with gathering():  # any remarks on the rows come again if they are used
        values = table.load([*dict.fromkeys(x or 0 for x in wanted)]).values
    return values[:, 0], values[:, -1]


def _coarseness(
    names: list[str], meanings: list[Meaning], stride: float, script: Script, choice: ReadingOptions
) -> float:
    """The steps for each sample of the stress that a record holds."""
    planes = ["xyz"[flow] + "xyz"[across] for flow, across in flows(script)]
    try:
        pick = columns.choose(
            names, meanings, choice.column, tensor=not planes, plane=min(planes, default="xy")
        )
    except ValueError:
        return math.inf
    is_faulty = any(meanings[k].doubt or not meanings[k].is_shear for k in pick.shear)
    return min(stride, 1e9) * (1e3 if is_faulty else 1) / len(pick.shear) ** 0.25


def outputs_of(log: Log) -> list[Output]:
    found: dict[int, Output] = {}
    for run, script in enumerate(log.scripts):
        for fix in script.fixes.values():
            is_record = fix.style in ("ave/time", "ave/correlate", "ave/correlate/long", "print")
            if is_record and len(fix.words) > 3 and (fix.after("file") or fix.after("append")):
                found.setdefault(id(fix), Output(fix, log, [])).runs.append(run)
    by_name: dict[str, list[Output]] = defaultdict(list)
    for output in found.values():
        output.sharers = sharers = by_name[output.name]
        if output.fix.after("file"):  # which erases what was in it
            sharers.clear()
        sharers.append(output)
    return [*found.values()]


def finest_records(log: Log, path: Path, choice: ReadingOptions, given: Path | None) -> Contents:
    """Give each run its finest record of the stress. A `given` file picks its own runs."""
    outputs = outputs_of(log)
    tables, runs, lost = list(log.tables), [*range(len(log.tables))], {}
    best = [
        _coarseness(x.names, x.meanings, script.thermo or math.inf, script, choice)
        for x, script in zip(log.tables, log.scripts, strict=True)
    ]
    if given:
        own = [x for x in outputs if Path(x.name).name in (given.name, given.stem)]
        if not own:
            raise NotItsFileError("no fix of the log writes it")
        own = own[-1].sharers
        # Options that count rows or name columns are those of the file that was given.
        if choice.skip or choice.stop or choice.column or choice.dt or choice.block:
            outputs, best = [], [math.inf] * len(best)
        for output in own:
            _take(output, output.tables(given, path, choice), tables, best, choice, wins_ties=True)
        outputs, runs = [x for x in outputs if x not in own], [k for x in own for k in x.runs]
    for output in outputs:
        if not any(output.coarseness(k, choice) < best[k] for k in output.runs if k in runs):
            continue
        if output not in output.sharers:
            lost[output] = f"{output.name} holds only the last of the runs that wrote it"
        elif not (place := output.path_beside(path)):
            lost[output] = f"{output.name}, which its fix {output.fix.name} wrote, is not beside it"
        else:
            try:
                _take(output, output.tables(place, path, choice), tables, best, choice)
            except NotItsFileError as error:
                lost[output] = f"{place} is not used, as it may be of another run: {error}"
    if lost and min(best) == math.inf:
        raise ValueError(f"its thermo output has no shear stress, and {[*lost.values()][-1]}")
    for output, text in lost.items():
        if any(output.coarseness(k, choice) < best[k] for k in output.runs):
            note("other_run", text)
    origin = log.format + f", which names {given} and has a better record" * bool(given)
    return Contents(origin, [tables[k] for k in runs])


def _take(
    output: Output,
    found: dict[int, FileTable],
    tables: list[FileTable],
    best: list[float],
    choice: ReadingOptions,
    wins_ties: bool = False,
) -> None:
    for run in output.runs:
        own = output.coarseness(run if run in found else output.runs[-1], choice)
        if own < best[run] or (wins_ties and best[run] == math.inf):
            # A table that stands for several runs leaves the others without a stress.
            tables[run] = found.get(run) or replace(tables[run], names=[], meanings=[])
            best[run] = own


class Logs:
    """Finds the logs that name a file, beside it or in the folder above. Each is read once."""

    def __init__(self) -> None:
        self._in = cache(_named_in)

    def naming(self, path: Path) -> list[Path]:
        name, above = path.name.removesuffix(".gz").encode(), path.absolute().parent.parent
        return self._in(path.parent).get(name) or self._in(above).get(name, [])


def _named_in(folder: Path) -> dict[bytes, list[Path]]:
    found = defaultdict(list)
    for log in sorted(x for x in folder.glob("*") if _LOG_NAME.search(x.name) and x.is_file()):
        with suppress(OSError, EOFError, zlib.error):
            with gzip.open(log) if log.suffix == ".gz" else log.open("rb") as file:
                text = file.read(LARGEST_TEXT)
            for name in (
                set(_NAMED.findall(text)) if b"\nLoop time" in text or b"LAMMPS (" in text else ()
            ):
                found[name].append(log)
    return found
