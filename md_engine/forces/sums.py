"""Sums over all pairs that are not needed for the forces, from either list."""

import numpy as np

from ..compiled.compilation import kernel
from ..compiled.simd import lane, load, never_inline, spread, total, zero_unless_below
from ..compiled.workspace import (
    BATCH,
    QUARTETS,
    Curvature,
    ForceTable,
    Indices,
    Lists,
    NeighbourRows,
    Particles,
    Scalars,
    Sites,
)
from . import by_rows, flat
from .laws import energies_of, to_strengths


@kernel
def _buffer(
    particles: Particles,
    lists: Lists,
    sites: Sites,
    rows: NeighbourRows | None,
    first: int,
    count: int,
) -> tuple[Indices, int]:
    """Buffer r² for the batch from `first` on. Returns its kinds, and where the next starts."""
    if rows is not None:
        centres, neighbours, kinds = by_rows.batch_from(first, rows, count)
        by_rows.gather(sites.positions, centres, neighbours, lists.batch.values)
        return kinds, first + QUARTETS
    return lists.kinds[flat.gather(particles.positions, lists, first, count)], first + BATCH


@kernel
def pair_energies(
    particles: Particles,
    lists: Lists,
    sites: Sites,
    rows: NeighbourRows | None,
    table: ForceTable | None,
    count: int,
) -> tuple[float, float]:
    """As `energies_of`, for all pairs."""
    energy, jumps, first = 0.0, 0.0, 0
    while first < count:
        kinds, first = _buffer(particles, lists, sites, rows, first, count)
        more = energies_of(lists.batch, kinds, particles.pair_constants, table)
        energy, jumps = energy + more[0], jumps + more[1]
    return energy, jumps


@kernel
def laplacian(
    particles: Particles,
    lists: Lists,
    sites: Sites,
    rows: NeighbourRows | None,
    curvature: Curvature,
    scalars: Scalars,
) -> float:
    """Σ∇²U over all particles. A pair's ∇²u has the form of its strength, with other factors."""
    never_inline()
    values, sums, first = lists.batch.values, spread(0.0), 0
    while first < scalars.inner_count:
        kinds, first = _buffer(particles, lists, sites, rows, first, scalars.inner_count)
        for slot in range(np.uint64(len(kinds))):
            shell, squares = curvature.shells[kinds[slot]], load(values, slot)
            inside = zero_unless_below(spread(shell[2]), squares, shell[1])
            sums = sums + zero_unless_below(inside, shell[0], squares)
        to_strengths(curvature.batch, kinds, curvature.table, scalars)
        for slot in range(np.uint64(len(kinds))):
            sums = sums + load(values, slot)
    return 2.0 * (total(sums) + lane(sums, 3))
