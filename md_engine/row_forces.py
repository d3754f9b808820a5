"""Forces over neighbour rows: Lennard-Jones, or from a table of cubic pieces."""

import math

import numpy as np

from .compilation import kernel
from .rows import Index, four, separations
from .simd import (
    Vector,
    components,
    lane,
    load,
    load_at,
    maximum,
    minimum,
    multiply_add,
    spread,
    square_root,
    squared_length,
    store,
    store_at,
    swap_xy,
    total,
    vector,
    whole_part,
    zero_unless_below,
)
from .workspace import BATCH, Floats, Lists, Particles, Rows, Scalars

_FOUR = np.uint64(4)


@kernel
def _lennard_jones(squares: Vector, coefficients: Floats, kind: Index) -> Vector:
    """−u′(r)/r for four values of r²."""
    inverse_2 = 1.0 / squares
    inverse_6 = inverse_2 * inverse_2 * inverse_2
    repulsion, attraction = 12.0 * coefficients[kind, 0], -6.0 * coefficients[kind, 1]
    return multiply_add(repulsion, inverse_6, attraction) * (inverse_6 * inverse_2)


@kernel
def _from_table(squares: Vector, coefficients: Floats, pieces: Floats) -> Vector:
    """−u′(r)/r for four values of r². Outside the table it is only kept finite."""
    inner, per_length = coefficients[0, 0], coefficients[0, 1]
    distances = square_root(squares)
    places = minimum(
        maximum((distances - inner) * per_length, spread(0.0)), spread(len(pieces) - 1e-9)
    )
    whole = whole_part(places)
    a, b, c = components(
        load(pieces, int(lane(whole, 0))),
        load(pieces, int(lane(whole, 1))),
        load(pieces, int(lane(whole, 2))),
        load(pieces, int(lane(whole, 3))),
    )
    t = places - whole
    return multiply_add(multiply_add(3.0 * c, t, b + b), t, a) * (-per_length / distances)


@kernel
def _strengths(
    rows: Rows, pieces: Floats | None, buffer: Floats, first: Index, count: Index
) -> Vector:
    """Buffer −u′(r)/r for `count` quartets. Returns each lane's least r², if a table needs it."""
    closest = spread(math.inf)
    for slot in range(count):
        centre = load_at(rows.sites, rows.heads[first + slot, 0])
        a, b, c, d = separations(centre, rows.sites, four(rows.neighbours, _FOUR * (first + slot)))
        x, y, z = components(a, b, c, d)
        store(buffer, slot, squared_length(x, y, z))
    coefficients = rows.coefficients
    # A loop of its own, or the compiler takes the square root whether it is needed or not.
    if rows.is_force_shifted:
        for slot in range(count):
            squares, kind = load(buffer, slot), rows.heads[first + slot, 1]
            shift = coefficients[kind, 3] * square_root(1.0 / squares)
            strengths = _lennard_jones(squares, coefficients, kind) - shift
            store(buffer, slot, zero_unless_below(strengths, squares, coefficients[kind, 2]))
        return closest
    for slot in range(count):
        squares, kind = load(buffer, slot), rows.heads[first + slot, 1]
        if pieces is None:
            strengths = _lennard_jones(squares, coefficients, kind)
        else:
            strengths = _from_table(squares, coefficients, pieces)
            closest = minimum(closest, squares)
        store(buffer, slot, zero_unless_below(strengths, squares, coefficients[kind, 2]))
    return closest


