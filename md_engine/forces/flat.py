"""Lennard-Jones forces over one flat list of pairs, for cut-offs as short as WCA's.

With only a few pairs to a particle, this is faster than neighbour rows.
"""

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
    multiply_add,
    multiply_subtract,
    spread,
    squared_length,
    store,
    store_at,
    sum_of_halves,
    total,
    twice,
    vector,
    zero_unless_below,
)
from ..compiled.workspace import BATCH, Floats, Lists, Particles
from ..neighbours.pairs import (
    ATTRACTION,
    CUTOFF_SQUARED,
    REPULSION,
    four_separations,
    kind_of,
    partners,
    separation,
)
from .laws import lennard_jones, pair_energy


@kernel
def _strengths(squares: Vector, lists: Lists, first: int) -> Vector:
    """−u′(r)/r for the eight pairs from `first` on."""
    factors = lists.force_factors[lists.kinds[np.uint64(first >> 3)]]
    strengths = lennard_jones(squares, factors[REPULSION], factors[ATTRACTION])
    return zero_unless_below(strengths, squares, factors[CUTOFF_SQUARED])


@kernel
def _gather(positions: Floats, lists: Lists, first: int, quartets: int) -> None:
    """Buffer the separations, r² and xy of the pairs from `first` on."""
    for quartet in range(quartets):
        a, b, c, d = four_separations(positions, lists.shifts, lists.inner, first + 4 * quartet)
        store(lists.separations, 4 * quartet, a)
        store(lists.separations, 4 * quartet + 1, b)
        store(lists.separations, 4 * quartet + 2, c)
        store(lists.separations, 4 * quartet + 3, d)
        x, y, z = components(a, b, c, d)
        store(lists.strengths, quartet, squared_length(x, y, z))
        store(lists.products, quartet, x * y)


@kernel
def _apply(forces: Floats, lists: Lists, slot: int, pair: tuple[int, int]) -> None:
    i, j = pair
    apart, strength = load(lists.separations, slot), lists.strengths[slot]
    store_at(forces, i, multiply_add(apart, strength, load_at(forces, i)))
    store_at(forces, j, multiply_subtract(apart, strength, load_at(forces, j)))


@kernel
def _scatter(forces: Floats, lists: Lists, first: int, quartets: int) -> None:
    """Add the buffered pairs' forces to their particles."""
    for quartet in range(quartets):
        slot = 4 * quartet
        # All indices are read before any force is written, so that none waits behind a store.
        a, b = partners(lists.inner, first + slot), partners(lists.inner, first + slot + 1)
        c, d = partners(lists.inner, first + slot + 2), partners(lists.inner, first + slot + 3)
        _apply(forces, lists, slot, a)
        _apply(forces, lists, slot + 1, b)
        _apply(forces, lists, slot + 2, c)
        _apply(forces, lists, slot + 3, d)


@kernel
def pair_forces(particles: Particles, lists: Lists, count: int) -> float:
    """Add to the cleared forces, and return the shear virial Σ_pairs y_ij F_x,ij."""
    forces = particles.forces
    virial = twice(vector(0.0, 0.0, 0.0))
    for first in range(0, count, BATCH):
        quartets = (min(BATCH, count - first) + 3) >> 2
        _gather(particles.positions, lists, first, quartets)
        # An odd last quartet is taken with a spare one, which must add nothing to the virial.
        if quartets & 1:
            store(lists.strengths, quartets, spread(math.inf))
            store(lists.products, quartets, spread(0.0))
        for quartet in range(0, quartets, 2):
            squares = load_wide(lists.strengths, quartet)
            strengths = _strengths(squares, lists, first + 4 * quartet)
            store(lists.strengths, quartet, strengths)
            virial = multiply_add(strengths, load_wide(lists.products, quartet), virial)
        _scatter(forces, lists, first, quartets)
    return _sum_of_lanes(virial)


@kernel
def _sum_of_lanes(wide: Vector) -> float:
    lanes = sum_of_halves(wide)
    return total(lanes) + lane(lanes, 3)


@kernel
def add_pair_virial(positions: Floats, lists: Lists, count: int, tensor: Floats) -> None:
    """Add Σ_pairs r_ij ⊗ F_ij to a tensor in Voigt's order."""
    xx = yy = zz = xy = xz = yz = twice(spread(0.0))
    for first in range(0, count, 8):
        a, b, c, d = four_separations(positions, lists.shifts, lists.inner, first)
        e, f, g, h = four_separations(positions, lists.shifts, lists.inner, first + 4)
        x, y, z = components(join(a, e), join(b, f), join(c, g), join(d, h))
        strengths = _strengths(squared_length(x, y, z), lists, first)
        f_x, f_y, f_z = strengths * x, strengths * y, strengths * z
        xx, yy, zz = xx + x * f_x, yy + y * f_y, zz + z * f_z
        xy, xz, yz = xy + y * f_x, xz + z * f_x, yz + z * f_y
    for index, lanes in enumerate((xx, yy, zz, xy, xz, yz)):
        tensor[index] += _sum_of_lanes(lanes)


@kernel
def pair_energies(particles: Particles, lists: Lists, count: int) -> tuple[float, float]:
    """The potential energy counted from zero at the cut-off, and what a plain cut-off adds."""
    energy = jumps = 0.0
    for index in range(count):
        apart = separation(particles.positions, lists.shifts, lists.inner, index)
        squared, kind = total(apart * apart), kind_of(particles, lists.inner, index)
        pair = particles.pair_constants[kind]
        if squared < pair.cutoff_squared:
            energy += pair_energy(squared, pair, kind, None)
            jumps += pair.jump
    return energy, jumps
