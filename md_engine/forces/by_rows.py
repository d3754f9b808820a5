"""Forces over neighbour rows: Lennard-Jones, or from a table of cubic pieces."""

import math

import numpy as np

from ..compiled.compilation import kernel
from ..compiled.simd import (
    Vector,
    components,
    join,
    lane,
    load,
    load_at,
    load_wide,
    maximum,
    minimum,
    multiply_add,
    multiply_subtract,
    never_inline,
    spread,
    square_root,
    store,
    store_at,
    swap_xy,
    total,
    vector,
    whole_part,
    zero_unless_below,
)
from ..compiled.workspace import QUARTETS, Floats, Indices, Particles, Rows, Scalars, Table
from ..neighbours.pairs import ATTRACTION, CUTOFF_SQUARED, FORCE_SHIFT, REPULSION
from ..neighbours.rows import four, separations, squares_of_eight
from .laws import lennard_jones, pair_energy

_ONE, _TWO, _FOUR = np.uint64(1), np.uint64(2), np.uint64(4)
_TOUCHING = 1e-200  # stands for r² = 0, where a bounded potential's force has no direction


@kernel
def _gather(sites: Floats, centres: Indices, neighbours: Indices, squares: Floats) -> None:
    """Buffer r² for the quartets of these centres. An odd last one is taken with a spare one."""
    never_inline()
    for slot in range(np.uint64(0), np.uint64(len(centres)), _TWO):
        both = join(load_at(sites, centres[slot]), load_at(sites, centres[slot + _ONE]))
        store(squares, slot, squares_of_eight(both, sites, neighbours, _FOUR * slot))


@kernel
def _factor(factors: Floats, kinds: Indices, slot: int, which: int) -> Vector:
    """One of the force's factors, for this quartet and the next."""
    return join(load(factors[kinds[slot]], which), load(factors[kinds[slot + _ONE]], which))


@kernel
def _lennard_jones(squares: Vector, factors: Floats, kinds: Indices, slot: int) -> Vector:
    """−u′(r)/r for the r² of two quartets."""
    repulsion = _factor(factors, kinds, slot, REPULSION)
    return lennard_jones(squares, repulsion, _factor(factors, kinds, slot, ATTRACTION))


@kernel
def _lennard_jones_strengths(
    factors: Floats, kinds: Indices, buffer: Floats, is_force_shifted: bool
) -> None:
    """Replace each buffered r² by −u′(r)/r. An odd last quartet is taken with a spare one."""
    never_inline()
    slots = range(np.uint64(0), np.uint64(len(kinds)), _TWO)
    # A loop of its own, or the compiler takes the square root whether it is needed or not.
    if is_force_shifted:
        for slot in slots:
            squares, limits = load_wide(buffer, slot), _factor(factors, kinds, slot, CUTOFF_SQUARED)
            shifts = _factor(factors, kinds, slot, FORCE_SHIFT) * square_root(1.0 / squares)
            strengths = _lennard_jones(squares, factors, kinds, slot) - shifts
            store(buffer, slot, zero_unless_below(strengths, squares, limits))
    elif len(factors) == 1:  # the factors of a single species stay in registers
        repulsion, attraction = factors[0, 4 * REPULSION], factors[0, 4 * ATTRACTION]
        limit = factors[0, 4 * CUTOFF_SQUARED]
        for slot in slots:
            squares = load_wide(buffer, slot)
            strengths = lennard_jones(squares, repulsion, attraction)
            store(buffer, slot, zero_unless_below(strengths, squares, limit))
    else:
        for slot in slots:
            squares, limits = load_wide(buffer, slot), _factor(factors, kinds, slot, CUTOFF_SQUARED)
            strengths = _lennard_jones(squares, factors, kinds, slot)
            store(buffer, slot, zero_unless_below(strengths, squares, limits))


