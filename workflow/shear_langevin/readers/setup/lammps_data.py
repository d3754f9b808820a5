"""A LAMMPS data file of unbonded particles."""

import math
import re
from dataclasses import replace

import numpy as np

from .lammps_dump import in_order_of_id, tilted_edges
from .snapshot import (
    Columns,
    Configuration,
    are_zero,
    columns_of,
    configuration_of,
    coordinates,
    note_unused,
    numbers,
    particle_count,
    require_reduced,
)

# A line of words without a number, and its comment.
_TITLE = re.compile(r"(?m)^[ \t]*+([A-Za-z]\w*+(?:[ \t]++[A-Za-z]\w*+)*+)[ \t]*+(?:#(.*))?$")
_HEADER_LINE = re.compile(r"(?m)^[ \t]*+((?:[-+.\d]\S*+[ \t]++)++)([a-z][a-z \t]*+)(?:#.*)?$")
_PHYSICAL_UNITS = r"(?i)\bunits[ \t=:]+(real|metal|si|cgs|electron|micro|nano)\b"
_REDUCED_UNITS = r"(?i)\bunits[ \t=:]+lj\b"
_NOT_POINTS = [
    "bonds",
    "angles",
    "dihedrals",
    "impropers",
    "ellipsoids",
    "lines",
    "triangles",
    "bodies",
]
_STYLES = {
    "atomic": "id type x y z",
    "charge": "id type q x y z",
    "bond": "id mol type x y z",
    "angle": "id mol type x y z",
    "molecular": "id mol type x y z",
    "full": "id mol type q x y z",
    "sphere": "id type diameter density x y z",
    "dipole": "id type q x y z mux muy muz",
}


def read_data_file(text: str, dimensions: int) -> Configuration:
    # A data file does not state its boundaries, so they are taken to be periodic.
    if units := re.search(_PHYSICAL_UNITS, text[: 2**16]):
        require_reduced(units[1])
    is_reduced = bool(re.search(_REDUCED_UNITS, text[: 2**16]))
    text = text.partition("\n")[2]  # the first line is a free title
    header = {" ".join(x.split()): y.split() for y, x in _HEADER_LINE.findall(text[: 2**16])}
    if "atoms" not in header:
        raise ValueError(
            "it is neither one of our runs, extended XYZ, a LAMMPS dump, nor a LAMMPS data file "
            "with a title and a line such as `500 atoms`"
        )
    count = particle_count(" ".join(header["atoms"]))
    for name in _NOT_POINTS:
        if not are_zero(header.get(name, [])):
            raise ValueError(
                f"it has {header[name][0]} {name}, and the engine simulates only unbonded points"
            )
    edges, origin = _box(header)
    sections, styles = _sections(text)
    if len(rows := sections.pop("Atoms", [])) != count:
        raise ValueError(f"it says {count} atoms, but lists {len(rows)}")
    columns = in_order_of_id(columns_of(rows, _column_names(styles["Atoms"], rows[0])))
    labels = columns_of(sections.pop("Atom Type Labels", []), ["type", "label"])
    types = dict(zip(labels["label"], labels["type"], strict=True))
    columns["type"] = _numbered(columns["type"], types)
    unused = _add_masses(columns, sections.pop("Masses", []), types)
    positions = coordinates(columns, ["x", "y", "z"]) - origin
    found = configuration_of(positions, edges, [True] * 3, columns, dimensions)
    if not all(are_zero(row.split()[1:]) for row in sections.pop("Velocities", [])):
        unused.append("velocities")
    title = "PairIJ Coeffs" if "PairIJ Coeffs" in sections else "Pair Coeffs"
    pairs = _pair_coefficients(sections.pop(title, []), 2 if "IJ" in title else 1, types)
    note_unused(unused + [f"section {name}" for name in sections])
    return replace(
        found, pair_style=styles.get(title, ""), pair_coefficients=pairs, is_reduced=is_reduced
    )


