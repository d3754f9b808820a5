"""The forces and energies of a batch of pairs, whichever list they are from.

A batch is a buffer of r², in an even number of quartets. `kinds` has each one's pair of species.
"""

import math
from typing import Any

import numpy as np

from ..compiled.compilation import kernel
from ..compiled.simd import (
    Vector,
    halves,
    join,
    lane,
    load,
    load_wide,
    maximum,
    minimum,
    multiply_add,
    never_inline,
    spread,
    square_root,
    store,
    transposed,
    twice,
    zero_unless_below,
)
from ..compiled.workspace import Floats, ForceTable, Indices, PairBatch, Scalars, aligned_vectors

_REPULSION, _ATTRACTION, _CUTOFF_SQUARED, _FORCE_SHIFT = range(4)
_ONE, _TWO, _FOUR = np.uint64(1), np.uint64(2), np.uint64(4)


def make_batch(
    pair_constants: np.ndarray, values: Floats, dimensions: int | None = None
) -> PairBatch:
    """With the number of `dimensions`, `to_strengths` gives ∇²u in place of −u′/r."""
    c12, c6, *others = (pair_constants[x] for x in ("c12", "c6", "cutoff_squared", "force_shift"))
    factors = aligned_vectors(4 * len(pair_constants)).reshape(-1, 4, 4)
    factors[:] = np.column_stack([12 * c12, -6 * c6, *others])[:, :, None]
    if dimensions:  # a term r⁻ⁿ of −u′/r becomes (n − d) r⁻ⁿ
        for term, power in ((_REPULSION, 14), (_ATTRACTION, 8), (_FORCE_SHIFT, 1)):
            factors[:, term] *= power - dimensions
    return PairBatch(
        values=values,
        factors=factors.ravel(),
        has_one_kind=len(pair_constants) == 1,
        is_force_shifted=bool(pair_constants["force_shift"].any()),
    )


@kernel
def _reciprocals(squares: Vector) -> Vector:
    """Eight for the price of four, since division is the slowest step."""
    low, high = halves(squares)
    return twice(1.0 / (low * high)) * join(high, low)


@kernel
def _lennard_jones(inverse_2: Vector, repulsion: Vector, attraction: Vector) -> Vector:
    """−u′(r)/r = (12 c₁₂/r⁶ − 6 c₆)/r⁸ for each 1/r², given 12 c₁₂ and −6 c₆."""
    inverse_4 = inverse_2 * inverse_2
    return multiply_add(repulsion, inverse_4 * inverse_2, attraction) * (inverse_4 * inverse_4)


@kernel
def _factor(factors: Floats, kinds: Indices, slot: int, which: int) -> Vector:
    """One of the force's factors, for this quartet and the next."""
    return join(
        load(factors, 4 * kinds[slot] + which), load(factors, 4 * kinds[slot + _ONE] + which)
    )


@kernel
def _lennard_jones_strengths(batch: PairBatch, kinds: Indices) -> None:
    buffer, factors = batch.values, batch.factors
    slots = range(np.uint64(0), np.uint64(len(kinds)), _TWO)
    if batch.has_one_kind and not batch.is_force_shifted:  # the factors stay in registers
        repulsion, attraction = factors[4 * _REPULSION], factors[4 * _ATTRACTION]
        limit = factors[4 * _CUTOFF_SQUARED]
        for slot in slots:
            squares = load_wide(buffer, slot)
            strengths = _lennard_jones(_reciprocals(squares), repulsion, attraction)
            store(buffer, slot, zero_unless_below(strengths, squares, limit))
    elif not batch.is_force_shifted:
        for slot in slots:
            _lennard_jones_octet(batch, kinds, slot, False)
    else:  # a loop of its own, or the compiler takes the square root whether it is needed or not
        for slot in slots:
            _lennard_jones_octet(batch, kinds, slot, True)


@kernel
def _lennard_jones_octet(
    batch: PairBatch, kinds: Indices, slot: int, is_force_shifted: bool
) -> None:
    squares, factors = load_wide(batch.values, slot), batch.factors
    inverse_2, repulsion = _reciprocals(squares), _factor(factors, kinds, slot, _REPULSION)
    strengths = _lennard_jones(inverse_2, repulsion, _factor(factors, kinds, slot, _ATTRACTION))
    if is_force_shifted:
        strengths = strengths - _factor(factors, kinds, slot, _FORCE_SHIFT) * square_root(inverse_2)
    limits = _factor(factors, kinds, slot, _CUTOFF_SQUARED)
    store(batch.values, slot, zero_unless_below(strengths, squares, limits))


