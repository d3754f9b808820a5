"""Neighbour rows, for potentials that give each particle tens of neighbours.

Each periodic image that a pair needs is copied to a site of its own. A neighbour is then one index,
and four neighbours of one particle and one species make a quartet, which is worked on at once.
"""

from typing import Any

import numpy as np

from .box import IMAGES
from .compilation import kernel
from .simd import (
    Vector,
    bits_below,
    components,
    load,
    load_at,
    lowest_bit,
    squared_length,
    store,
    vector,
)
from .workspace import MASK_BITS, Floats, Lists, Particles, Rows, Scalars, aligned_rows

Index = Any  # unsigned, which spares numba its test for a negative one

_FAR_AWAY = 1e9


def make_rows(species: np.ndarray, coefficients: Floats, pairs: int) -> Rows:
    """With room for all that an outer list of this many pairs can lead to."""
    particles, count = len(species), round(len(coefficients) ** 0.5)
    sites = particles + min(pairs, (IMAGES - 1) * particles) + 1
    quartets = pairs // 4 + particles * count + 1
    return Rows(
        species=species,
        site_species=np.zeros(particles, np.uint8),
        species_count=count,
        is_force_shifted=bool(coefficients[:, 3].any()),
        coefficients=coefficients,
        sites=aligned_rows(sites),
        pulls=aligned_rows(sites),
        copied=np.zeros((sites, 2), np.uint32),
        site_of=np.zeros(IMAGES * particles, np.uint32),
        starts=np.zeros(particles * count + 2, np.uint32),
        candidates=np.zeros(pairs + 4, np.uint32),
        neighbours=np.zeros(4 * quartets, np.uint32),
        heads=np.zeros((quartets, 2), np.uint32),
    )


@kernel
def build_rows(particles: Particles, lists: Lists, rows: Rows, now: Scalars, home: int) -> None:
    """Sort the outer list by particle and by the species of its neighbour. `home` is no image."""
    size, count = np.uint64(len(particles.labels)), np.uint64(rows.species_count)
    starts, species, two = rows.starts, rows.site_species, np.uint64(2)
    for i in range(len(species)):
        species[i] = rows.species[particles.labels[i]]
    for row in range(len(starts)):
        starts[row] = 0
    for index in range(now.outer_count):
        pair = lists.outer[np.uint64(index)]
        starts[(pair.i >> two) * count + species[pair.j >> two] + two] += 1
    for row in range(2, len(starts)):
        starts[row] += starts[row - 1]

    sites = size
    for index in range(now.outer_count):
        pair = lists.outer[np.uint64(index)]
        site = np.uint64(pair.j)
        if pair.image != 4 * home:
            slot = (pair.image >> two) * size + (pair.j >> two)
            if rows.site_of[slot] == 0:
                rows.site_of[slot] = sites << two
                rows.copied[sites, 0], rows.copied[sites, 1] = pair.j, pair.image
                sites += np.uint64(1)
            site = np.uint64(rows.site_of[slot])
        after = (pair.i >> two) * count + species[pair.j >> two] + np.uint64(1)
        rows.candidates[starts[after]] = site
        starts[after] += 1
    for used in range(size, sites):
        rows.site_of[(rows.copied[used, 1] >> two) * size + (rows.copied[used, 0] >> two)] = 0
    now.site_count = sites
    # The site after the last fills up quartets. It is too far away to feel a force.
    store(rows.sites, sites, vector(_FAR_AWAY, 0.0, 0.0))


@kernel
def place_sites(positions: Floats, shifts: Floats, rows: Rows, site_count: int) -> None:
    """Copy the particles and their images to the sites, and clear the forces on them."""
    zero = vector(0.0, 0.0, 0.0)
    for i in range(len(positions)):
        store(rows.sites, i, load(positions, i))
        store(rows.pulls, i, zero)
    for site in range(np.uint64(len(positions)), np.uint64(site_count)):
        image = load_at(positions, rows.copied[site, 0]) + load_at(shifts, rows.copied[site, 1])
        store(rows.sites, site, image)
        store(rows.pulls, site, zero)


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
def prune_rows(rows: Rows, site_count: int, skin: float) -> int:
    """Keep the candidates within a skin of their cut-off. Returns the number of quartets."""
    count = 0
    for i in range(len(rows.site_species)):
        centre = load(rows.sites, i)
        for other in range(rows.species_count):
            kind = rows.site_species[i] * rows.species_count + other
            limit = (np.sqrt(rows.coefficients[kind, 2]) + skin) ** 2
            row, begun = np.uint64(i * rows.species_count + other), count >> 2
            first: Any = np.int64(rows.starts[row])
            last: Any = np.int64(rows.starts[row + np.uint64(1)])
            while first < last:
                size, close = min(MASK_BITS, last - first), 0
                for quartet in range((size + 3) >> 2):
                    j = four(rows.candidates, np.uint64(first + 4 * quartet))
                    a, b, c, d = separations(centre, rows.sites, j)
                    x, y, z = components(a, b, c, d)
                    close |= bits_below(squared_length(x, y, z), limit) << 4 * quartet
                close &= (1 << size) - 1
                while close:
                    rows.neighbours[np.uint64(count)] = rows.candidates[
                        np.uint64(first + lowest_bit(close))
                    ]
                    count += 1
                    close &= close - 1
                first += size
            for spare in range(3):
                rows.neighbours[np.uint64(count + spare)] = 4 * site_count
            count = (count + 3) & ~3
            for quartet in range(np.uint64(begun), np.uint64(count >> 2)):
                rows.heads[quartet, 0], rows.heads[quartet, 1] = 4 * i, kind
    return count >> 2
