"""GPUMD's thermo.out, whose header names the columns but not their units."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ..facts.fact import Fact
from ..series.table import FileTable, Rows

_UNITS = {"T": "K", "[KP]E": "eV", "s[xyz]{2}": "GPa", "[abc][xyz]": "Å"}


def is_thermo(table: FileTable) -> bool:
    return bool(re.search(r"(?m)^# *dump_thermo ", table.preamble))


def completed(table: FileTable) -> FileTable:
    def load(wanted: Sequence[int]) -> Rows:
        rows = table.load(wanted)
        for line, text in rows.passed_over.items():
            if re.match(r"# *(dt_output|num_atoms)", text):
                raise ValueError(
                    f"another run starts at line {line} ({text}); split the file there"
                )
        return rows

    facts = {}
    if interval := re.search(r"(?m)^# *dt_output +(\d+\.?\d*(?:e[-+]?\d+)?) +fs", table.preamble):
        facts["dt"] = Fact(float(interval[1]), "file", "dt_output", "fs")
    if atoms := re.search(r"(?m)^# *num_atoms +(\d{1,18})", table.preamble):
        facts["particles"] = Fact(int(atoms[1]), "file")
    # Its sxx to sxy have the sign of a pressure.
    meanings = [
        replace(meaning, unit=_unit(name), is_native=True)
        for name, meaning in zip(table.names, table.meanings, strict=True)
    ]
    return replace(table, load=load, facts=facts, meanings=meanings)


def _unit(name: str) -> str | None:
    return next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, name)), None)
