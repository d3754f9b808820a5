"""Starting configurations: our own runs, extended XYZ, and LAMMPS's dumps and data files."""

import re
from pathlib import Path

import numpy as np

from md_engine.potentials import usual_species

from ...model.spec import FluidSpec
from ...storage import h5md
from ...storage.decoding import read_head, read_text
from ...storage.md_file import last_state
from ...storage.remarks import note
from .extended_xyz import read_xyz
from .lammps_data import read_data_file
from .lammps_dump import read_dump
from .snapshot import Configuration

_GSD = (0x65DF65DF65DF65DF).to_bytes(8, "little")
_WHAT_IS_READ = "--from reads a run of `md`, extended XYZ, and LAMMPS's data files and text dumps"


def read_configuration(
    source: Path | h5md.PinnedFile, dimensions: int | None = None
) -> Configuration:
    """Without `dimensions`, one of our runs has its own, and any other file must have three."""
    try:
        if isinstance(source, h5md.PinnedFile):
            return _of_run(source, dimensions)
        if (head := read_head(source)).startswith(b"\x89HDF"):
            return _of_run(h5md.PinnedFile(source), dimensions)
        if head.startswith(b"LammpS Restart"):
            raise ValueError("it is a binary restart file; convert it with `lmp -restart2data`")
        if head.startswith(_GSD):
            raise ValueError(f"it is a GSD file of HOOMD-blue; {_WHAT_IS_READ}")
        return _of_text(read_text(source), dimensions or 3)
    except ValueError as error:
        raise ValueError(f"cannot start from {source}: {error}") from error


def _of_text(text: str, dimensions: int) -> Configuration:
    if not text[-1].isspace():
        *earlier, last = (len(x.split()[-1]) for x in text[-999:].split("\n")[-4:] if x.strip())
        if last < min(earlier, default=0):
            note("no_line_end", "its last line is short and has no line end; it was taken as whole")
    if re.match(r"\s*ITEM:", text):
        return read_dump(text, dimensions)
    is_data_file = re.search(r"(?m)^[ \t]*\d+[ \t]+atoms[ \t]*(#.*)?$", text[:9999])
    if re.match(r"\s*+\d+[ \t]*\n", text) and not is_data_file:
        return read_xyz(text, dimensions)
    return read_data_file(text, dimensions)


def _of_run(held: h5md.PinnedFile, dimensions: int | None) -> Configuration:
    with held.open() as file:
        run = h5md.read_parameters(file)
        if run.get("kind") != "md" or (state := last_state(file)) is None:
            raise ValueError("it is not a result of `md` that holds its last state")
    own = (fluid := FluidSpec.of(run)).dimensions
    if dimensions not in (None, own):
        raise ValueError(
            f"it is a run in {own} dimensions, not {dimensions}; leave out --dimensions"
        )
    potential, species = fluid.pair_potential, state.species
    if species is None:
        species = usual_species(potential, len(state.positions))
    length, masses = run["volume"] ** (1 / own), np.array(potential.masses)[species]
    return Configuration(state.positions, length, state.offset, species, own, masses, fluid=fluid)
