"""What all starting files share: from a box and named columns to a configuration."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from md_engine.parameters import MAX_PARTICLES
from md_engine.potentials import MOST_SPECIES

from ...model.spec import FluidSpec
from ...model.units import is_reduced
from ...storage.remarks import note
from ..text.rows import Dialect

Columns = dict[str, list[str]]

HOW_TO_CONVERT = (
    "divide its box and positions by σ and its masses by the mass m of one species, and give "
    "temperatures in ε/k_B and times in σ√(m/ε)"
)
_BOX_TOLERANCE = 1e-5  # of the side, since boxes are often printed with six digits
_SPECIES_COLUMNS = ("type", "species", "typelabel", "element", "atomic number")
_IN_WORDS = {
    "velocities": r"v[xyz]|vel|velo|velocity|velocities|momenta",
    "charges": r"q|(initial_)?charges?",
    "molecule numbers": r"mol",
}
# These number the particles or undo their wrapping, and change nothing in the fluid.
_BOOKKEEPING = r"id|i[xyz]|image|map_shift|[xyz]s?u?"


@dataclass(frozen=True)
class Configuration:
    """A start, in a square or cube of side `length` whose upper image is shifted by `offset`.

    `species` count from 0. `fluid` is known if it comes from one of our runs.
    `masses` are by particle. `pair_coefficients` are a data file's words, by pair of species.
    `is_reduced` is true only if the file says that its units are.
    """

    positions: np.ndarray
    length: float
    offset: float
    species: np.ndarray
    dimensions: int
    masses: np.ndarray | None = None
    pair_style: str = ""
    pair_coefficients: dict[tuple[int, int], list[str]] = field(default_factory=dict)
    fluid: FluidSpec | None = None
    has_charges: bool = False
    is_reduced: bool = False


def configuration_of(
    positions: np.ndarray,
    edges: np.ndarray,
    periodic: list[bool],
    columns: Columns,
    dimensions: int,
) -> Configuration:
    """`edges` are the box's three vectors, as rows. Columns that are not used get a remark."""
    if not np.isfinite(positions).all() or not np.isfinite(edges).all():
        raise ValueError("a position or an edge of its box is not a finite number")
    _check_dimensions(positions, edges, periodic, dimensions)
    if open_axes := [axis for k, axis in enumerate("xyz"[:dimensions]) if not periodic[k]]:
        raise ValueError(
            f"its box is not periodic along {' and '.join(open_axes)}, and the engine has no walls "
            "or open boundaries"
        )
    inside, length, offset = _align(positions[:, :dimensions], edges[:dimensions, :dimensions])
    others = dict(columns)
    species = _take_species(others, len(positions))
    masses = numbers(others.pop("mass"), "mass") if "mass" in others else None
    if masses is not None and not np.all((masses > 0) & (masses < np.inf)):
        raise ValueError("its masses must be positive and finite")
    note_unused(unused := _unused_columns(others))
    inside = np.pad(inside, ((0, 0), (0, 3 - dimensions)))
    return Configuration(
        inside, length, offset, species, dimensions, masses, has_charges="charges" in unused
    )


def _check_dimensions(
    positions: np.ndarray, edges: np.ndarray, periodic: list[bool], dimensions: int
) -> None:
    tolerance = _BOX_TOLERANCE * np.linalg.norm(edges[0])
    depth = np.ptp(positions[:, 2])
    is_flat = max(depth, *np.abs(edges[:2, 2])) <= tolerance
    if dimensions == 2 and not is_flat:
        raise ValueError(
            f"it is three-dimensional, with z spread over {depth:.4g}; leave out --dimensions 2"
        )
    if dimensions == 3 and is_flat:
        text = "all its particles lie in one plane; for a two-dimensional fluid, add --dimensions 2"
        is_cube = abs(abs(edges[2, 2]) - np.linalg.norm(edges[0])) <= 2 * tolerance
        if not (is_cube and periodic[2]):
            raise ValueError(text)
        if len(positions) > 3:  # fewer always do
            note("adapted_start", text)


