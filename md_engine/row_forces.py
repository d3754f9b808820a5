"""Forces over neighbour rows: Lennard-Jones, or from a table of cubic pieces."""

import math

import numpy as np

from .compilation import kernel
from .rows import four, separations
from .simd import (
    Vector,
    components,
    lane,
    load,
    load_at,
    maximum,
    minimum,
    multiply_add,
    multiply_subtract,
    never_inline,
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
from .workspace import QUARTETS, Floats, Indices, Lists, Particles, Rows, Scalars

_FOUR = np.uint64(4)


@kernel
def _gather(sites: Floats, centres: Indices, neighbours: Indices, squares: Floats) -> None:
    """Buffer r² for the quartets of these centres."""
    never_inline()
    for slot in range(np.uint64(len(centres))):
        centre = load_at(sites, centres[slot])
        a, b, c, d = separations(centre, sites, four(neighbours, _FOUR * slot))
        x, y, z = components(a, b, c, d)
        store(squares, slot, squared_length(x, y, z))


@kernel
def _lennard_jones(squares: Vector, factors: Floats) -> Vector:
    """−u′(r)/r for four values of r²."""
    inverse_2 = 1.0 / squares
    inverse_6 = inverse_2 * inverse_2 * inverse_2
    return multiply_add(load(factors, 0), inverse_6, load(factors, 1)) * (inverse_6 * inverse_2)


@kernel
def _lennard_jones_strengths(
    factors: Floats, kinds: Indices, buffer: Floats, is_force_shifted: bool
) -> None:
    """Replace each buffered r² by −u′(r)/r."""
    never_inline()
    # A loop of its own, or the compiler takes the square root whether it is needed or not.
    if is_force_shifted:
        for slot in range(np.uint64(len(kinds))):
            squares, own = load(buffer, slot), factors[kinds[slot]]
            strengths = _lennard_jones(squares, own) - load(own, 3) * square_root(1.0 / squares)
            store(buffer, slot, zero_unless_below(strengths, squares, load(own, 2)))
        return
    for slot in range(np.uint64(len(kinds))):
        squares, own = load(buffer, slot), factors[kinds[slot]]
        store(buffer, slot, zero_unless_below(_lennard_jones(squares, own), squares, load(own, 2)))


@kernel
def _table_strengths(rows: Rows, pieces: Floats, count: int) -> Vector:
    """Replace each buffered r² by −u′(r)/r, and return each lane's least r².

    Outside the table the result is only kept finite.
    """
    never_inline()
    buffer, places, coefficients = rows.strengths, rows.places, rows.coefficients
    inner, per_length, limit = coefficients[0, 0], coefficients[0, 1], coefficients[0, 2]
    closest, last = spread(math.inf), spread(len(pieces) - 1e-9)
    for slot in range(count):
        squares = load(buffer, slot)
        closest, distances = minimum(closest, squares), square_root(squares)
        store(places, slot, minimum(maximum((distances - inner) * per_length, spread(0.0)), last))
        store(buffer, slot, zero_unless_below(-per_length / distances, squares, limit))
    for slot in range(np.uint64(count)):
        j, k, m, n = four(places, _FOUR * slot)
        a, b, c = components(
            load(pieces, int(j)), load(pieces, int(k)), load(pieces, int(m)), load(pieces, int(n))
        )
        t = load(places, slot) - whole_part(load(places, slot))
        slopes = multiply_add(multiply_add(3.0 * c, t, b + b), t, a)
        store(buffer, slot, slopes * load(buffer, slot))
    return closest


@kernel
def _scatter(
    sites: Floats, centres: Indices, neighbours: Indices, buffer: Floats, pulls: Floats
) -> None:
    """Add the buffered pairs' forces to their sites. The centre's stays in a register."""
    never_inline()
    i = centres[0]
    centre, own = load_at(sites, i), spread(0.0)
    for slot in range(np.uint64(len(centres))):
        if centres[slot] != i:
            store_at(pulls, i, load_at(pulls, i) + own)
            i = centres[slot]
            centre, own = load_at(sites, i), spread(0.0)
        j, s = four(neighbours, _FOUR * slot), four(buffer, _FOUR * slot)
        a, b, c, d = separations(centre, sites, j)
        own = multiply_add(a, s[0], own) + multiply_add(b, s[1], multiply_add(c, s[2], d * s[3]))
        # A quartet's neighbours differ, so all four can be read before any is written.
        a, b, c, d = (
            multiply_subtract(s[0], a, load_at(pulls, j[0])),
            multiply_subtract(s[1], b, load_at(pulls, j[1])),
            multiply_subtract(s[2], c, load_at(pulls, j[2])),
            multiply_subtract(s[3], d, load_at(pulls, j[3])),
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
    closest, buffer = spread(math.inf), rows.strengths
    # In separate passes over a batch, no pair waits for its own division.
    for first in range(0, now.inner_count, QUARTETS):
        last = min(first + QUARTETS, now.inner_count)
        centres, neighbours = rows.centres[first:last], rows.neighbours[4 * first :]
        _gather(rows.sites, centres, neighbours, buffer)
        if pieces is None:
            _lennard_jones_strengths(
                rows.factors, rows.kinds[first:last], buffer, rows.is_force_shifted
            )
        else:
            closest = minimum(closest, _table_strengths(rows, pieces, last - first))
        _scatter(rows.sites, centres, neighbours, buffer, rows.pulls)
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
        centre, kind = load_at(rows.sites, rows.centres[quartet]), rows.kinds[quartet]
        for place in range(4 * quartet, 4 * quartet + 4):
            apart = centre - load_at(rows.sites, rows.neighbours[place])
            squared = total(apart * apart)
            if squared < rows.coefficients[kind, 2]:
                energy += _energy(squared, rows.coefficients, kind, pieces)
                left += rows.coefficients[kind, 5]
    return energy, left