@kernel
def _place_in_table(buffer: Floats, kinds: Indices, table: ForceTable) -> float:
    """Replace each r² by its x, kept within the table. Returns the least r² inside its limit."""
    closest = endless = spread(math.inf)
    for slot in range(np.uint64(len(kinds))):
        squares, own = load(buffer, slot), table.ranges[kinds[slot]]
        allowed = zero_unless_below(endless, spread(own.least_square), squares)
        closest = minimum(closest, maximum(squares, allowed))
        store(
            buffer,
            slot,
            minimum(maximum(squares * own.per_square, spread(own.least_x)), spread(1.0)),
        )
    return min(lane(closest, 0), lane(closest, 1), lane(closest, 2), lane(closest, 3))


@kernel
def _piece(buffer: Floats, pair: int, table: ForceTable, kind: int) -> Any:
    leading = np.float64(buffer[np.uint64(pair)]).view(np.int64) >> table.trailing_bits
    return np.uint64(table.ranges[kind].first + leading)


@kernel
def _two_cubics(buffer: Floats, pair: Any, table: ForceTable, kinds: tuple[int, int]) -> Vector:
    """That of one pair, and that of the pair in the same lane of the next quartet."""
    low, high = _piece(buffer, pair, table, kinds[0]), _piece(buffer, pair + 4, table, kinds[1])
    return join(load(table.cubics, low), load(table.cubics, high))


@kernel
def _table_strengths(buffer: Floats, kinds: Indices, table: ForceTable) -> None:
    for slot in range(np.uint64(0), np.uint64(len(kinds)), _TWO):
        both, first = (kinds[slot], kinds[slot + _ONE]), np.int64(_FOUR * slot)
        a, b, c, d = transposed(
            _two_cubics(buffer, first, table, both),
            _two_cubics(buffer, first + 1, table, both),
            _two_cubics(buffer, first + 2, table, both),
            _two_cubics(buffer, first + 3, table, both),
        )
        x = load_wide(buffer, slot)
        store(buffer, slot, multiply_add(multiply_add(d, x, c), x * x, multiply_add(b, x, a)))


@kernel
def to_strengths(
    batch: PairBatch, kinds: Indices, table: ForceTable | None, scalars: Scalars
) -> None:
    """Replace each buffered r² by −u′(r)/r, and note any pair that has outrun its table."""
    if table is None:
        _lennard_jones_strengths(batch, kinds)
    else:
        least = _place_in_table(batch.values, kinds, table)
        scalars.closest = min(scalars.closest, math.sqrt(least))
        _table_strengths(batch.values, kinds, table)


@kernel
def energies_of(
    batch: PairBatch, kinds: Indices, pair_constants: np.ndarray, table: ForceTable | None
) -> tuple[float, float]:
    """The potential energy counted from zero at the cut-off, and what a plain cut-off adds."""
    never_inline()
    buffer, energy, jumps = batch.values, 0.0, 0.0
    if table is not None:
        _place_in_table(buffer, kinds, table)
    for slot, kind in enumerate(kinds):
        pair = pair_constants[kind]
        for index in range(np.uint64(4 * slot), np.uint64(4 * slot + 4)):
            if table is None:
                squared = buffer[index]
                inverse_6, is_inside = 1.0 / squared**3, squared < pair.cutoff_squared
                own = (pair.c12 * inverse_6 - pair.c6) * inverse_6 - pair.energy_shift
                if batch.is_force_shifted:
                    own += pair.force_shift * math.sqrt(squared)
            else:
                x, piece = buffer[index], _piece(buffer, index, table, kind)
                cubic, is_inside = table.cubics[piece], x < 1.0
                area = cubic[0] + x * (
                    cubic[1] * (1 / 2) + x * (cubic[2] * (1 / 3) + x * cubic[3] * (1 / 4))
                )
                own = table.levels[piece] - 0.5 * pair.cutoff_squared * x * area
            # Products, since a branch would go either way at random.
            energy, jumps = energy + is_inside * own, jumps + is_inside * pair.jump
    return energy, jumps
