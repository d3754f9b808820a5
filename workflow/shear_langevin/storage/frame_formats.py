"""Frames as other programs read them: extended XYZ, and LAMMPS's dump."""

import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..model.spec import FluidSpec
from .files import atomic, require_space
from .h5md import PinnedFile, read_parameters
from .trajectory import GROUP, read_frames

# Readers of XYZ insist on elements, so these stand for the species A, B, … in order.
_SYMBOLS = ("Ar", "Ne", "Kr", "Xe", "He", "Rn", *["H", "C", "N", "O", "F", "P", "S", "K", "V", "W"])


@dataclass(frozen=True)
class _Particles:
    """What all frames share. `species` count from 1, and `masses` are by particle."""

    species: list[int]
    masses: list[float]
    dimensions: int


def _rows(frame: np.ndarray, starts: list[str], ends: list[str]) -> str:
    rows = zip(starts, frame["position"].tolist(), frame["image"].tolist(), ends, strict=True)
    return "".join(f"{start} {' '.join(map(repr, r + n))}{end}\n" for start, r, n, end in rows)


def _xyz(frame: np.ndarray, particles: _Particles, step: int, time: float) -> str:
    """OVITO knows the images as map_shift and the masses as mass; ASE knows them as masses."""
    species, edges, pbc = particles.species, frame["edges"].copy(), "T T T"
    if particles.dimensions == 2:
        edges[2, 2], pbc = 1, "T T F"  # of unit depth, so that the volume is the area
    ends = [f" {kind} {m} {m}" for kind, m in zip(species, particles.masses, strict=True)]
    return (
        f'{len(species)}\nLattice="{" ".join(map(repr, edges.ravel().tolist()))}" '
        "Properties=species:S:1:pos:R:3:map_shift:I:3:type:I:1:mass:R:1:masses:R:1 "
        f'pbc="{pbc}" step={step} time={time:.14g}\n'
    ) + _rows(frame, [_SYMBOLS[kind - 1] for kind in species], ends)


def _dump(frame: np.ndarray, particles: _Particles, step: int, time: float) -> str:
    tilt, length = frame["edges"][1, :2].tolist()
    depth = "-0.5 0.5" if particles.dimensions == 2 else f"0.0 {length}"  # as LAMMPS has it
    # ASE would tell the species by their masses, so these are left out if they are all 1.
    has_masses = set(particles.masses) != {1}
    starts = [f"{number} {kind}" for number, kind in enumerate(particles.species, start=1)]
    return (
        f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(starts)}\n"
        f"ITEM: BOX BOUNDS xy xz yz pp pp pp\n{min(0.0, tilt)} {length + max(0.0, tilt)} {tilt}\n"
        f"0.0 {length} 0.0\n{depth} 0.0\nITEM: ATOMS id type x y z ix iy iz{' mass' * has_masses}\n"
    ) + _rows(frame, starts, [f" {mass}" * has_masses for mass in particles.masses])


FRAME_FORMATS = {".xyz": _xyz, ".extxyz": _xyz, ".lammpstrj": _dump}


def export_frames(held: PinnedFile, path: Path, kept: slice) -> None:
    with (
        held.open() as source,
        atomic(path) as scratch,
        scratch.open("w", encoding="ascii") as file,
    ):
        species = source[f"{GROUP}/species"][:].tolist()
        fluid = FluidSpec.of(read_parameters(source))
        masses = [fluid.pair_potential.masses[kind - 1] for kind in species]
        particles = _Particles(species, masses, fluid.dimensions)
        steps, times = (source[f"{GROUP}/position/{x}"][kept].tolist() for x in ("step", "time"))
        if not steps:
            raise ValueError("--skip and --stop leave no frames")
        require_space(path, 90 * len(species) * len(steps))
        frames = itertools.islice(
            itertools.chain.from_iterable(read_frames(source)), kept.start, None
        )
        for step, time, frame in zip(steps, times, frames, strict=False):
            file.write(FRAME_FORMATS[path.suffix.lower()](frame, particles, step, time))
