"""Two nested neighbour lists that provably miss no pair, under any strain.

Forces use a tight inner list. It is pruned from a wide outer list every few steps, and the outer
list is searched afresh only when it can no longer vouch for the inner radius.
"""

import math

import numpy as np

from .all_pairs import search_all_pairs, suits_all_pairs
from .box import image_index, least_stretch, place_sliding_images, wrap
from .cells import search, sort_by_cell
from .compilation import kernel
from .pairs import four_separations, set_pair
from .rows import build_rows, place_sites, prune_rows
from .simd import (
    bits_below,
    components,
    load,
    lowest_bit,
    multiply_add,
    never_inline,
    squared_length,
    store,
    swap_xy,
    total,
    vector,
)
from .workspace import MASK_BITS, Cells, Constants, Floats, Lists, Particles, Rows, Scalars


@kernel
def fastest_pair(momenta: Floats) -> float:
    """The mean of the two highest peculiar speeds, which bounds half of any pair's relative one."""
    first = second = 0.0
    for i in range(len(momenta)):
        square = total(load(momenta, i) * load(momenta, i))
        first, second = max(first, square), max(second, min(first, square))
    return 0.5 * (math.sqrt(first) + math.sqrt(second))


@kernel
def clearance_after_drift(clearance: float, top_speed: float, constants: Constants) -> float:
    """The closest that an unlisted pair can be after one more step."""
    half_strain = 0.5 * abs(constants.shear_rate) * constants.dt
    return clearance * (1.0 - half_strain) - 2.0 * top_speed * constants.dt * (1.0 + half_strain)


@kernel
def _outer_clearance(positions: Floats, anchors: Floats, strain: float, radius: float) -> float:
    """The closest that a pair missing from the outer list can be now."""
    shear = vector(strain, 0.0, 0.0)
    farthest = 0.0
    for i in range(len(positions)):
        anchor = load(anchors, i)
        stray = load(positions, i) - multiply_add(shear, swap_xy(anchor), anchor)
        farthest = max(farthest, total(stray * stray))
    return radius * least_stretch(strain) - 2.0 * math.sqrt(farthest)


@kernel
def _prune(positions: Floats, lists: Lists, outer_count: int, radius: float) -> int:
    never_inline()
    outer, inner = lists.outer, lists.inner
    count = first = 0
    while first < outer_count:
        size = min(MASK_BITS, outer_count - first)
        close = 0
        for quartet in range((size + 3) >> 2):
            a, b, c, d = four_separations(positions, lists.shifts, outer, first + 4 * quartet)
            x, y, z = components(a, b, c, d)
            close |= bits_below(squared_length(x, y, z), radius * radius) << 4 * quartet
        close &= (1 << size) - 1
        while close:
            inner[np.uint64(count)] = outer[np.uint64(first + lowest_bit(close))]
            count += 1
            close &= close - 1
        first += size
    return count


@kernel
def _search_anew(
    particles: Particles, lists: Lists, cells: Cells, now: Scalars, constants: Constants
) -> None:
    never_inline()
    positions, length, radius = particles.positions, constants.box_length, constants.outer_radius
    now.offset = now.offset_at_search = wrap(particles, length, now.offset)
    place_sliding_images(lists.shifts, length, now.offset)
    if suits_all_pairs(len(positions), length, radius):
        now.outer_count = search_all_pairs(positions, cells, lists, length, now.offset, radius)
    else:
        sort_by_cell(particles, cells, length, lists.anchors)
        now.outer_count = search(positions, cells, lists, length, radius)
    for i in range(len(positions)):
        store(lists.anchors, i, load(positions, i))
    now.site_count = 0


@kernel
def update_lists(
    particles: Particles,
    lists: Lists,
    rows: Rows | None,
    cells: Cells,
    now: Scalars,
    constants: Constants,
) -> bool:
    """Renew whichever lists could miss a pair, and place the sites. False if they are full."""
    positions, is_stale = particles.positions, now.clearance < constants.cutoff
    if is_stale:
        strain = (now.offset - now.offset_at_search) / constants.box_length
        clearance = _outer_clearance(positions, lists.anchors, strain, constants.outer_radius)
        if now.outer_count < 0 or clearance < constants.inner_radius:
            _search_anew(particles, lists, cells, now, constants)
            # Pair loops work in fours, so they read up to three rows past the count.
            if now.outer_count + 4 > len(lists.outer):
                return False
        now.clearance = constants.inner_radius
    if rows is not None:
        if now.site_count == 0:
            build_rows(particles, lists, rows, now, image_index(0, 0, 0))
        place_sites(positions, lists.shifts, rows, now.site_count)
        if is_stale:
            now.inner_count = prune_rows(rows, now.site_count, now.clearance - constants.cutoff)
    elif is_stale:
        now.inner_count = _prune(positions, lists, now.outer_count, constants.inner_radius)
        for pair in range(now.inner_count, now.inner_count + 3):
            # A particle and its own image: a box length apart, so no force.
            set_pair(lists.inner, pair, 0, 0, 0)
    return True
