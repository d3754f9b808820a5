"""GROMACS .xvg text and .edr energy files."""

import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.checks.findings import Findings, doubt

from ...model import units
from ...storage.remarks import gathering, note
from ..facts.fact import Fact
from ..facts.meanings import of_name, split_unit
from ..series.table import MOST_COLUMNS, Contents, FileTable, array_table
from ..text.delimited import parse_table

_EDR_MAGIC = -55555
LARGEST_EDR = 2**32
# GROMACS writes these terms only if such a force acts.
_DISTURBED = {
    r"Position[ -]Rest|Flat-b": "that atoms are tethered, so the fluid cannot flow freely",
    r"2CosZ|1/Viscosity": "the method of a cosine acceleration, which we do not analyse",
    r"COM[ -]Pull|Density[ -]fitting|U[xyz]-": "that an outside force acts on a part of the fluid",
}
# These show a thermostat or barostat without friction. Before 2018, some wrote only the last two.
_FRICTIONLESS = re.compile(r"Conserved|Lamb-|v?Xi-")
# Nobody picks all of these by hand, so a table that has them holds every term of the run.
_EVERY_TERM = {"Temperature", "Vir-XX", "#Surf*SurfTen"}
# Over a fiftieth of the run, the total energy's changes against the kinetic energy's are about
# 0.01 for Newton's equations, and over 1 with a bath.
_MOST_EXCHANGED = 0.5
_TRUE_SHEAR = 2024  # the first version whose `deform` makes the fluid flow
_HOW_TO_RECORD = 'docs/own-data.md has sound settings under "How to record"'


def is_xvg(text: str) -> bool:
    return bool(re.search(r"(?m)^\s*@\s*(?:title|[xy]axis|TYPE|s\d+|legend)\b", text[: 2**16]))


def parse_xvg(text: str) -> Contents:
    head = text[: 2**20]

    def axis(letter: str) -> str:
        match = re.search(rf'(?m)^\s*@\s*{letter}axis\s+label\s+"(.*)"', head)
        return match[1] if match else ""

    time = axis("x") or "Time (ps)"
    if of_name(time).kind != "time":
        raise ValueError(f'its x axis is "{time}", so it is not a time series')
    legends = re.findall(
        r'(?m)^\s*@\s*(?:s(\d{1,4})\s+legend|legend\s+string\s+(\d{1,4}))\s+"(.*)"', head
    )
    by_column = {int(new or old): name for new, old, name in legends}
    names = [by_column.get(k, "") for k in range(max(by_column, default=-1) + 1)]
    names = _with_axis_unit(names, axis("y"))
    version = re.search(r"(?m)^#.*GROMACS.*?(?:, |version )(20\d\d)\b", head)
    tables, line = [], 1
    for part in re.split(r"(?<=\n)&", text) if "\n&" in text else [text]:  # & ends a data set
        if re.search(r"(?m)^\s*[-+.\d]", part):
            table = parse_table(part, line, names=[time, *names])
            is_whole = _EVERY_TERM.issubset(split_unit(name)[0] for name in names)
            tables.append(_of_gromacs(table, is_whole, int(version[1]) if version else 0))
        line += part.count("\n")
    if not tables:
        raise ValueError("it holds no rows of numbers")
    return Contents("GROMACS xvg", tables)


def _with_axis_unit(names: list[str], label: str) -> list[str]:
    """`gmx energy` lists the distinct units on the axis, so a single one is every column's."""
    label = re.sub(r"\\[SN]", "", label)  # Grace's marks around an exponent
    title, unit = split_unit(f"value {label}" if label.startswith("(") else label)
    if not unit or re.search(r"\)\s*,", label) or any(split_unit(name)[1] for name in names):
        return names
    if not names:
        return [f"{title if of_name(title).kind != 'unknown' else 'value'} ({unit})"]
    # Old versions label every axis as an energy.
    is_default = units.kind_of(unit) == "energy"
    return [
        name
        if not name or (is_default and re.match("Pres|Temp|Vol|Box", name))
        else f"{name} ({unit})"
        for name in names
    ]


def _of_gromacs(table: FileTable, is_whole: bool = True, year: int = 0) -> FileTable:
    """The table `is_whole` if it has every term of the run. `year` is its version, if stated."""
    table.has_ragged_ends, table.facts = True, {"units": Fact("gromacs", "file")}
    if year < _TRUE_SHEAR:
        text = (
            f"before GROMACS {_TRUE_SHEAR}, `deform` moves the atoms without making them flow, "
            "which loses the kinetic part of the viscosity, and this file shows no later version. "
            "If the run was made with one, extract its terms with that version's `gmx energy`"
        )
        table.facts["shearing"] = Fact("deform", "assumed").doubted("unsound_setup", text)
    table.setup = tuple(
        doubt("unsound_setup", f'column "{name}" shows {what}; {_HOW_TO_RECORD}')
        for sign, what in _DISTURBED.items()
        for name in [x for x in table.names if re.match(sign, x)][:1]
    )
    if is_whole:
        table.setup += _friction(table)
    table.meanings = [
        replace(meaning, is_native=name.startswith("Pres-"))
        for name, meaning in zip(table.names, table.meanings, strict=True)
    ]
    return table


def _friction(table: FileTable) -> Findings:
    """GROMACS accounts for the energy that any bath exchanges, unless that acts on single atoms."""
    names, wanted = [split_unit(name)[0] for name in table.names], ("Total Energy", "Kinetic En.")
    if any(map(_FRICTIONLESS.match, names)) or not set(wanted) <= set(names):
        return ()
    with gathering():  # any remarks on the rows come again when the stress is read
        energies = table.load([names.index(name) for name in wanted]).values
    energies = energies[np.isfinite(energies).all(axis=1)][len(energies) // 2 :]
    lag = 1 + len(energies) // 25
    if len(changes := energies[lag:] - energies[:-lag]) < 2:
        return ()
    total, kinetic = changes.std(axis=0)
    if total <= _MOST_EXCHANGED * kinetic:
        return ()
    text = (
        'the total energy fluctuates, but there is no term "Conserved En.", as with the '
        "integrators sd and bd or Andersen's thermostat. Those add friction, which changes the "
        f"viscosity; {_HOW_TO_RECORD}"
    )
    return (doubt("unsound_setup", text),)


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

    class SilentFile(EDRFile):
        def do_eheader(self) -> None:
            try:
                super().do_eheader()
            except ValueError as error:  # on which pyedr would print to standard output
                raise RuntimeError(f"a frame's header is unreadable: {error}") from error

    if path.stat().st_size > LARGEST_EDR:
        raise ValueError("it is over 4 GiB, the limit; extract the stress with `gmx energy`")
    try:
        file = SilentFile(str(path))
        rows, end = [], 0
        for frame in file:
            end = file.data.get_position()
            if frame.ener:
                rows.append(np.array([frame.t, *(term.e for term in frame.ener)]))
        values = np.array(rows).reshape(len(rows), len(file.nms) + 1)
    except Exception as error:  # a damaged file can fail anywhere in the parser
        raise ValueError(f"it is a damaged GROMACS energy file ({error!r})") from error
    if end < path.stat().st_size:
        note("cut_off", "the last frame is cut off; dropped it")
    # Old files state no units, and pyedr then calls everything kJ/mol.
    names = [f"{x.name} (bar)" if x.unit == "bar" else x.name for x in file.nms]
    table = array_table(["Time (ps)", *names], list(values.T), "frame")
    return Contents("GROMACS edr", [_of_gromacs(table)])
