"""CSV, TSV and white-space tables: find the separator, the header and the first row."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from ...model import units
from ...storage.decoding import LongText
from ...storage.remarks import note
from ..facts.meanings import of_name, split_unit
from ..series.table import MOST_COLUMNS, FileTable
from .rows import Body, Dialect, is_comment

_DIALECTS = [Dialect(separator, mark) for mark in ".," for separator in (",", ";", "\t", None, "|")]
_SAMPLE_CHARACTERS, _SAMPLE_ROWS = 2**20 + 2**18, 60
_DIGIT = re.compile(r"\d")
_ASE_HEADER = re.compile(r"(.*?)-{3,} *stress *(\[.*\]) *-{3,} *")
_PROSE = re.compile(r"(?i)the|of|in|is|are|was|this|from|for|and|with|at|to|on|:|=|-*>")
_WORD = re.compile(r"(?i)(?!press|stress|shear|value)\W*[^\W\d_]{3,}(?:[-/'][^\W\d_]+)*\W*")
_MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "?"}


def parse_table(
    text: str, first_line: int = 1, *, names: list[str] | None = None, long: LongText | None = None
) -> FileTable:
    """`names` stand in for a header where the format keeps them elsewhere.

    If the file is `long`, `text` is only its head.
    """
    lines = text[:_SAMPLE_CHARACTERS].split("\n")
    if len(text) > _SAMPLE_CHARACTERS:
        lines.pop()
    filled = [k for k, line in enumerate(lines) if _may_hold_numbers(line)]
    if not filled:
        raise ValueError("it holds no rows of numbers")
    stride = max(1, len(filled) // (2 * _SAMPLE_ROWS))
    sample = [lines[k] for k in filled[len(filled) // 2 :: stride][:_SAMPLE_ROWS]]
    dialect = _find_dialect(sample, lines[: filled[0]])
    if dialect.decimal == "," and dialect.separator != ";":
        _refuse_thousands(dialect, (lines[k] for k in filled))
    width, numeric = _shape(dialect, sample)
    if not numeric:
        raise ValueError(f"it is not a table of numbers: a typical line is {sample[0][:80]!r}")
    stretch = [lines[k] for k in filled[len(filled) // 2 :][:_SAMPLE_ROWS]]
    odd = [line for line in stretch if len(dialect.split(line)) != width]
    if len(odd) > max(10, 0.4 * len(stretch)):
        raise ValueError(
            f"it is no table, as lines like {odd[0][:80]!r} lie among the others throughout; "
            "extract those with the stress first, as with `grep`"
        )
    if width > MOST_COLUMNS:
        raise ValueError(f"it has {width:,} columns, past the limit of {MOST_COLUMNS:,}")

    start = _first_row(lines, dialect, width, numeric)
    text_columns = tuple(k for k in range(width) if k not in numeric)
    header_at, found = _find_header(lines[:start], dialect, width)
    if listed := _names_from_list(lines[:start], width):
        found = listed
    elif header_at is None:
        found = _names_from_labels(dialect.split(lines[start]), numeric)
        if start and not is_comment(above := lines[start - 1]) and re.search(r"\d\.\d", above):
            note("title_line", f"took line {first_line + start - 1} for a title: {above[:80]!r}")
    else:
        # A damaged first row must be reported, not passed over as part of the header.
        damaged = (k for k in range(header_at + 1, start) if _looks_like_row(lines[k], dialect))
        start = next(damaged, start)
    if names is not None:
        if len(names) > 1 and len(names) != width:
            raise ValueError(f"its legends name {len(names)} columns, but its rows have {width}")
        found = (names + [""] * width)[:width]
    body = Body(
        text[sum(len(line) + 1 for line in lines[:start]) :],
        first_line + start,
        dialect,
        width,
        text_columns,
        frozenset(line for line in lines[:start] if line.strip()),
        long=long,
    )
    while len(found) - 1 in text_columns and not found[-1]:
        found.pop()  # the empty column after a separator that ends each line
    preamble = "\n".join(line for line in lines[:start][-200:] if not line.startswith("@"))
    table = FileTable(found, body.load, preamble=preamble)
    if header_at is not None and names is None and not listed:
        is_spaced = not dialect.separator or dialect.separator not in lines[header_at]
        unknown = (x for x in found if of_name(x).kind == "unknown")
        table.may_be_title = is_spaced and any(map(_WORD.fullmatch, unknown))
    if header_at is not None and _ASE_HEADER.fullmatch(lines[header_at]):
        # ASE's stress is positive under tension.
        table.meanings = [
            replace(x, sign=-1) if x.kind == "pressure" else x for x in table.meanings
        ]
    return table


def _may_hold_numbers(line: str) -> bool:
    return not is_comment(line) and bool(_DIGIT.search(line))


def _shape(dialect: Dialect, sample: list[str]) -> tuple[int, list[int]]:
    """The usual number of fields, and which of them are usually numbers."""
    rows = [dialect.split(line) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    hits = [
        sum(dialect.number(row[k]) is not None for row in rows)
        for k in range(min(width, MOST_COLUMNS + 1))
    ]
    return width, [k for k, count in enumerate(hits) if 2 * count >= len(rows)]


def _find_dialect(sample: list[str], above: list[str]) -> Dialect:
    def score(dialect: Dialect) -> tuple[float, bool]:
        """The share of the digits in whole numbers of full rows, and whether a header fits."""
        rows = [dialect.split(line) for line in sample]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        digits = whole = 0
        for row in rows:
            for cell in row[:200]:
                digits += (count := len(re.findall(r"\d", cell)))
                whole += count * (len(row) == width and dialect.number(cell) is not None)
        return round(whole / max(1, digits), 3), _find_header(above, dialect, width)[0] is not None

    scores = {dialect: score(dialect) for dialect in _DIALECTS}
    # A tab or semicolon that parts the header and every row alike is the separator, whatever the
    # cells hold: splitting 1,234.5 or 1 234.5 further would only make wrong numbers.
    evident = [
        dialect
        for dialect in _DIALECTS
        if dialect.separator in ("\t", ";")
        and len(counts := {line.strip().count(dialect.separator) for line in sample}) == 1
        and 0 not in counts
        and any(line.strip().count(dialect.separator) in counts for line in above)
    ]
    best = max(evident or _DIALECTS, key=scores.__getitem__)
    one_column = Dialect(None, ",")
    if all(re.fullmatch(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*", line) for line in sample):
        if scores[Dialect(",")][1] or scores[one_column][1]:
            return Dialect(",") if scores[Dialect(",")][1] else Dialect(";", ",")
        raise ValueError(
            f"{sample[0].strip()!r} may be one number with a decimal comma or two numbers; "
            "add a header line, or use decimal points"
        )
    return best


def _refuse_thousands(dialect: Dialect, lines: Iterable[str]) -> None:
    """Unless some number, such as 0,800 or 1,5, shows that the commas mark decimals."""
    grouped = ""
    for cell in (x for line in lines for x in dialect.split(line)):
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
            grouped = cell
        elif "," in cell and dialect.number(cell) is not None:
            return
    if grouped:
        raise ValueError(
            f"the comma in {grouped!r} may mark decimals or thousands; use decimal points "
            "and no thousands separators"
        )


def _first_row(lines: list[str], dialect: Dialect, width: int, numeric: list[int]) -> int:
    for index, line in enumerate(lines):
        cells = dialect.split(line)
        if len(cells) == width and not is_comment(line):
            stated = [cells[k] for k in numeric if cells[k].lower() not in _MISSING]
            if stated and all(dialect.number(cell) is not None for cell in stated):
                return index
    raise ValueError("it holds no complete row of numbers")


def _starts_like_row(line: str, dialect: Dialect) -> bool:
    cells = dialect.split(line)
    return bool(cells) and dialect.number(cells[0]) is not None


def _looks_like_row(line: str, dialect: Dialect) -> bool:
    """As against a units row, a ruled line or a remark."""
    if is_comment(line) or dialect.is_blank(line):
        return False
    cells = dialect.split(line)
    return (
        all(cell.lower() in _MISSING - {"-"} or cell.startswith("#") for cell in cells)
        or any(_is_value(cell, dialect) for cell in cells)
        or any(re.search(r"\d[.,．]\d", cell) for cell in cells)
    )


def _is_value(cell: str, dialect: Dialect) -> bool:
    """A 1 may be the unit of a pure number."""
    return cell != "1" and dialect.number(cell) is not None


def _header_cells(line: str, dialect: Dialect, width: int) -> list[str] | None:
    line = line.strip(" ").lstrip("#%!/").strip(" ")
    line = re.sub(r"(?i)^columns(?: *:)? +", "", line)
    if ase := _ASE_HEADER.fullmatch(line):
        line = ase[1] + " ".join(
            f"stress_{x}{ase[2]}" for x in ("xx", "yy", "zz", "yz", "xz", "xy")
        )
    # In "time (ps) Pxy [bar]" the units belong to the names before them.
    spaced = [x.strip('"') for x in re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)]
    for cells in (
        dialect.split(line),
        spaced,
        *(line.strip("|").split(mark) for mark in "\t|,;"),
        re.split(r"\s{2,}(?![(\[\s])", line),
        _join_bare_units(spaced),
        re.split(r"(?<=[)\]])\s+|(?<=^[Ss]tep)\s+", line),
    ):
        cells = [cell.strip() for cell in cells]
        is_prose = any(_PROSE.fullmatch(cell) for cell in cells)
        if len(cells) == width and any(cells) and not (is_prose or _starts_like_row(line, dialect)):
            return cells
    return None


def _join_bare_units(words: list[str]) -> list[str]:
    """`time ps Pxy / GPa` names two columns."""
    cells: list[str] = []
    for word in words:
        is_unit = word in ("/", "in") or (word != "A" and units.kind_of(word.lstrip("/")))
        if cells and is_unit and not of_name(cells[-1]).unit:
            cells[-1] += " " + word
        else:
            cells.append(word)
    return cells


def _names_from_list(above: list[str], width: int) -> list[str]:
    """A header with a line for each column or range, such as `# col 9: Pxy GPa : a remark`."""
    pattern = re.compile(
        r"(?i)[#%!]\s*col(?:umn)?s?\.?\s*(\d{1,4})(?:-(\d{1,4}))?\s*(?:[:=]|-->?)?\s*(\S.*)"
    )
    named: dict[int, str] = {}
    for match in filter(None, map(pattern.match, above)):
        # The entries of a range have no names of their own.
        name = "" if match[2] else match[3].partition(" : ")[0].strip()
        named |= dict.fromkeys(range(int(match[1]), int(match[2] or match[1]) + 1), name)
    first = min(named, default=1)
    if sorted(named) != list(range(first, first + width)):
        return []
    return [named[k] for k in sorted(named)]


def _find_header(above: list[str], dialect: Dialect, width: int) -> tuple[int | None, list[str]]:
    """The last line that names something known; else the last uncommented one that fits."""
    fitting = {
        index: cells
        for index, line in list(enumerate(above))[-200:]
        if not line.startswith("@") and (cells := _header_cells(line, dialect, width))
    }
    known = [k for k, cells in fitting.items() if any(map(_is_telling, cells))]
    # Below a header, a line with numbers is a spoilt row, and holds neither names nor units.
    first = min(known or [k for k in fitting if not is_comment(above[k])], default=len(above))
    fitting = {
        k: cells
        for k, cells in fitting.items()
        if k <= first or k in known or not any(_is_value(cell, dialect) for cell in cells)
    }
    # Any one-word title would fit a single column.
    plain = [k for k in fitting if not is_comment(above[k])]
    plain = plain or [
        k for k in fitting if k == len(above) - 1 and width > 1 and "Fix print" not in above[k]
    ]
    if not known + plain:
        return None, []
    index = (known or plain)[-1]
    names = fitting[index]
    stated = next((cells for k, cells in fitting.items() if k > index), [""] * width)
    return index, [
        f"{name} ({unit.strip('()[]')})"
        if unit.strip("()[]-") and not split_unit(name)[1]
        else name
        for name, unit in zip(names, stated, strict=True)
    ]


def _is_telling(name: str) -> bool:
    meaning = of_name(name)
    return (
        meaning.is_shear or meaning.is_clock or bool(meaning.unit and units.kind_of(meaning.unit))
    )


def _names_from_labels(cells: list[str], numeric: list[int]) -> list[str]:
    """In a row such as `step 100 pxy -1.5`, each label names the number after it."""
    return [
        cells[k - 1].strip(":=") if k in numeric and k > 0 and k - 1 not in numeric else ""
        for k in range(len(cells))
    ]
