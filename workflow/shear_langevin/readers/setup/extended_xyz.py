"""The last frame of an extended XYZ file, after the specification in libAtoms/extxyz."""

import re
from dataclasses import replace

import numpy as np

from .snapshot import (
    Configuration,
    columns_of,
    configuration_of,
    coordinates,
    note_unused,
    numbers,
    particle_count,
    require_reduced,
)

_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_ARRAY = r"'[^']*+'|\{[^{}]*+\}|\[(?:[^][]|\[[^][]*+\])*+\]"
_PAIR = re.compile(rf"({_QUOTED}|[^\s=]+)(?:\s*=\s*({_QUOTED}|{_ARRAY}|\S+))?")
_LOGICAL = {"t": True, "true": True, "1": True, "f": False, "false": False, "0": False}
_OTHER_NAMES = {"z": "atomic number", "numbers": "atomic number"}
_BOX_KEYS = dict.fromkeys(("cell", "box", "boxlengths"), "lattice")
# The clock and the box's corner change nothing in the fluid.
_KNOWN_KEYS = ("lattice", "pbc", "properties", "units", "origin", "step", "timestep", "time")


def read_xyz(text: str, dimensions: int) -> Configuration:
    if re.search(r"(?i)Properties *= *\S*bond", text):
        raise ValueError("it lists bonds, and the engine has only free particles")
    comment, rows = _last_frame(text)
    stated = {
        key.strip('"').lower(): re.findall(r"""[^][\s,"'{}]+""", value)
        for key, value in _PAIR.findall(re.sub(r"\b(cell|columns):", r"\1=", comment))
        if value
    }
    # Other programs have their own words for the box and the columns.
    stated = {_BOX_KEYS.get(key, key): words for key, words in stated.items()}
    listed = " ".join(stated.pop("columns", ["name pos"]))
    if not re.match(r"(?i)(name|type|species) (pos(ition)?|x y z)( |$)", listed):
        raise ValueError(f"its columns must start with a name and x, y, z, not {listed}")
    require_reduced(" ".join(stated.get("units", ["lj"])))
    edges, periodic = _box(stated)
    names = _column_names("".join(stated.get("properties", ["species:S:1:pos:R:3"])), rows[0])
    columns = columns_of(rows, names)
    axes = [name for name in names if name.startswith("pos[")]
    if len(axes) not in (2, 3):
        raise ValueError("its Properties must include the positions, as pos:R:3")
    others = {name: words for name, words in columns.items() if name not in axes}
    if "masses" in others and others.setdefault("mass", others["masses"]) == others["masses"]:
        del others["masses"]  # ASE's name
    found = configuration_of(coordinates(columns, axes), edges, periodic, others, dimensions)
    note_unused([f"key {key}" for key in stated if key not in _KNOWN_KEYS])
    return replace(found, is_reduced="units" in stated)


def _last_frame(text: str) -> tuple[str, list[str]]:
    lines = text.rstrip().split("\n")
    start = next(number for number, line in enumerate(lines) if line.strip())
    while (end := start + 2 + particle_count(lines[start].strip())) < len(lines):
        if not lines[end].strip().isdecimal():
            raise ValueError(f"line {end + 1} should give the next frame's number of particles")
        start = end
    if end > len(lines):
        raise ValueError("its last frame is cut off")
    return lines[start + 1], lines[start + 2 :]


def _box(stated: dict[str, list[str]]) -> tuple[np.ndarray, list[bool]]:
    lattice = numbers(stated.get("lattice", []), "Lattice")
    if len(lattice) not in (3, 9):
        raise ValueError('it states no box; its second line needs Lattice="L 0 0 0 L 0 0 0 L"')
    flags = [word.lower() for word in stated.get("pbc", ["T"])]
    if len(flags) not in (1, 3) or not set(flags) <= set(_LOGICAL):
        raise ValueError('its pbc must be three logical values, such as pbc="T T T"')
    edges = np.diag(lattice) if len(lattice) == 3 else lattice.reshape(3, 3)
    return edges, [_LOGICAL[flag] for flag in flags] * (3 // len(flags))


def _column_names(properties: str, row: str) -> list[str]:
    """Such as species, pos[1], pos[2], pos[3]. Values beyond the Properties go by their place."""
    triplets, width = properties.strip(":").lower() + ":", len(row.split())
    if not re.fullmatch(r"(?:[^:]+:[sirl]:\d{1,4}:)+", triplets):
        raise ValueError(f"its Properties must be name:type:count triplets, not {properties[:80]}")
    names: list[str] = []
    for name, count in re.findall(r"([^:]+):.:(\d+):", triplets):
        if len(names) > width:
            break
        name = _OTHER_NAMES.get(name, name)
        names += [name] if count == "1" else [f"{name}[{k + 1}]" for k in range(int(count))]
    return names + [str(place + 1) for place in range(len(names), width)]