def _box(header: dict[str, list[str]]) -> tuple[np.ndarray, np.ndarray]:
    """The edges, as rows, and their origin. A two-dimensional file may leave out z."""

    def stated(keyword: str, count: int, default: str = "") -> np.ndarray:
        if len(words := header.get(keyword, default.split())) != count:
            raise ValueError(f"its header needs a line with {count} numbers and `{keyword}`")
        return numbers(words, keyword)

    if "avec" in header:
        edges = np.array([stated("avec", 3), stated("bvec", 3), stated("cvec", 3, "0 0 1")])
        return edges, stated("abc origin", 3, "0 0 0")
    bounds = stated("xlo xhi", 2), stated("ylo yhi", 2), stated("zlo zhi", 2, "-0.5 0.5")
    low, high = np.transpose(bounds)
    return tilted_edges(high - low, *stated("xy xz yz", 3, "0 0 0")), low


def _sections(text: str) -> tuple[dict[str, list[str]], dict[str, str]]:
    """By title: the rows, and the style that the title's comment names."""
    parts = _TITLE.split(text)
    sections, styles = {}, {}
    for words, comment, body in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        if (title := " ".join(words.split())) in sections:
            raise ValueError(f"it has two sections named {title}")
        sections[title] = [row for row in re.sub("#.*", "", body).split("\n") if row.strip()]
        styles[title] = "".join((comment or "").split()[:1])
    return sections, styles


def _column_names(style: str, row: str) -> list[str]:
    width, style = len(row.split()), style.partition("/")[0]
    if not style and width not in (5, 8):
        raise ValueError(
            f"its atoms have {width} columns, and it does not say which they are; name the atom "
            "style in the section's title, as in `Atoms # full`"
        )
    if style and style not in _STYLES:
        raise ValueError(f"its atom style is {style[:40]}, and not one of {', '.join(_STYLES)}")
    names = _STYLES[style or "atomic"].split()
    return [*names, "ix", "iy", "iz"] if width > len(names) else names


def _numbered(words: list[str], types: dict[str, str]) -> list[str]:
    """With the numbers of the types in place of their labels."""
    found = {word: types.get(word, word).lstrip("+0") for word in set(words)}
    for word, number in found.items():
        if not re.fullmatch(r"\d{1,9}", number):
            raise ValueError(
                f"its atom type {word[:40]!r} is neither a whole number from 1 nor one of its Atom "
                "Type Labels"
            )
    return [found[word] for word in words]


def _add_masses(columns: Columns, rows: list[str], types: dict[str, str]) -> list[str]:
    """Adds the column of masses, if the file has any. Returns those that no atom has, in words."""
    if "density" in columns:
        diameters = numbers(columns["diameter"], "diameters")
        # For a point, LAMMPS takes the density to be the mass.
        volumes = np.where(diameters > 0, math.pi / 6 * diameters**3, 1)
        masses = volumes * numbers(columns.pop("density"), "densities")
        columns["mass"] = [f"{mass:.12g}" for mass in masses]
        return ["section Masses"] * bool(rows)
    if not rows:
        return []
    listed = columns_of(rows, ["type", "mass"])
    by_type = dict(zip(_numbered(listed["type"], types), listed["mass"], strict=True))
    present = set(columns["type"])
    if missing := present - set(by_type):
        raise ValueError(f"its Masses have none for the atom type {min(missing)}")
    columns["mass"] = [by_type[kind] for kind in columns["type"]]
    return [f"mass of type {kind}, which no atom has" for kind in by_type if kind not in present]


def _pair_coefficients(
    rows: list[str], type_columns: int, types: dict[str, str]
) -> dict[tuple[int, int], list[str]]:
    pairs = {}
    for words in map(str.split, rows):
        pair = _numbered(words[:type_columns], types)
        pairs[int(pair[0]) - 1, int(pair[-1]) - 1] = words[type_columns:]
    return pairs