@kernel
def _table_strengths(rows: Rows, table: Table, constants: np.ndarray, kinds: Indices) -> Vector:
    """Replace each buffered r² by −u′(r)/r, and return each lane's least r² inside its limit.

    Closer than a table's start, the force is that at the start.
    """
    never_inline()
    buffer, places, closest = rows.strengths, rows.places, spread(math.inf)
    ranges = table.ranges
    for slot in range(np.uint64(len(kinds))):
        squares, own = load(buffer, slot), ranges[kinds[slot]]
        allowed = zero_unless_below(spread(math.inf), spread(own.least_square), squares)
        closest = minimum(closest, maximum(squares, allowed))
        distances = square_root(maximum(squares, spread(_TOUCHING)))
        place = maximum((distances - own.inner) * own.per_length, spread(0.0))
        store(places, slot, minimum(place, spread(own.count - 1e-9)))
        limit = constants[kinds[slot]].cutoff_squared
        store(buffer, slot, zero_unless_below(-own.per_length / distances, squares, limit))
    pieces = table.pieces
    for slot in range(np.uint64(len(kinds))):
        j, k, m, n = four(places, _FOUR * slot)
        first = ranges[kinds[slot]].first
        a, b, c = components(
            load(pieces, first + int(j)),
            load(pieces, first + int(k)),
            load(pieces, first + int(m)),
            load(pieces, first + int(n)),
        )
        t = load(places, slot) - whole_part(load(places, slot))
        slopes = multiply_add(multiply_add(3.0 * c, t, b + b), t, a)
        store(buffer, slot, slopes * load(buffer, slot))
    return closest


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
        a, b, c, d = separations(centre, sites, j)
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
def row_forces(particles: Particles, rows: Rows, table: Table | None, scalars: Scalars) -> float:
    """Set the forces from the sites, and return the shear virial Σ_pairs y_ij F_x,ij."""
    closest, buffer = spread(math.inf), rows.strengths
    # In separate passes over a batch, no pair waits for its own division.
    for first in range(0, scalars.inner_count, QUARTETS):
        last = min(first + QUARTETS, scalars.inner_count)
        centres, neighbours = rows.centres[first:last], rows.neighbours[4 * first :]
        kinds = rows.kinds[first:last]
        _gather(rows.sites, centres, neighbours, buffer)
        if table is None:
            _lennard_jones_strengths(rows.force_factors, kinds, buffer, rows.is_force_shifted)
        else:
            least = _table_strengths(rows, table, particles.pair_constants, kinds)
            closest = minimum(closest, least)
        _scatter(rows.sites, centres, neighbours, buffer, rows.site_forces)
    scalars.closest = math.sqrt(
        min(lane(closest, 0), lane(closest, 1), lane(closest, 2), lane(closest, 3))
    )
    return _collect(particles.forces, rows, scalars.site_count)


@kernel
def _collect(forces: Floats, rows: Rows, site_count: int) -> float:
    """Give each particle the forces on its images. Over all sites, Σ r ⊗ F is the pair virial."""
    virial = vector(0.0, 0.0, 0.0)
    for i in range(len(forces)):
        store(forces, i, load(rows.site_forces, i))
        virial = virial + swap_xy(load(rows.sites, i)) * load(rows.site_forces, i)
    for site in range(np.uint64(len(forces)), np.uint64(site_count)):
        force, owner = load(rows.site_forces, site), rows.copied[site, 0]
        store_at(forces, owner, load_at(forces, owner) + force)
        virial = virial + swap_xy(load(rows.sites, site)) * force
    return lane(virial, 0)


@kernel
def row_energies(
    particles: Particles, rows: Rows, table: Table | None, quartets: int
) -> tuple[float, float]:
    """The potential energy counted from zero at the cut-off, and what a plain cut-off adds."""
    energy = jumps = 0.0
    for quartet in range(quartets):
        centre = load_at(rows.sites, rows.centres[quartet])
        pair = particles.pair_constants[rows.kinds[quartet]]
        for place in range(4 * quartet, 4 * quartet + 4):
            apart = centre - load_at(rows.sites, rows.neighbours[place])
            squared = total(apart * apart)
            if squared < pair.cutoff_squared:
                energy += pair_energy(squared, pair, rows.kinds[quartet], table)
                jumps += pair.jump
    return energy, jumps
