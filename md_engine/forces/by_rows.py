"""Forces over neighbour rows."""

import numpy as np

from ..compiled.compilation import kernel
from ..compiled.simd import (
    components,
    join,
    lane,
    load,
    load_at,
    multiply_add,
    multiply_subtract,
    never_inline,
    spread,
    squared_length,
    store,
    store_at,
    swap_xy,
)
from ..compiled.workspace import (
    QUARTETS,
    Floats,
    ForceTable,
    Indices,
    Lists,
    NeighbourRows,
    Particles,
    Scalars,
    Sites,
)
from ..neighbours.box import HOME, IMAGES
from ..neighbours.pairs import four
from ..neighbours.sites import copies_in
from .laws import to_strengths

_ONE, _TWO, _FOUR = np.uint64(1), np.uint64(2), np.uint64(4)


@kernel
def gather(sites: Floats, centres: Indices, neighbours: Indices, squares: Floats) -> None:
    """Buffer r² for the quartets of these centres, two quartets at a time."""
    never_inline()
    for slot in range(np.uint64(0), np.uint64(len(centres)), _TWO):
        both = join(load_at(sites, centres[slot]), load_at(sites, centres[slot + _ONE]))
        j, k = four(neighbours, _FOUR * slot), four(neighbours, _FOUR * slot + _FOUR)
        x, y, z = components(
            both - join(load_at(sites, j[0]), load_at(sites, k[0])),
            both - join(load_at(sites, j[1]), load_at(sites, k[1])),
            both - join(load_at(sites, j[2]), load_at(sites, k[2])),
            both - join(load_at(sites, j[3]), load_at(sites, k[3])),
        )
        store(squares, slot, squared_length(x, y, z))


@kernel
def _scatter(
    sites: Floats, centres: Indices, neighbours: Indices, buffer: Floats, site_forces: Floats
) -> None:
    """Add the buffered pairs' forces to their sites. The centre's stays in a register."""
    never_inline()
    i = centres[0]
    centre, own = load_at(sites, i), spread(0.0)
    for slot in range(np.uint64(len(centres))):
        if centres[slot] != i:
            store_at(site_forces, i, load_at(site_forces, i) + own)
            i = centres[slot]
            centre, own = load_at(sites, i), spread(0.0)
        j, s = four(neighbours, _FOUR * slot), four(buffer, _FOUR * slot)
        a, b = centre - load_at(sites, j[0]), centre - load_at(sites, j[1])
        c, d = centre - load_at(sites, j[2]), centre - load_at(sites, j[3])
        own = multiply_add(a, s[0], own) + multiply_add(b, s[1], multiply_add(c, s[2], d * s[3]))
        # A quartet's neighbours differ, so all four can be read before any is written.
        a, b, c, d = (
            multiply_subtract(s[0], a, load_at(site_forces, j[0])),
            multiply_subtract(s[1], b, load_at(site_forces, j[1])),
            multiply_subtract(s[2], c, load_at(site_forces, j[2])),
            multiply_subtract(s[3], d, load_at(site_forces, j[3])),
        )
        store_at(site_forces, j[0], a)
        store_at(site_forces, j[1], b)
        store_at(site_forces, j[2], c)
        store_at(site_forces, j[3], d)
    store_at(site_forces, i, load_at(site_forces, i) + own)


@kernel
def batch_from(first: int, rows: NeighbourRows, quartets: int) -> tuple[Indices, Indices, Indices]:
    last = min(first + QUARTETS, quartets)
    return rows.centres[first:last], rows.neighbours[4 * first :], rows.kinds[first:last]


@kernel
def row_forces(
    particles: Particles,
    lists: Lists,
    sites: Sites,
    rows: NeighbourRows,
    table: ForceTable | None,
    scalars: Scalars,
) -> float:
    """Set the forces from the sites, and return the shear virial Σ_pairs y_ij F_x,ij."""
    for site in range(scalars.site_count):
        store(rows.site_forces, site, spread(0.0))
    # In separate passes over a batch, no pair waits for its own division.
    for first in range(0, scalars.inner_count, QUARTETS):
        centres, neighbours, kinds = batch_from(first, rows, scalars.inner_count)
        gather(sites.positions, centres, neighbours, lists.batch.values)
        to_strengths(lists.batch, kinds, table, scalars)
        _scatter(sites.positions, centres, neighbours, lists.batch.values, rows.site_forces)
    return _collect(particles, lists.shifts, sites, rows)


@kernel
def _collect(particles: Particles, shifts: Floats, sites: Sites, rows: NeighbourRows) -> float:
    """Give each particle the forces on its copies. The pair virial is Σ r ⊗ F over all sites."""
    forces, virial = rows.site_forces, spread(0.0)
    for image in range(HOME + 1, IMAGES):
        whole = spread(0.0)
        for site in copies_in(sites, image):
            force, owner = load(forces, site), sites.owners[site]
            store_at(forces, owner, load_at(forces, owner) + force)
            whole = whole + force
        store(rows.image_forces, image, whole)
        virial = virial + swap_xy(load(shifts, image)) * whole
    for i in range(len(particles.forces)):
        store(particles.forces, i, load(forces, i))
        virial = virial + swap_xy(load(particles.positions, i)) * load(forces, i)
    return lane(virial, 0)