def _align(positions: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The positions, the side, and the tilt of y along x, which is all that Lees-Edwards allows."""
    shown = ", ".join(str(tuple(float(f"{x:.6g}") for x in edge)) for edge in edges)
    if np.linalg.matrix_rank(edges) < len(edges):
        raise ValueError(f"its box is empty: its edges are {shown}")
    is_upright = np.abs(np.triu(edges, 1)).max() < _BOX_TOLERANCE * np.diag(edges).min()
    if not is_upright:
        # The same lengths and angles, with the first edge along x and the second in the xy plane.
        upright = np.linalg.cholesky(edges @ edges.T)
        positions, edges = positions @ np.linalg.solve(edges, upright), upright
    length, offset = float(np.mean(np.diag(edges))), float(edges[1, 0])
    wanted = length * np.eye(len(edges))
    wanted[1, 0] = offset
    if np.abs(edges - wanted).max() > _BOX_TOLERANCE * length:
        shape = "cubic, nor a cube" if len(edges) == 3 else "square, nor a square"
        raise ValueError(f"its box is not {shape} sheared along x: its edges are {shown}")
    if not is_upright:
        note("adapted_start", "its box was turned so that its first two edges lie along x and y")
    if abs(offset) > 1e-12 * length:
        shape = "cube" if len(edges) == 3 else "square"
        text = f"its {shape} is sheared, with an xy tilt of {offset:.4g}; the run starts so"
        note("adapted_start", text)
    return positions, length, offset


def _take_species(columns: Columns, count: int) -> np.ndarray:
    """Removes the column that names the species, and those that say no more than it does."""
    present = [name for name in _SPECIES_COLUMNS if name in columns]
    if not present:
        return np.zeros(count, int)
    names = columns[present[0]]
    counts = Counter(names)
    for other in present:
        if len(set(zip(names, columns[other], strict=True))) == len(counts):
            del columns[other]
    is_numbered = all(re.fullmatch(r"\d{1,9}", name) for name in counts)
    if is_numbered and present[0] != "atomic number":
        types = np.array(names, dtype=int)
        if present[0] == "type" or types.max() <= MOST_SPECIES:
            return types - min(1, types.min())
    is_lettered = set(counts) == set("ABCDEFGHIJKLMNOP"[: len(counts)])
    order = sorted(counts) if is_lettered else [name for name, _ in counts.most_common()]
    if len(order) > MOST_SPECIES:
        raise ValueError(f"it has {len(order):,} species, and the limit is {MOST_SPECIES}")
    if len(order) > 1 and not is_lettered:
        text = f"took its species in order of abundance, {', '.join(order)}, for A, B, …"
        note("adapted_start", text)
    return np.array([order.index(name) for name in names])


def _unused_columns(columns: Columns) -> list[str]:
    unused = []
    for name, words in columns.items():
        name = name.partition("[")[0]
        known = [meaning for meaning, pattern in _IN_WORDS.items() if re.fullmatch(pattern, name)]
        # No charge, no molecule and no motion are what the run assumes.
        if not re.fullmatch(_BOOKKEEPING, name) and not (known and are_zero(words)):
            unused.append(known[0] if known else f"column {name}")
    return unused


def are_zero(words: list[str]) -> bool:
    return all(Dialect().number(word) == 0 for word in words)


def note_unused(parts: list[str]) -> None:
    if parts:
        why = "; momenta are drawn anew at the run's temperature" * ("velocities" in parts)
        note("unused_in_start", f"the run does not use its {', '.join(dict.fromkeys(parts))}{why}")


def require_reduced(units: str) -> None:
    if not is_reduced(units):
        raise ValueError(
            f"it says that its units are {units[:40]}, and the engine's are reduced. To convert "
            f"it, {HOW_TO_CONVERT}; then state its units as lj"
        )


def particle_count(word: str) -> int:
    if not (re.fullmatch(r"\+?\d{1,12}", word) and 1 < int(word) <= MAX_PARTICLES):
        raise ValueError(f"it must hold from 2 to {MAX_PARTICLES:,} particles, not {word[:20]!r}")
    return int(word)


def columns_of(rows: list[str], names: list[str]) -> Columns:
    for row in rows:
        if (width := len(row.split())) != len(names):
            raise ValueError(
                f"the row {row.strip()[:80]!r} has {width} values, where {len(names)} are "
                f"expected: {' '.join(names)[:200]}"
            )
    if len(set(names)) < len(names):
        raise ValueError(f"two of its columns have the same name: {' '.join(names)[:200]}")
    words = " ".join(rows).split()
    return {name: words[place :: len(names)] for place, name in enumerate(names)}


def numbers(words: list[str], what: str) -> np.ndarray:
    try:
        return np.array(words, dtype=float)
    except ValueError:
        values = [Dialect().number(word) for word in words]  # such as Fortran's 1d-3
    if None in values:
        raise ValueError(f"{words[values.index(None)][:40]!r} in its {what} is not a number")
    return np.array(values)


def coordinates(columns: Columns, names: list[str]) -> np.ndarray:
    """Shape (N, 3), with z = 0 if there is no such column."""
    found = np.column_stack([numbers(columns[x], "positions") for x in names if x in columns])
    return np.pad(found, ((0, 0), (0, 3 - found.shape[1])))
