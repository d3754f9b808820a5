"""LAMMPS logs in the one-line, multi-line and YAML styles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from analysis.checks.findings import doubt, unchecked

from ....storage.remarks import note
from ...facts.fact import Fact
from ...series.table import Contents, FileTable, Rows, Stage
from ...text.rows import Body, Dialect
from . import definitions as lammps_definitions
from . import setup
from .script import Script

_MEMORY = r"(?:Per MPI rank memory|Memory usage per processor)"
_MULTI = r"-{4,} Step +(\d+) -+ CPU"
_SIGNS = re.compile(rf"(?m)^(?:LAMMPS \(|{_MEMORY}|Loop time of|keywords: \[|{_MULTI})")
# Starting on a line end makes these fast to scan for.
_START = re.compile(
    rf"\n(?: *(?:Step|Time)\s(?!step)|keywords: \[|{_MULTI}|{_MEMORY}"
    # After `run … pre no`, only the numbers below show a header that does not start with Step.
    r"| *(?:[A-Z]|[vcf]_)[\w\[\]/]*(?: +[A-Za-z][\w\[\]/]*){0,300} *\n(?= *[-\d][-+.\de ]*\n))"
)
_END = re.compile(r"\n(?:Loop time of|\.\.\.\n|LAMMPS \(|ERROR)")

_ATOMS = re.compile(r"Loop time of .* with (\d{1,18}) atoms")
_BUILDS = re.compile(
    r"Loop time of .* for (\d+) steps.*\n(?:(?!Loop time).*\n)*?Neighbor list builds = (\d+)\n"
    r"(?:Dangerous builds (?:= (\d+)|(not checked)))?"
)
_SAFE_LIST_STEPS = 10  # at usual time steps, hardly any pair crosses the default skin in so many
_CHECK_LISTS = "use `neigh_modify every 1 delay 0 check yes`"
# A constraint's type and its statistics, in the two layouts that start with a number.
_SHAKE_ROW = r"(?:  \d{1,3} |[ \d]{5}\d   (?=\d))[-+.\de ]*\n"
_SHAKE_STATS = re.compile(rf"(stats \(type/ave/delta.*\n)((?:{_SHAKE_ROW})+)")


def is_log(text: str) -> bool:
    return bool(_SIGNS.search(text[: 2**22]) or "\nLoop time of" in text[-(2**16) :])


@dataclass
class Log(Contents):
    """Beside each table, the `scripts` hold what was in force in its run."""

    scripts: list[Script] = field(default_factory=list)


def parse_log(text: str) -> Log:
    text = "\n" + text  # so that every line follows a line end, and line numbers count them
    tables, script, varies = [], Script(), False
    scripts: list[Script] = []
    position = line = stage = 0
    while match := _next_start(text, position, len(text)):
        start = match.start() + 1
        if re.match(_MEMORY, text[start : start + 30]):
            start = _skip_messages(text, start)
        header_end = text.find("\n", start) % (len(text) + 1)
        header, commands = text[start:header_end], text[position:start]
        line += commands.count("\n")
        script.read(commands)
        varies |= script.varies_time_step

        multi = re.match(_MULTI, header)
        ending = _END.search(text, header_end)
        end = ending.start() + 1 if ending else len(text)
        if not multi and (again := _next_start(text, header_end, end, header)):
            end = again.start() + 1
        rows = _SHAKE_STATS.sub(_as_messages, text[header_end + 1 : end])
        if multi:
            table = _multi_line_table(text[start:end], line)
        elif header.startswith("keywords:"):
            table = yaml_table(header, rows, line)
        else:
            names = header.split()
            table = FileTable(names, Body(rows, line + 1, Dialect(), len(names), chatty=True).load)
        if script.is_dynamics and not script.varies_time_step:
            table.time_step = script.time_step
        is_first = not scripts or script.preparation or _set_up(script) != _set_up(scripts[-1])
        stage += bool(is_first)
        table.stage = Stage(script.starts, stage, bool(is_first), script.thermo)
        scripts.append(script.snapshot())
        table.meanings = lammps_definitions.meanings(table.names, script)
        table.facts, table.has_ragged_ends = setup.facts(script), True
        if atoms := _ATOMS.match(text, end):
            script.groups["all"] = int(atoms[1])
        if "all" in script.groups:
            kind = "atoms in molecules" if script.has_molecules else ""
            table.facts["particles"] = Fact(script.groups["all"], "file", kind)
        table.setup, table.joining = setup.judge(script), setup.between_runs(script)
        _add_list_builds(table, text, end)
        table.has_crashed = not text.startswith(("Loop time of", "...\n"), end)
        tables.append(table)
        position = max(end - 1, header_end)
        line += text.count("\n", start, position)
    if not tables:
        raise ValueError("it is a LAMMPS log without any thermo output")
    if not _END.match(text, position) or text.startswith("\nERROR", position):
        note("unfinished_run", "the last run in the log did not finish")
    if varies:
        note("variable_time_step", "fix dt/reset varies the time step, so steps are not even times")
    return Log("LAMMPS log", tables, scripts=scripts)


def _set_up(script: Script) -> list[object]:
    return [script.starts, script.time_step, [*map(str, setup.active_fixes(script))]]


def _add_list_builds(table: FileTable, text: str, end: int) -> None:
    """What the summary after a run says of its neighbour lists."""
    if not (summary := _BUILDS.match(text, end, end + 2**13)):
        return
    steps, builds, late = int(summary[1]), int(summary[2]), int(summary[3] or 0)
    if table.time_step:
        age = (steps / max(1, builds) - 1) / 2 * table.time_step
        table.facts["list_age"] = Fact(age, "file")
    if summary[4] and builds < steps / 2:
        text = "with `neigh_modify check no`, the log cannot show whether forces were missed"
        table.setup += (unchecked("set-up", text),)
        if steps > _SAFE_LIST_STEPS * (builds + 1):
            text = f"{text} by lists that are over {_SAFE_LIST_STEPS} steps old"
            table.setup += (doubt("unsound_setup", f"{text}; {_CHECK_LISTS}"),)
    if late > builds / 2:
        text = f"{late:,} of {builds:,} neighbour lists were built too late, so forces were missed"
        table.setup += (doubt("unsound_setup", f"{text}; {_CHECK_LISTS}"),)


def _as_messages(stats: re.Match) -> str:
    return stats[1] + "".join(f"type {line}" for line in stats[2].splitlines(keepends=True))


def _next_start(text: str, start: int, end: int, header: str | None = None) -> re.Match | None:
    """Within the rows below a `header`, other words above numbers are only a message."""
    for match in _START.finditer(text, start, end):
        words = match[0].split()
        if not match[0].endswith("\n") or words[0] in ("Step", "Time"):
            return match
        below = text[match.end() : text.find("\n", match.end())].split()
        if len(words) == len(below) and (header is None or words == header.split()):
            return match
    return None


def _skip_messages(text: str, start: int) -> int:
    """From the memory line to the thermo header below it."""
    match = re.compile(r".*\n(?:(?:WARNING.*|---|\s*)\n)*").match(text, start)
    return match.end() if match else len(text)


def yaml_table(header: str, rows: str, line: int) -> FileTable:
    names = [name.strip(" '\"") for name in header.partition("[")[2].rstrip("], ").split(",")]
    for mark, plain in (("data:\n", "\n"), ("- [", ""), (",", " "), ("]", " ")):
        rows = rows.replace(mark, plain)
    return FileTable(names, Body(rows, line + 1, Dialect(), len(names), chatty=True).load)


def _multi_line_table(text: str, first_line: int) -> FileTable:
    records: list[dict[str, str]] = []
    lines = []
    # A last line without a line end may stop in mid-number.
    for number, line in enumerate(text.split("\n")[:-1], start=first_line):
        if step := re.match(_MULTI, line):
            records.append({"Step": step[1]})
            lines.append(number)
        elif records and re.match(r"\S+ *= ", line):
            records[-1].update(re.findall(r"(\S+) *= *(\S+)", line))
    names = list(records[0]) if records else []
    if records and len(records[-1]) < len(names):
        note("cut_off", f"the last record (line {lines[-1]}) is cut off; dropped it")
        del records[-1], lines[-1]

    def load(wanted: Sequence[int]) -> Rows:
        cells = [[Dialect().number(record.get(names[k], "")) for k in wanted] for record in records]
        return Rows(np.array(cells, dtype=float).reshape(-1, len(wanted)), np.array(lines))

    return FileTable(names, load)
