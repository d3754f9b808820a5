"""Neighbour rows, for potentials that give each particle tens of neighbours.

A row lists the `sites` of one particle's neighbours of one species. Four of them make a quartet,
which is worked on at once.
"""

import math
from typing import Any

import numpy as np

from ..compiled.compilation import kernel
from ..compiled.simd import (
    Vector,
    bits_below,
    components,
    copy_chosen,
    join,
    load,
    load_at,
    never_inline,
    squared_length,
    twice,
)
from ..compiled.workspace import QUARTETS, Cells, Floats, Indices, Particles, Rows, aligned_vectors
from .cells import cell_index, close_in_order
from .pairs import force_factors, listing_limit
from .sites import inside, pencil_start

Index = Any  # unsigned, which spares numba its test for a negative one

_MOST_IMAGES = 18  # of one particle that can lie near the box: three along x, two in y, three in z
_GROUP = 16  # neighbours that are tested, and then copied, at once


def make_rows(particles: Particles, cells: Cells, pairs: int) -> Rows:
    """Empty rows, with room for all that an outer list of this many pairs can lead to."""
    size, count = len(particles.positions), particles.species_count
    sites = size + min(pairs, _MOST_IMAGES * size)
    quartets = pairs // 4 + size * count + 8  # some loops run past the last
    factors = aligned_vectors(4 * count**2).reshape(-1, 4, 4)
    factors[:] = force_factors(particles.pair_constants)[:, :, None]
    grid = count * (cells.across + 1) * (cells.deep + 2) * (cells.along + 2 * cells.margin)
    return Rows(
        is_force_shifted=bool(particles.pair_constants["force_shift"].any()),
        force_factors=factors.reshape(-1, 16),
        sites=aligned_vectors(sites + 1),
        site_forces=aligned_vectors(sites + 1),
        copied=np.zeros((sites, 2), np.uint32),
        cell_of=np.zeros(sites, np.uint32),
        cell_starts=np.zeros(grid + 1, np.uint32),
        by_cell=np.zeros(sites + _GROUP, np.uint32),
        coordinates=np.zeros((3, sites + _GROUP)),
        starts=np.zeros(size * count + 1, np.uint32),
        candidates=np.zeros(pairs + _GROUP, np.uint32),
        neighbours=np.zeros(4 * quartets, np.uint32),
        centres=np.zeros(quartets, np.uint32),
        kinds=np.zeros(quartets, np.uint32),
        strengths=aligned_vectors(QUARTETS).ravel(),
        places=aligned_vectors(QUARTETS).ravel(),
    )


@kernel
def _first_bits(count: Any) -> int:
    return (1 << min(count, _GROUP)) - 1


@kernel
def search_rows(particles: Particles, rows: Rows, cells: Cells, length: float, skin: float) -> bool:
    """List the sites within a skin of each particle's cut-offs. False if there is no room."""
    never_inline()
    per_length, count = 1.0 / length, 0
    width, cells_per_length = length / cells.across, cells.along / length
    for i in range(len(particles.positions)):
        centre = x, y, z = inside(rows.sites, i, length)
        cell_y = cell_index(y, per_length, cells.across)
        cell_z = cell_index(z, per_length, cells.deep)
        own = particles.placed_species[i]
        for other in range(particles.species_count):
            limit = listing_limit(particles, own * particles.species_count + other, skin)
            # Half of the nine surrounding pencils, so that each pair is met once.
            for step_y, step_z in ((0, 0), (0, 1), (1, -1), (1, 0), (1, 1)):
                is_own = step_y == 0 and step_z == 0
                gap_y = step_y * ((cell_y + 1) * width - y)
                gap_z = step_z * ((cell_z + (step_z > 0)) * width - z)
                spare = limit - gap_y * gap_y - gap_z * gap_z
                if spare <= 0 or (is_own and other < own) or (step_z and cells.dimensions == 2):
                    continue
                reach = math.sqrt(spare)
                start = pencil_start(cells, other, cell_y + step_y, cell_z + step_z)
                low = np.uint64(start + (x - reach) * cells_per_length)
                high = np.uint64(start + (x + reach) * cells_per_length + 1)
                first, last = np.int64(rows.cell_starts[low]), np.int64(rows.cell_starts[high])
                if is_own and other == own:
                    first = np.int64(rows.cell_of[i]) + 1
                if count + last - first + _GROUP > len(rows.candidates):
                    return False
                for place in range(first, last, _GROUP):
                    close = close_in_order(rows.coordinates, centre, place, limit)
                    close |= close_in_order(rows.coordinates, centre, place + 8, limit) << 8
                    close &= _first_bits(last - place)
                    count += copy_chosen(rows.candidates, count, rows.by_cell, place, close)
            rows.starts[i * particles.species_count + other + 1] = count
    return True


@kernel
def are_sites(neighbours: Indices, quartets: int, site_count: int) -> bool:
    """Whether stored rows name only sites, and the one after the last that fills up quartets."""
    never_inline()
    are_all = True
    for start in neighbours[: 4 * quartets]:
        are_all &= start <= 4 * site_count and start & 3 == 0
    return are_all


@kernel
def four(values: np.ndarray, first: Index) -> tuple:
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    return values[first], values[first + one], values[first + two], values[first + three]


@kernel
def separations(centre: Vector, sites: Floats, j: tuple) -> tuple[Vector, Vector, Vector, Vector]:
    """From each of four neighbours to the centre."""
    return (
        centre - load_at(sites, j[0]),
        centre - load_at(sites, j[1]),
        centre - load_at(sites, j[2]),
        centre - load_at(sites, j[3]),
    )


@kernel
def squares_of_eight(centres: Vector, sites: Floats, neighbours: Indices, first: Index) -> Vector:
    """The r² of two quartets of neighbours, each from its own half of the wide `centres`."""
    j, k = four(neighbours, np.uint64(first)), four(neighbours, np.uint64(first) + np.uint64(4))
    x, y, z = components(
        centres - join(load_at(sites, j[0]), load_at(sites, k[0])),
        centres - join(load_at(sites, j[1]), load_at(sites, k[1])),
        centres - join(load_at(sites, j[2]), load_at(sites, k[2])),
        centres - join(load_at(sites, j[3]), load_at(sites, k[3])),
    )
    return squared_length(x, y, z)


@kernel
def prune_rows(particles: Particles, rows: Rows, site_count: int, skin: float) -> int:
    """Keep the candidates within a skin of their cut-off. Returns the number of quartets."""
    never_inline()
    count, species_count = 0, particles.species_count
    for i in range(len(particles.positions)):
        centre = twice(load(rows.sites, i))
        for other in range(species_count):
            kind = particles.placed_species[i] * species_count + other
            limit = listing_limit(particles, kind, skin)
            row, begun = np.uint64(i * species_count + other), count >> 2
            first, last = np.int64(rows.starts[row]), np.int64(rows.starts[row + np.uint64(1)])
            for place in range(first, last, _GROUP):
                low = squares_of_eight(centre, rows.sites, rows.candidates, place)
                high = squares_of_eight(centre, rows.sites, rows.candidates, place + 8)
                close = bits_below(low, limit) | bits_below(high, limit) << 8
                close &= _first_bits(last - place)
                count += copy_chosen(rows.neighbours, count, rows.candidates, place, close)
            for spare in range(3):
                rows.neighbours[np.uint64(count + spare)] = 4 * site_count
            count = (count + 3) & ~3
            for quartet in range(np.uint64(begun), np.uint64(count >> 2)):
                rows.centres[quartet], rows.kinds[quartet] = 4 * i, kind
    return count >> 2
