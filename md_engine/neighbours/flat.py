"""Sort the flat list of pairs by their species, and prune it.

In the inner list each pair of species starts a new octet, so eight pairs share one force law.
"""

from typing import Any

import numpy as np

from ..compiled.compilation import kernel
from ..compiled.simd import bits_below, components, lowest_bit, never_inline, squared_length
from ..compiled.workspace import MASK_BITS, Floats, Lists, Particles
from .pairs import four_separations, kind_of, listing_limit, set_pair


@kernel
def sort_by_kind(particles: Particles, lists: Lists, count: int) -> None:
    """A counting sort of the outer list. It leaves a sorted list as it is."""
    never_inline()
    outer, unsorted, starts = lists.outer, lists.unsorted, lists.kind_starts
    if particles.species_count == 1:
        starts[1] = count
        return
    starts[:] = 0
    for index in range(count):
        unsorted[index] = outer[index]
        starts[kind_of(particles, outer, index)] += 1
    for kind in range(1, len(starts)):
        starts[kind] += starts[kind - 1]
    for index in range(count - 1, -1, -1):
        kind = kind_of(particles, unsorted, index)
        starts[kind] -= 1
        outer[starts[kind]] = unsorted[np.uint64(index)]


@kernel
def fill_octet(lists: Lists, count: int) -> int:
    """Follow `count` inner pairs with some that feel no force, up to a multiple of eight."""
    filled = (count + 7) & ~7
    for index in range(count, filled):
        # A particle and its own image, a box length apart. Unlike particles need not wait in turn.
        particle = min(index - count, len(lists.anchors) - 1)
        set_pair(lists.inner, index, particle, particle, 0)
    return filled


@kernel
def note_kinds(particles: Particles, lists: Lists, count: int) -> None:
    if particles.species_count > 1:
        for first in range(0, count, 8):
            lists.kinds[np.uint64(first >> 3)] = kind_of(particles, lists.inner, first)


@kernel
def _keep_close(
    positions: Floats, lists: Lists, count: int, first: Any, last: Any, limit: float
) -> int:
    """Append the outer pairs from `first` to `last` whose r² is below the limit."""
    outer, inner = lists.outer, lists.inner
    while first < last:
        size = min(MASK_BITS, last - first)
        close = 0
        for quartet in range((size + 3) >> 2):
            a, b, c, d = four_separations(positions, lists.shifts, outer, first + 4 * quartet)
            x, y, z = components(a, b, c, d)
            close |= bits_below(squared_length(x, y, z), limit) << 4 * quartet
        close &= (1 << size) - 1
        while close:
            inner[np.uint64(count)] = outer[np.uint64(first + lowest_bit(close))]
            count += 1
            close &= close - 1
        first += size
    return count


@kernel
def prune_flat(particles: Particles, lists: Lists, skin: float) -> int:
    """Keep the outer pairs within a skin of their cut-off. Returns the inner list's length."""
    never_inline()
    count, starts = 0, lists.kind_starts
    for kind in range(len(starts) - 1):
        first, last = np.int64(starts[kind]), np.int64(starts[kind + 1])
        if first < last:
            count, limit = fill_octet(lists, count), listing_limit(particles, kind, skin)
            count = _keep_close(particles.positions, lists, count, first, last, limit)
    return count
