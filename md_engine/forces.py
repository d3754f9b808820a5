"""WCA forces: u(r) = 4 (r⁻¹² − r⁻⁶) + 1 for r < 2^(1/6), and zero beyond."""

from .compilation import kernel
from .pairs import four_separations, partners, separation
from .parameters import CUTOFF
from .simd import (
    Vector,
    components,
    lane,
    load,
    load_at,
    multiply_add,
    multiply_subtract,
    squared_length,
    store,
    store_at,
    total,
    vector,
    zero_unless_below,
)
from .workspace import BATCH, Floats, Lists, Particles


@kernel
def _strengths(squared_distances: Vector) -> Vector:
    """−u′(r)/r for four pairs."""
    inverse_2 = 1.0 / squared_distances
    inverse_6 = inverse_2 * inverse_2 * inverse_2
    strengths = multiply_add(48.0, inverse_6, -24.0) * (inverse_6 * inverse_2)
    return zero_unless_below(strengths, squared_distances, CUTOFF * CUTOFF)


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
def compute_forces(particles: Particles, lists: Lists, count: int) -> float:
    """Set the forces, and return the shear virial Σ_pairs y_ij F_x,ij."""
    forces = particles.forces
    virial = zero = vector(0.0, 0.0, 0.0)
    for i in range(len(forces)):
        store(forces, i, zero)
    for first in range(0, count, BATCH):
        quartets = (min(BATCH, count - first) + 3) >> 2
        _gather(particles.positions, lists, first, quartets)
        for quartet in range(quartets):
            strengths = _strengths(load(lists.strengths, quartet))
            store(lists.strengths, quartet, strengths)
            virial = multiply_add(strengths, load(lists.products, quartet), virial)
        _scatter(forces, lists, first, quartets)
    return total(virial) + lane(virial, 3)


@kernel
def add_virial_tensor(positions: Floats, lists: Lists, count: int, tensor: Floats) -> float:
    """Add Σ_pairs r_ij ⊗ F_ij to a 3 × 3 tensor, and return the potential energy."""
    energy = 0.0
    along_x = along_y = along_z = vector(0.0, 0.0, 0.0)
    for pair in range(count):
        apart = separation(positions, lists.shifts, lists.inner, pair)
        squared = total(apart * apart)
        if squared < CUTOFF * CUTOFF:
            inverse_6 = 1.0 / squared**3
            energy += 4.0 * inverse_6 * (inverse_6 - 1.0) + 1.0
            force = apart * lane(_strengths(vector(squared, squared, squared)), 0)
            along_x = along_x + lane(apart, 0) * force
            along_y = along_y + lane(apart, 1) * force
            along_z = along_z + lane(apart, 2) * force
    for axis in range(3):
        tensor[0, axis] += lane(along_x, axis)
        tensor[1, axis] += lane(along_y, axis)
        tensor[2, axis] += lane(along_z, axis)
    return energy