@kernel
def _scatter(rows: Rows, buffer: Floats, first: Index, count: Index) -> None:
    """Add the buffered pairs' forces to their sites. The centre's stays in a register."""
    sites, pulls, i = rows.sites, rows.pulls, rows.heads[first, 0]
    centre, own = load_at(sites, i), spread(0.0)
    for slot in range(count):
        if rows.heads[first + slot, 0] != i:
            store_at(pulls, i, load_at(pulls, i) + own)
            i = rows.heads[first + slot, 0]
            centre, own = load_at(sites, i), spread(0.0)
        j = four(rows.neighbours, _FOUR * (first + slot))
        a, b, c, d = separations(centre, sites, j)
        strengths = four(buffer, _FOUR * slot)
        a, b, c, d = a * strengths[0], b * strengths[1], c * strengths[2], d * strengths[3]
        own = own + ((a + b) + (c + d))
        # A quartet's neighbours differ, so all four can be read before any is written.
        a, b, c, d = (
            load_at(pulls, j[0]) - a,
            load_at(pulls, j[1]) - b,
            load_at(pulls, j[2]) - c,
            load_at(pulls, j[3]) - d,
        )
        store_at(pulls, j[0], a)
        store_at(pulls, j[1], b)
        store_at(pulls, j[2], c)
        store_at(pulls, j[3], d)
    store_at(pulls, i, load_at(pulls, i) + own)


@kernel
def row_forces(
    particles: Particles, lists: Lists, rows: Rows, pieces: Floats | None, now: Scalars
) -> float:
    """Set the forces from the sites, and return the shear virial Σ_pairs y_ij F_x,ij."""
    closest = spread(math.inf)
    # In separate passes over a batch, no pair waits for its own division.
    for start in range(0, now.inner_count, BATCH // 4):
        first, count = np.uint64(start), np.uint64(min(BATCH // 4, now.inner_count - start))
        closest = minimum(closest, _strengths(rows, pieces, lists.strengths, first, count))
        _scatter(rows, lists.strengths, first, count)
    now.closest = math.sqrt(
        min(lane(closest, 0), lane(closest, 1), lane(closest, 2), lane(closest, 3))
    )
    return _collect(particles.forces, rows, now.site_count)


@kernel
def _collect(forces: Floats, rows: Rows, site_count: int) -> float:
    """Give each particle the forces on its images. Over all sites, Σ r ⊗ F is the pair virial."""
    virial = vector(0.0, 0.0, 0.0)
    for i in range(len(forces)):
        store(forces, i, load(rows.pulls, i))
        virial = virial + swap_xy(load(rows.sites, i)) * load(rows.pulls, i)
    for site in range(np.uint64(len(forces)), np.uint64(site_count)):
        pull, owner = load(rows.pulls, site), rows.copied[site, 0]
        store_at(forces, owner, load_at(forces, owner) + pull)
        virial = virial + swap_xy(load(rows.sites, site)) * pull
    return lane(virial, 0)


@kernel
def _energy(squared: float, coefficients: Floats, kind: int, pieces: Floats | None) -> float:
    """u(r), counted from zero at the cut-off."""
    if pieces is None:
        c12, c6, inverse_6 = coefficients[kind, 0], coefficients[kind, 1], 1.0 / squared**3
        shift = coefficients[kind, 3] * math.sqrt(squared) - coefficients[kind, 4]
        return (c12 * inverse_6 - c6) * inverse_6 + shift
    place = (math.sqrt(squared) - coefficients[0, 0]) * coefficients[0, 1]
    k = max(0, min(int(place), len(pieces) - 1))
    t = place - k
    return pieces[k, 3] + t * (pieces[k, 0] + t * (pieces[k, 1] + t * pieces[k, 2]))


@kernel
def row_energies(rows: Rows, pieces: Floats | None, quartets: int) -> tuple[float, float]:
    """The potential energy counted from zero at the cut-off, and what a plain cut-off adds."""
    energy = left = 0.0
    for quartet in range(quartets):
        centre, kind = load_at(rows.sites, rows.heads[quartet, 0]), rows.heads[quartet, 1]
        for place in range(4 * quartet, 4 * quartet + 4):
            apart = centre - load_at(rows.sites, rows.neighbours[place])
            squared = total(apart * apart)
            if squared < rows.coefficients[kind, 2]:
                energy += _energy(squared, rows.coefficients, kind, pieces)
                left += rows.coefficients[kind, 5]
    return energy, left
