"""The columns of a potential's table: in LAMMPS's layout, or as plain text."""

import re

import numpy as np

from ...model.units import is_reduced
from ...storage.remarks import gathering, note
from ..facts.meanings import split_unit
from ..text.delimited import parse_table
from ..text.rows import Body, Dialect

# LAMMPS takes a line's first word for the section's name, and ignores the rest.
_SECTION = re.compile(
    r"(?m)^[ \t]*([^\s#]+)(?:[ \t#].*)?\n(?:[ \t]*(?:#.*)?\n)*[ \t]*N[ \t]+(\d+)(.*)\n"
)
# VOTCA ends each row with a flag: in range, out of range, or undefined.
_FLAG = re.compile(r"(?m)(?<=[\d.])[ \t]+([iou])[ \t]*$")
# In "0,8, 43,2" only the commas before a space can part the columns.
_COMMA_ROW = re.compile(r"(?m)^ *\d+,\d+(?:[eE][-+]?\d+)?, +[-+]?\d+,\d[^.\n]*$")
_COLUMNS = {
    "r": r"r|x|dist(ance)?|separation|radius",
    "u": r"[uve]|phi|energy|potential|pe",
    "f": r"f|force|-d[uve]/dr",
    "slope": r"d[uve]/?dr",
}


def read_columns(text: str, section: str | None) -> list[np.ndarray]:
    """r, u and perhaps the force, by rising distance."""
    sections = list(_SECTION.finditer(text))
    names = [match[1] for match in sections]
    if (sections or section) and section not in names and (section or len(set(names)) > 1):
        listed = ", ".join(dict.fromkeys(names)) or "none"
        raise ValueError(f"name one of its sections as FILE:SECTION; they are {listed}")
    if names and names.count(section := section or names[0]) > 1:
        words = f"several sections are named {section}; took the first, as LAMMPS does"
        note("adapted_table", words)
    if unsure := sum(flag != "i" for flag in _FLAG.findall(text)):
        note("adapted_table", f"{unsure} rows flagged o or u are used like the others")
    with gathering() as remarks:
        if sections:
            columns = _lammps_table(text, sections[names.index(section) :])
        else:
            columns = _columns(_FLAG.sub("", text))
    if lost := [finding.text for finding in remarks if finding.name == "cut_off"]:
        raise ValueError(lost[0].removesuffix("; dropped it"))
    return columns


def _lammps_table(text: str, sections: list[re.Match]) -> list[np.ndarray]:
    """The first of these sections."""
    if (units := re.search(r"UNITS: *(\w+)", text[:1000])) and units[1] != "lj":
        raise ValueError(f"it is in {units[1]} units; convert it to reduced ones")
    match, end = sections[0], sections[1].start() if sections[1:] else len(text)
    rows = text[match.end() : end]
    # Distances are never thousands, so a comma in one marks decimals.
    dialect = Dialect(None, "," if re.search(r"(?m)^[ \t]*\d+[ \t]+\d+,\d", rows) else ".")
    body = Body(rows, text.count("\n", 0, match.end()) + 1, dialect, 4)
    _, distances, energies, forces = body.load(range(4)).values.T
    if len(distances) != int(match[2]):
        is_open = end == len(text) and not text.endswith("\n")
        why = "; a last row without a line end may be cut off, and is not counted" * is_open
        raise ValueError(
            f"it must hold {match[2]} plain rows, as it says, but has {len(distances)}{why}"
        )
    if "BITMAP" in match[3]:  # its rows are in the order of the bits of r²
        distances, order = np.unique(distances, return_index=True)
        return [distances, energies[order], forces[order]]
    # LAMMPS ignores the distances that are listed if the header gives their range.
    if spacing := re.search(r"\b(R|RSQ)\s+(\S+)\s+(\S+)", match[3]):
        power = 1 if spacing[1] == "R" else 2
        first, last = (float(spacing[k].replace(",", ".")) ** power for k in (2, 3))
        distances = np.linspace(first, last, len(distances)) ** (1 / power)
    return [distances, energies, forces]


def _columns(text: str) -> list[np.ndarray]:
    """r, u and perhaps the force: by their names if they have any, and else in that order."""
    table = parse_table(re.sub(", +", "; ", text) if _COMMA_ROW.search(text) else text)
    named = [split_unit(re.sub(r"\(r\)", "", name)) for name in table.names]
    if unit := next((unit for _, unit in named if unit and not _is_reduced(unit)), None):
        raise ValueError(f"it has a column in {unit}; convert it to reduced units")
    places = {
        role: index
        for role, pattern in _COLUMNS.items()
        for index, (name, _) in enumerate(named)
        if re.fullmatch(pattern, name.lower())
    }
    if not {"r", "u"} <= set(places):
        width = len(named)
        if width not in (2, 3) or places not in ({}, {"r": 0}):
            raise ValueError("its columns must be r and u, or r, u and the force −du/dr")
        places = dict(zip("ruf", range(width), strict=False))
    roles = [role for role in _COLUMNS if role in places][:3]
    rows = table.load([places[role] for role in roles])
    if len(spoilt := rows.lines[np.isnan(rows.values).any(axis=1)]):
        raise ValueError(f"line {spoilt[0]} holds NaN, which is never filled in; mend or remove it")
    columns = list(rows.values.T)
    if roles[-1] == "slope":
        columns[2] = -columns[2]
    order = np.argsort(columns[0]) if np.all(np.diff(columns[0]) < 0) else slice(None)
    return [column[order] for column in columns]


def _is_reduced(unit: str) -> bool:
    return is_reduced(unit) or bool(re.fullmatch(r"(ε|eps|epsilon)?/?(σ|sigma)?", unit))
