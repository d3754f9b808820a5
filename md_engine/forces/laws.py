"""The force and the energy of one pair, whichever list it is in."""

import math
from typing import Any

from ..compiled.compilation import kernel
from ..compiled.simd import Vector, multiply_add
from ..compiled.workspace import Table


@kernel
def lennard_jones(squares: Vector, repulsion: Vector, attraction: Vector) -> Vector:
    """−u′(r)/r = (12 c₁₂/r⁶ − 6 c₆)/r⁸ for each r², given 12 c₁₂ and −6 c₆."""
    inverse_2 = 1.0 / squares
    inverse_6 = inverse_2 * inverse_2 * inverse_2
    return multiply_add(repulsion, inverse_6, attraction) * (inverse_6 * inverse_2)


@kernel
def pair_energy(squared: float, pair: Any, kind: int, table: Table | None) -> float:
    """u(r) without its jump at the cut-off, from r² and one record of PAIR_CONSTANTS."""
    if table is None:
        inverse_6 = 1.0 / squared**3
        shift = pair.force_shift * math.sqrt(squared) - pair.energy_shift
        return (pair.c12 * inverse_6 - pair.c6) * inverse_6 + shift
    own = table.ranges[kind]
    place = (math.sqrt(squared) - own.inner) * own.per_length
    piece = max(0, min(int(place), own.count - 1))
    cubic, t = table.pieces[own.first + piece], place - piece
    if t < 0:
        return cubic[3] + t * cubic[0]
    return cubic[3] + t * (cubic[0] + t * (cubic[1] + t * cubic[2]))
