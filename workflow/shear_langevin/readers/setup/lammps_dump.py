"""The last frame of a LAMMPS dump in text, of the style atom or custom."""

import re
from dataclasses import replace

import numpy as np

from ...storage.remarks import note
from .snapshot import (
    Columns,
    Configuration,
    columns_of,
    configuration_of,
    coordinates,
    numbers,
    particle_count,
    require_reduced,
)

_ITEM = re.compile(r"ITEM: (NUMBER OF \w+|BOX BOUNDS|\w+)(.*)")


def read_dump(text: str, dimensions: int) -> Configuration:
    if units := re.search(r"ITEM: UNITS\s+(\S+)", text):  # only the first frame has them
        require_reduced(units[1])
    parts = _ITEM.split(text[max(text.rfind("ITEM: TIMESTEP"), 0) :])
    heads = {name: head.split() for name, head in zip(parts[1::3], parts[2::3], strict=True)}
    bodies = dict(zip(parts[1::3], parts[3::3], strict=True))
    if "ITEM: NUMBER OF ATOMS" not in text:
        raise ValueError("it is a dump that lists no atoms; use the style atom or custom")
    if not {"NUMBER OF ATOMS", "BOX BOUNDS", "ATOMS"} <= set(heads):
        raise ValueError("its last frame is cut off")
    count = particle_count(bodies["NUMBER OF ATOMS"].strip())
    rows = [row for row in bodies["ATOMS"].split("\n") if row.strip()]
    if len(rows) != count:
        cause = "is cut off" if len(rows) < count else "has too many rows"
        raise ValueError(f"its last frame {cause}: it says {count} atoms, but lists {len(rows)}")
    columns = in_order_of_id(columns_of(rows, heads["ATOMS"]))
    edges, origin = _box(heads["BOX BOUNDS"], numbers(bodies["BOX BOUNDS"].split(), "box"))
    flags = [word for word in heads["BOX BOUNDS"] if re.fullmatch("[pfsm]{2}", word)]
    periodic = [flag == "pp" for flag in (*flags, "pp", "pp", "pp")]
    # Wrapped or unwrapped, and either of them scaled by the box's edges.
    form = next((x for x in ("", "u", "s", "su") if {f"x{x}", f"y{x}"} <= set(columns)), None)
    if form is None:
        raise ValueError("it has no positions; dump the columns id type x y z")
    if f"z{form}" not in columns and dimensions == 3:
        raise ValueError(
            f"it has no column z{form}; for a two-dimensional fluid, add --dimensions 2"
        )
    positions = coordinates(columns, [axis + form for axis in "xyz"])
    positions = positions @ edges if "s" in form else positions - origin
    if "id" in columns and (last := float(columns["id"][-1])) > count:
        text = f"its ids reach {last:.0f}, but it has {count} atoms: it may be only part of a fluid"
        note("adapted_start", text)
    found = configuration_of(positions, edges, periodic, columns, dimensions)
    return replace(found, is_reduced=bool(units))


def _box(head: list[str], values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges, as rows, and their origin."""
    width = 4 if "abc" in head else 3 if "xy" in head else 2
    if len(values) != 3 * width:
        raise ValueError(f"its BOX BOUNDS must be three rows of {width} numbers")
    rows = values.reshape(3, width)
    if "abc" in head:
        return rows[:, :3], rows[:, 3]
    xy, xz, yz = rows[:, 2] if "xy" in head else (0, 0, 0)
    # The bounds are those of an upright box around the tilted one.
    low = rows[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
    high = rows[:, 1] - [max(0, xy, xz, xy + xz), max(0, yz), 0]
    return tilted_edges(high - low, xy, xz, yz), low


def tilted_edges(sides: np.ndarray, xy: float, xz: float, yz: float) -> np.ndarray:
    return np.array([[sides[0], 0, 0], [xy, sides[1], 0], [xz, yz, sides[2]]])


def in_order_of_id(columns: Columns) -> Columns:
    if "id" not in columns:
        return columns
    ids = numbers(columns["id"], "ids")
    if not ids.any():  # as with `atom_modify id no`
        return columns
    _, order, counts = np.unique(ids, return_index=True, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"it lists atom {columns['id'][order[counts.argmax()]]} more than once")
    return {name: [words[k] for k in order.tolist()] for name, words in columns.items()}
