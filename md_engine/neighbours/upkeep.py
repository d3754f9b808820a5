"""Two nested neighbour lists that provably miss no pair, under any strain.

Forces use a tight inner list. It is pruned from a wide outer list every few steps, and the outer
list is searched afresh only when it can no longer vouch for the inner radius.
"""

import math

from ..compiled.compilation import kernel
from ..compiled.simd import (
    components,
    halves,
    lane,
    load,
    load_wide,
    maximum,
    minimum,
    multiply_add,
    never_inline,
    spread,
    squared_length,
    store,
    swap_xy,
    total,
    vector,
)
from ..compiled.workspace import (
    FINISHED,
    LISTS_DAMAGED,
    LISTS_FULL,
    OVERRUN,
    Constants,
    Floats,
    Lists,
    NeighbourRows,
    Particles,
    Scalars,
    Sites,
)
from ..integrator.propagators import velocities_of
from .all_pairs import search_all_pairs, suits_all_pairs
from .box import least_stretch, place_sliding_images, wrap
from .flat import fill_octet, note_kinds, prune_flat, search_flat, sort_by_kind
from .rows import are_sites, prune_rows, search_rows
from .sites import choose_sites, index_sites, place_sites
from .sorting import sort_particles


@kernel
def top_speeds(particles: Particles) -> tuple[float, float]:
    """The two highest peculiar speeds, whose sum bounds any pair's relative one."""
    first = second = spread(0.0)
    for i in range(0, len(particles.momenta), 4):
        a, b = halves(velocities_of(load_wide(particles.momenta, i), particles, i))
        c, d = halves(velocities_of(load_wide(particles.momenta, i + 2), particles, i + 2))
        x, y, z = components(a, b, c, d)
        squares = squared_length(x, y, z)
        first, second = maximum(first, squares), maximum(second, minimum(first, squares))
    highest = next_highest = 0.0
    for k in range(4):
        next_highest = max(next_highest, lane(second, k), min(highest, lane(first, k)))
        highest = max(highest, lane(first, k))
    return math.sqrt(highest), math.sqrt(next_highest)


@kernel
def shrink_clearance(scalars: Scalars, constants: Constants, relative_speed: float) -> None:
    """Lower the clearance by the most that an unlisted pair can have closed in one drift."""
    half_strain = 0.5 * abs(scalars.rate) * constants.dt
    closing = relative_speed * constants.dt * (1.0 + half_strain)
    scalars.clearance = scalars.clearance * (1.0 - half_strain) - closing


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
def _follow_labels(particles: Particles) -> None:
    """Put the species and the weights in the particles' present order."""
    for i in range(len(particles.labels)):
        particles.placed_species[i] = particles.species[particles.labels[i]]
    for i in range(len(particles.weights)):
        store(particles.placed_weights, i, spread(particles.weights[particles.labels[i]]))


@kernel
def _search_sites(
    particles: Particles,
    lists: Lists,
    rows: NeighbourRows | None,
    sites: Sites,
    scalars: Scalars,
    constants: Constants,
) -> bool:
    """Find the sites and the outer list of the anchors. False if there is no room."""
    never_inline()
    length, radius = constants.box_length, constants.outer_radius
    _follow_labels(particles)
    place_sliding_images(lists.shifts, length, scalars.offset_at_search)
    count = scalars.site_count = choose_sites(lists.anchors, lists.shifts, sites, length, radius)
    if count == 0:
        return False
    place_sites(lists.anchors, lists.shifts, sites)
    place_sliding_images(lists.shifts, length, scalars.offset)
    top, skin = index_sites(particles, sites, count), radius - constants.cutoff
    if rows is not None:
        return search_rows(particles, sites, rows, top, count, skin)
    scalars.outer_count = search_flat(particles, sites, lists, top, count, skin)
    return True


@kernel
def _search_anew(
    particles: Particles,
    lists: Lists,
    rows: NeighbourRows | None,
    sites: Sites,
    scalars: Scalars,
    constants: Constants,
) -> bool:
    """Wrap and anchor the particles, and find the flat list's pairs. False if it is full."""
    never_inline()
    positions, length, radius = particles.positions, constants.box_length, constants.outer_radius
    scalars.offset = scalars.offset_at_search = wrap(particles, length, scalars.offset)
    scalars.outer_count, scalars.is_ready = 0, False
    place_sliding_images(lists.shifts, length, scalars.offset)
    is_small = rows is None and suits_all_pairs(len(positions), length, radius)
    if is_small:
        spare = sites.tree.corners
        scalars.outer_count = search_all_pairs(
            positions, spare, lists, length, scalars.offset, radius
        )
    else:
        sort_particles(particles, sites.sorting, length, lists.anchors)
    for i in range(len(positions)):
        store(lists.anchors, i, load(positions, i))
    if rows is None and not (
        is_small or _search_sites(particles, lists, rows, sites, scalars, constants)
    ):
        return False
    return scalars.outer_count + OVERRUN <= len(lists.outer)


@kernel
def update_lists(
    particles: Particles,
    lists: Lists,
    rows: NeighbourRows | None,
    sites: Sites,
    scalars: Scalars,
    constants: Constants,
) -> int:
    """Renew whichever lists could miss a pair, and place the sites. Returns a status."""
    place_sliding_images(lists.shifts, constants.box_length, scalars.offset)
    positions, is_stale = particles.positions, scalars.clearance < constants.cutoff
    if is_stale:
        strain = (scalars.offset - scalars.offset_at_search) / constants.box_length
        clearance = _outer_clearance(positions, lists.anchors, strain, constants.outer_radius)
        must_search = scalars.outer_count < 0 or clearance < constants.inner_radius
        if must_search and not _search_anew(particles, lists, rows, sites, scalars, constants):
            return LISTS_FULL
        scalars.clearance = constants.inner_radius
    was_ready, scalars.is_ready = scalars.is_ready, True
    skin = constants.inner_radius - constants.cutoff
    if rows is not None:
        # The outer rows follow from the anchors alone, so a resumed run need not store them.
        if not (was_ready or _search_sites(particles, lists, rows, sites, scalars, constants)):
            return LISTS_FULL
        place_sites(positions, lists.shifts, sites)
        if is_stale:
            scalars.inner_count = prune_rows(particles, sites, rows, scalars.site_count, skin)
        elif not (was_ready or are_sites(rows.neighbours, scalars.inner_count, scalars.site_count)):
            return LISTS_DAMAGED
        return FINISHED if scalars.inner_count >= 0 else LISTS_FULL
    if not was_ready:
        _follow_labels(particles)
        sort_by_kind(particles, lists, scalars.outer_count)
    if is_stale:
        scalars.inner_count = prune_flat(particles, lists, skin)
    if is_stale or not was_ready:
        fill_octet(lists, scalars.inner_count)
        note_kinds(particles, lists, scalars.inner_count)
    return FINISHED
