"""A table of times and shear rates."""

import re
from pathlib import Path

from ...model.history import Stepwise
from ...model.units import are_alike, is_reduced
from ...storage.decoding import read_text
from ...storage.remarks import gathering
from ..facts.meanings import split_unit
from ..text.delimited import parse_table

_NAMES = {
    "time": r"t|times?",
    "shear_rate": r"((shear|strain)?rates?|erate|gamma(dot)?|gdot|γ(dot)?)",
}


def read_protocol(path: Path, time_unit: str | None) -> Stepwise:
    """`time_unit` is the law's, if that is a physical one."""
    try:
        with gathering() as remarks:
            # A comma between two whole numbers cannot be a decimal one, since two columns are due.
            text = re.sub(r"(?m)^( *[-+]?\d+),([-+]?\d+) *$", r"\1.0,\2.0", read_text(path))
            table = parse_table(text.rstrip() + "\n")
            if spoilt := re.search(r"(?m)^ *[-+.]?\d\S*[\s,;]+\S+ *$", table.preamble):
                raise ValueError(f"the row {spoilt[0].strip()!r} is not two numbers")
            rows = table.load(_columns(table.names, time_unit))
        if lost := [x for x in remarks if x.name not in ("title_line", "no_line_end")]:
            raise ValueError(
                f"every row must hold a time and a rate, but {lost[0].text.split(';')[0]}"
            )
        return Stepwise(*rows.values.T)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def _columns(names: list[str], time_unit: str | None) -> list[int]:
    if len(names) == 2 and not any(names):
        return [0, 1]
    found = []
    for wanted, pattern in _NAMES.items():
        plain = [re.sub(r"[\W_]", "", split_unit(x)[0]).lower() for x in names]
        if len(own := [k for k, x in enumerate(plain) if re.fullmatch(pattern, x)]) != 1:
            listed = ", ".join(filter(None, names)) or "not named"
            raise ValueError(f"it needs one column named {wanted}, and its columns are {listed}")
        unit = re.sub(r"^1/|\^?-1$|⁻¹$", "", split_unit(names[own[0]])[1] or "")
        is_the_laws = are_alike(unit, time_unit) if time_unit else is_reduced(unit)
        if unit and unit not in ("τ", "tau") and not is_the_laws:
            raise ValueError(
                f"its {wanted} has the unit {unit}, but the law counts time in "
                f"{time_unit or 'reduced units'}; convert the column"
            )
        found += own
    return found
