"""The files of LAMMPS's fix print, fix ave/time, fix ave/correlate and ave/correlate/long."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.green_kubo.given_correlation import Records

from ....model.options.reading import ReadingOptions
from ....storage.decoding import LongText
from ....storage.remarks import note
from ...facts.fact import Fact
from ...facts.meanings import Meaning, of_name
from ...series import columns, evidence
from ...series.table import MOST_COLUMNS, Contents, FileTable, Reading, array_table
from ...series.timing import add_stride, describe_dt, resolve_dt
from ...text.delimited import parse_table
from ...text.rows import Body, Dialect
from .log import yaml_table
from .long_correlations import long_records

_AVERAGES = "unless Nrepeat was 1, its rows are averages, and only their mean is the stress's own"


# Under any titles: a step and a count, and then rows of an index, a lag and a count from lag zero.
_CORRELATIONS = re.compile(r"((?:.*\n){3}) *\d+ \d+ *\n *1 0 \d+((?: \S+)+) *\n *2 \d+ \d+ ")


@dataclass(frozen=True)
class Known:
    """What a log shows of a file of correlations: its values, and the time between its lags."""

    meaning: Callable[[str], Meaning] = of_name
    names: Sequence[str] = ()
    interval: Fact | None = None


def is_fix_output(text: str) -> bool:
    is_titled = re.match(r"\s*# (?:\w+-\w+ data|Fix print output) for fix", text)
    return bool(is_titled or _CORRELATIONS.match(text))


def _with_usual_titles(text: str, known: Sequence[str] = ()) -> str:
    """The user's own third title may still name the columns."""
    if not (match := _CORRELATIONS.match(text)):
        return text
    count, names = len(match[2].split()), match[1].splitlines()[2].lstrip("# ").split()[3:]
    names = next((list(x) for x in (known, names) if len(x) == count), [])
    names = names or [f"value{k + 1}" for k in range(count)]
    titles = "# Time-correlated data\n# Timestep Number-of-time-windows\n# Index TimeDelta Ncount "
    return (
        f"{titles}{' '.join(x if '*' in x else f'{x}*{x}' for x in names)}\n{text[match.end(1) :]}"
    )


def holds_scalars(text: str) -> bool:
    head = text[:100_000]
    return "Time-averaged" in head[:200] and not re.search(r"Number-of-rows|\nkeywords: \[", head)


def parse_scalars(text: str, long: LongText | None = None) -> Contents:
    return Contents("LAMMPS fix ave/time", [parse_table(text, long=long)], caveat=_AVERAGES)


def parse_fix_output(text: str, choice: ReadingOptions) -> Contents | Reading:
    if holds_scalars(text := _with_usual_titles(text)):
        return parse_scalars(text)
    head = text[:100_000]
    title = head.lstrip().partition("\n")[0]
    if "Fix print" in title:
        return Contents("LAMMPS fix print", [parse_table(text.replace("=", " "))])
    if "Time-correlated" in title:
        return parse_correlations(text, choice, Known())
    if "Time-averaged" not in title:
        raise ValueError(
            "it holds LAMMPS profiles or histograms, not a time series; write the stress with "
            "`fix ave/time N 1 N`"
        )
    if header := re.search(r"(?m)^keywords: \[.*\n", head):
        rows, line = text[header.end() :], text.count("\n", 0, header.end())
        if "Number-of-rows" in head:
            table = _yaml_vectors(header[0], rows)
        else:
            table = yaml_table(header[0].rstrip(), rows.removesuffix("...\n"), line)
    else:
        names, steps, records = _records(text, "Row")
        table = _vectors(names[1:], steps, records[..., 1:])
    return Contents("LAMMPS fix ave/time", [table], caveat=_AVERAGES)


