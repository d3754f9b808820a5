"""GROMACS .xvg text and .edr energy files."""

import io
import re
import struct
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from .columns import is_time, split_unit
from .delimited import parse_table
from .table import MOST_COLUMNS, Contents, array_table

_EDR_MAGIC = -55555
LARGEST_EDR = 2**32


def is_xvg(text: str) -> bool:
    return bool(re.search(r"(?m)^\s*@\s*(?:title|[xy]axis|TYPE|s\d+|legend)\b", text[: 2**16]))


def parse_xvg(text: str) -> Contents:
    head = text[: 2**20]

    def axis(letter: str) -> str:
        match = re.search(rf'(?m)^\s*@\s*{letter}axis\s+label\s+"(.*)"', head)
        return match[1] if match else ""

    time = axis("x") or "Time (ps)"
    if not is_time(time):
        raise ValueError(f'its x axis is "{time}", so it is not a time series')
    legends = re.findall(
        r'(?m)^\s*@\s*(?:s(\d{1,4})\s+legend|legend\s+string\s+(\d{1,4}))\s+"(.*)"', head
    )
    by_column = {int(new or old): name for new, old, name in legends}
    names = [by_column.get(k, "") for k in range(max(by_column, default=-1) + 1)]
    # `gmx energy` lists the distinct units on the axis, so a single one is every column's.
    if unit := re.fullmatch(r"\((\w*(?:bar|Pa|atm))\)", axis("y")):
        names = [
            name if split_unit(name)[1] or not name else f"{name} ({unit[1]})" for name in names
        ]
    tables, line = [], 1
    for part in re.split(r"(?<=\n)&", text) if "\n&" in text else [text]:  # & ends a data set
        if re.search(r"(?m)^\s*[-+.\d]", part):
            tables.append(parse_table(part, line, names=[time, *names]))
        line += part.count("\n")
    if not tables:
        raise ValueError("it holds no rows of numbers")
    return Contents("GROMACS xvg", tables, "gromacs")


def is_edr(head: bytes) -> bool:
    if len(head) < 12:
        return False
    first, second = struct.unpack(">ii", head[:8])
    # The oldest files start with the number of terms and the first one's name.
    name = head[8 : 8 + second]
    is_old = 0 < first <= MOST_COLUMNS and 0 < second < 64 and bool(re.fullmatch(rb"[ -~]+", name))
    return first == _EDR_MAGIC or is_old


def parse_edr(path: Path) -> Contents:
    from pyedr.pyedr import EDRFile

    if path.stat().st_size > LARGEST_EDR:
        raise ValueError("it is over 4 GiB, the limit; extract the stress with `gmx energy`")
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
            file = EDRFile(str(path))
            rows, end = [], 0
            for frame in file:
                end = file.data.get_position()
                if frame.ener:
                    rows.append(np.array([frame.t, *(term.e for term in frame.ener)]))
        values = np.array(rows).reshape(len(rows), len(file.nms) + 1)
    except Exception as error:  # a damaged file can fail anywhere in the parser
        raise ValueError(f"it is a damaged GROMACS energy file ({error!r})") from error
    if end < path.stat().st_size:
        warnings.warn("the last frame is cut off; dropped it", stacklevel=2)
    # Old files state no units, and pyedr then calls everything kJ/mol.
    names = [f"{x.name} (bar)" if x.unit == "bar" else x.name for x in file.nms]
    table = array_table(["Time (ps)", *names], list(values.T), "frame")
    return Contents("GROMACS edr", [table], "gromacs")
