"""A table of states: one row for each, under a header that names at least one known column."""

import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ...storage.decoding import read_text
from ...storage.remarks import note
from ..text.rows import Dialect

MOST_STATES = 100_000
_LARGEST_FILE = 2**26
_SEPARATORS = (",", ";", "\t", "|", None)
_WITH_UNIT = re.compile(r"(.*?)(?:\s*[(\[](.*)[)\]]|\s*/\s*(.+)|_(K|[kMG]?Pa|bar|atm|nm))")

Row = dict[str, Any]


def name_and_unit(column: str) -> tuple[str, str]:
    found = _WITH_UNIT.fullmatch(column)
    name, unit = (found[1], found[2] or found[3] or found[4]) if found else (column, "")
    return name.strip().lower(), (unit or "").strip()


def read_states(path: Path, known: Collection[str]) -> list[Row]:
    """A cell is a number, a text, or None if it is empty. `known` has the columns that count."""
    lines = [
        (k, x) for k, x in enumerate(read_text(path, _LARGEST_FILE).split("\n"), 1) if x.strip()
    ]
    if len(lines) > MOST_STATES + 100:
        raise ValueError(
            f"{path} has {len(lines):,} lines, and the limit is {MOST_STATES:,} states"
        )
    start, dialect, names = _header(path, [line for _, line in lines], known)
    if titles := [x for _, x in lines[:start] if not x.lstrip().startswith("#")]:
        note("title_line", f"took {titles[-1][:80]!r} for a title")
    rows = []
    for number, line in lines[start + 1 :]:
        if line.lstrip().startswith("#") or dialect.is_blank(line):
            continue
        cells = dialect.split(line)
        while len(cells) > len(names) and not cells[-1]:
            cells.pop()
        if len(cells) != len(names):
            raise ValueError(
                f"line {number} of {path} has {len(cells)} fields, but its header has {len(names)}"
            )
        if cells != names:  # a header that comes again, where two files were joined
            rows.append({name: _value(x, dialect) for name, x in zip(names, cells, strict=True)})
    if not rows:
        raise ValueError(f"{path} has no states below its header")
    return rows


def _header(path: Path, lines: list[str], known: Collection[str]) -> tuple[int, Dialect, list[str]]:
    """The line and the separator that show the most known columns; of equals, the last line."""
    best, found = 0, None
    for index, line in enumerate(lines[:100]):
        for separator in _SEPARATORS[::-1]:
            names = Dialect(separator).split(line.strip(" ").lstrip("#").strip(" "))
            while names and not names[-1]:
                names.pop()
            hits = sum(x in known or name_and_unit(x)[0] in known for x in names)
            below = next((x for x in lines[index + 1 : index + 100] if x.lstrip()[0] != "#"), "")
            fits = len(Dialect(separator).split(below)) >= len(names)
            if hits and (score := 2 * hits + fits) >= best:
                best, found = score, (index, separator, names)
    if not found:
        raise ValueError(
            f"{path} has no header that names a column such as density, pressure or temperature"
        )
    index, separator, names = found
    if len(names) == 1:  # a comma can then only be a decimal one
        separator = ";"
    names = [name or f"column {k}" for k, name in enumerate(names, 1)]
    if len(set(names)) < len(names):
        raise ValueError(f"{path} has two columns named {max(names, key=names.count)!r}")
    return index, Dialect(separator), names


def _value(cell: str, dialect: Dialect) -> Any:
    """A number whose comma may part thousands stays text, and so does a label such as 007."""
    number = dialect.number(cell)
    may_be_grouped = dialect.separator != ";" and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell)
    if number is None and dialect.separator != "," and not may_be_grouped:
        number = Dialect(None, ",").number(cell)
    if (
        number is None
        or not math.isfinite(number)
        or re.fullmatch(r"0\d+|\d{16,}|\d+[dD]\d+", cell)
    ):
        return cell or None
    return int(number) if re.fullmatch(r"[-+]?\d+", cell) else number