def _records(text: str, first_name: str) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Each is a line with the step and a number of rows, then those rows, numbered from 1.

    Returns the rows' names, the steps, and the values by record, row and column.
    """
    header = re.search(rf"(?m)^# *{first_name} .*\n", text[:100_000])
    start = header and re.compile(r"\s*\d+\s+(\d{1,9}) *\n").match(text, header.end())
    if not header or not start:
        raise ValueError(f"it has no whole record below a line that starts with `# {first_name}`")
    names, size = header[0][1:].split(), int(start[1])
    # Padded to the rows' width, the records' own lines parse with them.
    body = re.sub(r"(?m)^( *\d+ +\d+) *$", r"\1" + " 0" * (len(names) - 2), text[header.end() :])
    first_line = text.count("\n", 0, header.end()) + 1
    rows = Body(body, first_line, Dialect(), len(names)).load(range(len(names)))
    if not (count := len(rows) // (size + 1)):
        raise ValueError("its first record is cut off")
    if len(rows) % (size + 1):
        note("cut_off", "the last record is cut off; dropped it")
    records = rows.values[: count * (size + 1)].reshape(count, size + 1, -1)
    wrong = np.c_[records[:, 0, 1] != size, records[:, 1:, 0] != np.arange(1, size + 1)]
    if wrong.any():
        line = rows.lines[wrong.argmax()]
        raise ValueError(f"line {line} breaks the pattern of records with {size} numbered rows")
    return names, records[:, 0, 0], records[:, 1:]


def _vectors(names: list[str], steps: np.ndarray, records: np.ndarray) -> FileTable:
    """Entry k of the vector c_x becomes the column c_x[k]."""
    if records[0].size > MOST_COLUMNS:
        raise ValueError(f"its records hold over {MOST_COLUMNS:,} values, the limit")
    entries = [(column, row) for column in range(len(names)) for row in range(records.shape[1])]
    return array_table(
        ["TimeStep", *(f"{names[column]}[{row + 1}]" for column, row in entries)],
        [steps, *(records[:, row, column] for column, row in entries)],
        "record",
    )


def _yaml_vectors(header: str, rows: str) -> FileTable:
    names = yaml_table(header.rstrip(), "", 0).names
    pieces = re.split(r"(?m)^ +(\d+): *\n", rows)[1:]
    records = [re.findall(r"- \[(.*?),? *\]", piece) for piece in pieces[1::2]]
    if len(records) > 1 and len(records[-1]) < len(records[0]):
        note("cut_off", "the last record is cut off; dropped it")
        records.pop()
    try:
        values = np.array([[row.split(",") for row in record] for record in records], dtype=float)
        steps = np.array(pieces[::2][: len(records)], dtype=float)
        return _vectors(names, steps, values.reshape(len(steps), -1, len(names)))
    except ValueError as error:
        raise ValueError(f"its records are not all alike, or not numbers ({error})") from error


def _is_running(records: np.ndarray, steps: np.ndarray, stride: float, index: int) -> bool:
    """Under `ave running`, a record still holds the products of all those before it."""
    if not 0 < index < len(records) or not stride:
        return False
    own = (steps[index] - steps[index - 1]) / stride
    return bool(own > 0 and records[index, 0, 2] > max(own + 1, records[index - 1, 0, 2]))


def _chosen_records(records: np.ndarray, choice: ReadingOptions, is_running: bool) -> np.ndarray:
    kept = records[choice.skip : choice.stop].copy()
    if not len(kept) or not np.isfinite(kept).all():
        raise ValueError("--skip and --stop must leave some records, and none that holds NaN")
    if not (choice.skip and is_running):
        return kept
    base = records[choice.skip - 1]
    sums = kept[..., 3:] * kept[..., 2:3] - base[:, 3:] * base[:, 2:3]
    kept[..., 2] -= base[:, 2]
    if np.any(kept[..., 2] < 0):
        raise ValueError("its counts start anew, so it holds several runs; use --skip or --stop")
    kept[..., 3:] = sums / np.maximum(kept[..., 2:3], 1)
    return kept


def _variances(records: Records) -> np.ndarray:
    """C(0) in each record's own stretch of the run."""
    counts = records.counts[:, 0]
    sums = records.means[:, 0].mean(axis=1) * counts
    if np.all(np.diff(counts) > 0):
        counts, sums = np.diff(counts, prepend=0), np.diff(sums, prepend=0)
    full = counts > 0.5 * counts.max()
    return sums[full] / counts[full]


def parse_correlations(text: str, choice: ReadingOptions, known: Known) -> Reading:
    if "Number-of-time-windows" not in (text := _with_usual_titles(text, known.names))[:100_000]:
        return _long_correlations(text, choice, known)
    header, steps, records = _records(text, "Index")
    if header[1:3] != ["TimeDelta", "Ncount"] or len(header) < 4:
        raise ValueError("its columns are not Index, TimeDelta, Ncount and then correlations")
    stride = float(records[0, 1, 1]) if records.shape[1] > 1 else 0.0
    records = _chosen_records(records, choice, _is_running(records, steps, stride, choice.skip))
    facts = resolve_dt(known.interval, choice.dt)
    add_stride(facts, stride, "lag")
    facts["prefactor"] = Fact(1, "assumed", "the file cannot show LAMMPS's `prefactor`")
    return _correlations(header[3:], records, facts, choice, known)


def _long_correlations(text: str, choice: ReadingOptions, known: Known) -> Reading:
    products, times, records = long_records(text)
    records = _chosen_records(records, choice, is_running=True)
    held = np.count_nonzero(records[-1, :, 2])
    facts = resolve_dt(Fact(float(times[1]), "file", "its first lag"), choice.dt)
    return _correlations(products, records[:, :held], facts, choice, known, times[:held] / times[1])


def _correlations(
    products: list[str],
    records: np.ndarray,
    facts: dict[str, Fact],
    choice: ReadingOptions,
    known: Known,
    lags: np.ndarray | None = None,
) -> Reading:
    """`lags` are as in `Records`."""
    factors = [name.split("*") for name in products]
    names = [x[0] if len(x) == 2 and x[0] == x[1] else "*".join(x) for x in factors]
    meanings = [
        Meaning("other", definition="it is a cross-correlation") if "*" in x else known.meaning(x)
        for x in names
    ]
    asked = [re.sub(r"^(.*)\*\1$", r"\1", name) for name in choice.column]
    # Such a file is of a fluid at rest, where every off-diagonal component serves.
    pick = columns.Pick(columns.choose(names, meanings, asked, tensor=True).shear)
    reading = evidence.of_columns(names, meanings, pick, choice)
    if not asked:  # a component that is zero, as in two dimensions, would lower their mean
        curves = [records[-1, :, 3 + index] for index in pick.shear]
        kept = evidence.fluctuating(reading, curves, [meanings[k].component for k in pick.shear])
        pick = columns.Pick([pick.shear[k] for k in kept] or pick.shear)
        reading.facts |= evidence.of_columns(names, meanings, pick, choice).facts
    reading.facts |= facts
    chosen = [3 + index for index in pick.shear]
    reading.correlation = Records(records[..., chosen], records[..., 2], lags)
    reading.monitored["variance of the stress"] = _variances(reading.correlation)
    timing = describe_dt(reading.facts).replace(
        "rows", "lags" if lags is None else "the first lags"
    )
    fix = "ave/correlate" if lags is None else "ave/correlate/long"
    reading.description = (
        f"LAMMPS fix {fix}, column {reading.facts['column'].value}, {len(records):,} "
        f"records of {records.shape[1]:,} lags, {timing}"
    )
    if unused := [name for k, name in enumerate(names) if k not in pick.shear and "*" not in name]:
        reading.description += f"; not used: {', '.join(unused)} (--column picks any)"
    return reading
