"""The cells of a table of states: one row for each, under a header that names a known column."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ...storage.decoding import read_text
from ...storage.remarks import note
from ..text.rows import Dialect

MOST_STATES = 100_000
_LARGEST_FILE = 2**26
_SEPARATORS = (None, "|", "\t", ";", ",")
_HEADER_LINES = 100
_MAY_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


@dataclass(frozen=True)
class Sheet:
    """A table as it was written. `rows` has the text of each line's cells, by its number."""

    path: Path
    names: list[str]
    rows: dict[int, dict[str, str]]
    separator: str | None

    def column(self, name: str) -> list[str]:
        return [row[name] for row in self.rows.values()]

    def number(self, cell: str) -> float | None:
        """Read a cell with either decimal mark. A mark that may part thousands is refused."""
        if (grouped := _MAY_BE_GROUPED.fullmatch(cell)) and {grouped[1]} != self._decimal_marks:
            raise ValueError(
                f"{self.path}: the {grouped[1]!r} in {cell} may mark decimals or thousands; write "
                f"{cell.replace(grouped[1], '')} or {cell}0, as you mean it"
            )
        return _number(cell)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """Those that other cells show, or else the one that usually goes with the separator."""
        cells = {x for row in self.rows.values() for x in row.values()}
        sure = (x for x in cells if not _MAY_BE_GROUPED.fullmatch(x) and _number(x) is not None)
        usual = "," if self.separator == ";" else "."
        return {mark for x in sure for mark in ".," if mark in x} or {usual}


def _number(cell: str) -> float | None:
    number = Dialect(None, "," if "," in cell else ".").number(cell)
    return number if number is not None and math.isfinite(number) else None


def read_states(path: Path, is_known: Callable[[str], bool]) -> Sheet:
    """Read every row. `is_known` tells the names of the columns that describe a state."""
    text = read_text(path, _LARGEST_FILE)
    lines = [(k, x) for k, x in enumerate(text.split("\n"), 1) if x.strip()]
    if len(lines) > MOST_STATES + _HEADER_LINES:
        raise ValueError(
            f"{path} has {len(lines):,} lines, and the limit is {MOST_STATES:,} states"
        )
    start, separator, names = _header(path, [line for _, line in lines], is_known)
    if titles := [x for _, x in lines[:start] if not _is_comment(x)]:
        note("title_line", f"took {titles[-1][:80]!r} for a title")
    # In a single column, a comma can only be a decimal one.
    dialect = Dialect(separator if len(names) > 1 else ";")
    if not (rows := dict(_rows(path, lines[start + 1 :], dialect, names, is_known))):
        raise ValueError(f"{path} has no states below its header")
    return Sheet(path, names, rows, separator if len(names) > 1 else None)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _cells(line: str, dialect: Dialect, fewest: int = 0) -> list[str]:
    cells = dialect.split(line)
    while len(cells) > fewest and not cells[-1]:
        cells.pop()
    return cells


def _rows(
    path: Path,
    lines: list[tuple[int, str]],
    dialect: Dialect,
    names: list[str],
    is_known: Callable[[str], bool],
) -> Iterator[tuple[int, dict[str, str]]]:
    known, disabled = [k for k, name in enumerate(names) if is_known(name)], []
    for number, line in lines:
        cells = _cells(line, dialect, len(names))
        if dialect.is_blank(line) or cells == names:  # as where two files were joined
            continue
        if _is_comment(line):
            fits = len(cells) == len(names) and any(_number(x) is not None for x in cells)
            # A label such as #1, or a spreadsheet's #N/A, starts a row like any other.
            is_row = fits and re.match(r"#[A-Z]" if 0 in known else r"#", cells[0])
            if not is_row or re.match(r"#+\s", line.lstrip()):
                disabled += [number] * fits
                continue
        if len(cells) != len(names):
            raise ValueError(
                f"line {number} of {path} has {len(cells)} fields, but its header has {len(names)}"
            )
        if all(cells[k] and is_known(cells[k]) for k in known):
            raise ValueError(f"the columns of {path} change at line {number}; split the file there")
        yield number, dict(zip(names, cells, strict=True))
    if disabled:
        listed = ", ".join(map(str, disabled[:10])) + ", …" * (len(disabled) > 10)
        note("text_between_rows", f"took the lines that start with # for comments: {listed}")


def _header(
    path: Path, lines: list[str], is_known: Callable[[str], bool]
) -> tuple[int, str | None, list[str]]:
    """Find the line and the separator that show the most known columns, above the first row."""
    best, found = 0, None
    for index, line in enumerate(lines[:_HEADER_LINES]):
        if found and _is_row(line, *found[1:], is_known):
            break
        bare = re.sub(r"^ *#+ *(?=[^,;|\t ])", "", line).strip(" ")
        below = next((x for x in lines[index + 1 : index + 100] if not _is_comment(x)), "")
        for separator in _SEPARATORS:
            names = _cells(bare, dialect := Dialect(separator))
            names = _with_their_units(names) if separator is None else names
            fits = len(dialect.split(below)) >= len(names)
            if (hits := sum(map(is_known, names))) and 2 * hits + fits >= best:
                best, found = 2 * hits + fits, (index, separator, names)
    if not found:
        raise ValueError(
            f"{path} has no header that names a column such as density, pressure or temperature"
        )
    index, separator, names = found
    names = [name or f"column {k}" for k, name in enumerate(names, 1)]
    if len(set(names)) < len(names):
        raise ValueError(f"{path} has two columns named {max(names, key=names.count)!r}")
    return index, separator, names


def _with_their_units(words: list[str]) -> list[str]:
    """Join each unit in brackets to the name before it."""
    names: list[str] = []
    for word in words:
        names.append(f"{names.pop()} {word}" if names and word[:1] in ("(", "[") else word)
    return names


def _is_row(
    line: str, separator: str | None, names: list[str], is_known: Callable[[str], bool]
) -> bool:
    cells = zip(names, Dialect(separator).split(line), strict=False)
    return not _is_comment(line) and any(is_known(x) and _number(y) is not None for x, y in cells)
