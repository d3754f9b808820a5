"""Forces over one flat list of pairs, for a gas or for cut-offs as short as WCA's.

With only a few pairs to a particle, this is faster than neighbour rows.
"""

from ..compiled.compilation import kernel
from ..compiled.simd import (
    Vector,
    components,
    lane,
    load,
    load_at,
    load_wide,
    multiply_add,
    multiply_subtract,
    never_inline,
    spread,
    squared_length,
    store,
    store_at,
    sum_of_halves,
    total,
    twice,
)
from ..compiled.workspace import BATCH, Floats, ForceTable, Lists, Particles, Scalars
from ..neighbours.pairs import four_separations, partners
from .laws import to_strengths


@kernel
def gather(positions: Floats, lists: Lists, first: int, count: int) -> slice:
    """Buffer the separations, r² and xy of the batch from `first` on, and return its quartets."""
    quartets = (min(BATCH, count - first) + 7 >> 3) << 1  # the list's last octet is filled up
    for quartet in range(quartets):
        a, b, c, d = four_separations(positions, lists.shifts, lists.inner, first + 4 * quartet)
        store(lists.separations, 4 * quartet, a)
        store(lists.separations, 4 * quartet + 1, b)
        store(lists.separations, 4 * quartet + 2, c)
        store(lists.separations, 4 * quartet + 3, d)
        x, y, z = components(a, b, c, d)
        store(lists.batch.values, quartet, squared_length(x, y, z))
        store(lists.products, quartet, x * y)
    return slice(first >> 2, (first >> 2) + quartets)


@kernel
def _apply(forces: Floats, lists: Lists, slot: int, pair: tuple[int, int]) -> None:
    i, j = pair
    apart, strength = load(lists.separations, slot), lists.batch.values[slot]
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
def _add_virials(lists: Lists, quartets: int) -> None:
    """Add the buffered pairs' r_ij ⊗ F_ij to the list's sums."""
    never_inline()
    xx = yy = zz = xy = xz = yz = spread(0.0)
    for quartet in range(quartets):
        a, b = load(lists.separations, 4 * quartet), load(lists.separations, 4 * quartet + 1)
        c, d = load(lists.separations, 4 * quartet + 2), load(lists.separations, 4 * quartet + 3)
        (x, y, z), strengths = components(a, b, c, d), load(lists.batch.values, quartet)
        f_x, f_y, f_z = strengths * x, strengths * y, strengths * z
        xx, yy, zz = multiply_add(x, f_x, xx), multiply_add(y, f_y, yy), multiply_add(z, f_z, zz)
        xy, xz, yz = multiply_add(y, f_x, xy), multiply_add(z, f_x, xz), multiply_add(z, f_y, yz)
    for index, lanes in enumerate((xx, yy, zz, xy, xz, yz)):
        store(lists.virials, index, load(lists.virials, index) + lanes)


@kernel
def pair_forces(
    particles: Particles, lists: Lists, table: ForceTable | None, scalars: Scalars
) -> float:
    """Add to the cleared forces, and return the shear virial Σ_pairs y_ij F_x,ij.

    For a step that is to be recorded, the whole virial tensor is summed too.
    """
    virial, strengths = twice(spread(0.0)), lists.batch.values
    for index in range(6):
        store(lists.virials, index, spread(0.0))
    for first in range(0, scalars.inner_count, BATCH):
        kinds = lists.kinds[gather(particles.positions, lists, first, scalars.inner_count)]
        to_strengths(lists.batch, kinds, table, scalars)
        for quartet in range(0, len(kinds), 2):
            products = load_wide(lists.products, quartet)
            virial = multiply_add(load_wide(strengths, quartet), products, virial)
        if scalars.is_recorded:
            _add_virials(lists, len(kinds))
        _scatter(particles.forces, lists, first, len(kinds))
    return sum_of_lanes(sum_of_halves(virial))


@kernel
def sum_of_lanes(lanes: Vector) -> float:
    return total(lanes) + lane(lanes, 3)
