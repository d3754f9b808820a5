"""LAMMPS logs in the one-line, multi-line and YAML styles, and the files of its fixes."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from .delimited import parse_table
from .rows import Body, Dialect
from .table import Contents, Rows, Table

_MEMORY = r"(?:Per MPI rank memory|Memory usage per processor)"
_MULTI = r"-{4,} Step +(\d+) -+ CPU"
_SIGNS = re.compile(rf"(?m)^(?:LAMMPS \(|{_MEMORY}|Loop time of|keywords: \[|{_MULTI})")
# Starting on a line end makes these fast to scan for.
_START = re.compile(rf"\n(?: *(?:Step|Time)\s(?!step)|keywords: \[|{_MULTI}|{_MEMORY})")
_END = re.compile(r"\n(?:Loop time of|\.\.\.\n|LAMMPS \(|ERROR)")
_TIME_STEP = re.compile(
    r"(?m)^\s*(?:(?:timestep\s+|Time step\s*:\s*)(\S+)|(units|clear|read_restart)\b)"
)
_UNITS = re.compile(r"(?m)^\s*(?:units\s+|Unit style\s*:\s*)([a-z]+)")


def is_log(text: str) -> bool:
    return bool(_SIGNS.search(text[: 2**22]) or "\nLoop time of" in text[-(2**16) :])


def parse_log(text: str) -> Contents:
    text = "\n" + text  # so that every line follows a line end, and line numbers count them
    tables, units, time_step, varies = [], None, None, False
    position = line = 0
    while match := _START.search(text, position):
        start = match.start() + 1
        if re.match(_MEMORY, text[start : start + 30]):
            start = _skip_messages(text, start)
        header_end = text.find("\n", start) % (len(text) + 1)
        header, commands = text[start:header_end], text[position:start]
        line += commands.count("\n")
        units = (_UNITS.findall(commands) or [units])[-1]
        varies |= bool(re.search(r"(?m)^\s*fix\s.*\sdt/reset\s", commands))
        for stated, _ in _TIME_STEP.findall(commands):
            time_step = Dialect().number(stated)

        multi = re.match(_MULTI, header)
        ending = _END.search(text, header_end)
        end = ending.start() + 1 if ending else len(text)
        if not multi and (again := _START.search(text, header_end, end)):
            end = again.start() + 1
        rows = text[header_end + 1 : end]
        if multi:
            table = _multi_line_table(text[start:end], line)
        elif header.startswith("keywords:"):
            table = _yaml_table(header, rows, line)
        else:
            names = header.split()
            table = Table(names, Body(rows, line + 1, Dialect(), len(names), chatty=True).load)
        table.time_step, table.has_ragged_ends = None if varies else time_step, True
        tables.append(table)
        position = max(end - 1, header_end)
        line += text.count("\n", start, position)
    if not tables:
        raise ValueError("it is a LAMMPS log without any thermo output")
    if not _END.match(text, position) or text.startswith("\nERROR", position):
        warnings.warn("the last run in the log did not finish", stacklevel=2)
    if varies:
        warnings.warn(
            "fix dt/reset varies the time step, so steps are not even times", stacklevel=2
        )
    return Contents("LAMMPS log", tables, units)


def _skip_messages(text: str, start: int) -> int:
    """From the memory line to the thermo header below it."""
    match = re.compile(r".*\n(?:(?:WARNING.*|---|\s*)\n)*").match(text, start)
    return match.end() if match else len(text)


def _yaml_table(header: str, rows: str, line: int) -> Table:
    names = [name.strip(" '\"") for name in header.partition("[")[2].rstrip("], ").split(",")]
    for mark, plain in (("data:\n", "\n"), ("- [", ""), (",", " "), ("]", " ")):
        rows = rows.replace(mark, plain)
    return Table(names, Body(rows, line + 1, Dialect(), len(names), chatty=True).load)


def _multi_line_table(text: str, first_line: int) -> Table:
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
        warnings.warn(f"the last record (line {lines[-1]}) is cut off; dropped it", stacklevel=2)
        del records[-1], lines[-1]

    def load(wanted: Sequence[int]) -> Rows:
        cells = [[Dialect().number(record.get(names[k], "")) for k in wanted] for record in records]
        return Rows(np.array(cells, dtype=float).reshape(-1, len(wanted)), np.array(lines))

    return Table(names, load)


def is_fix_output(text: str) -> bool:
    return bool(re.match(r"\s*# (?:\w+-\w+ data|Fix print output) for fix", text))


def parse_fix_output(text: str) -> Contents:
    head = text[:1000]
    if "Fix print" in head:
        return Contents("LAMMPS fix print", [parse_table(text.replace("=", " "))])
    if "Time-averaged" not in head or "Number-of-rows" in head:
        raise ValueError(
            "it holds LAMMPS profiles, histograms or correlations, not a time series; write the "
            "stress with `fix ave/time N 1 N` in its scalar mode"
        )
    remark = "unless Nrepeat was 1, its rows are averages, and only their mean is the stress's own"
    return Contents("LAMMPS fix ave/time", [parse_table(text)], remark=remark)
