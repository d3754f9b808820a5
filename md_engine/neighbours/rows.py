"""Neighbour rows, for potentials that give each particle tens of neighbours.

A row lists the `sites` of one particle's neighbours of one species. Four of them make a quartet,
which is worked on at once. The particles of a cluster share their outer list, the candidates.
"""

import numpy as np

from ..compiled.compilation import kernel
from ..compiled.simd import copy_chosen, fill_sixteen, never_inline
from ..compiled.workspace import CLUSTER, Indices, NeighbourRows, Particles, Sites, aligned_vectors
from .box import IMAGES
from .pairs import four, listing_limit
from .sites import close_to, cluster_from, fill_up, later_than, line_up, near_cluster


def make_rows(particles: Particles, sites: Sites, pairs: int) -> NeighbourRows:
    """Empty rows, with room for this many pairs and for what fills them up."""
    count = len(particles.positions) * particles.species_count
    quartets = pairs // 4 + count + 8
    return NeighbourRows(
        site_forces=aligned_vectors(len(sites.positions)),
        image_forces=aligned_vectors(IMAGES),
        starts=np.zeros(count // CLUSTER + particles.species_count + 1, np.uint32),
        candidates=np.zeros(4 * quartets, np.uint32),
        neighbours=np.zeros(4 * quartets, np.uint32),
        centres=np.zeros(quartets + 16, np.uint32),
        kinds=np.zeros(quartets + 16, np.uint32),
    )


@kernel
def search_rows(
    particles: Particles, sites: Sites, rows: NeighbourRows, top: int, site_count: int, skin: float
) -> bool:
    """List each cluster's candidates, by species. False if there is no room."""
    never_inline()
    count = row = 0
    for first in range(0, len(particles.positions), CLUSTER):
        for species in range(particles.species_count):
            found = near_cluster(particles, sites, top, first, species, skin)
            if count + found + 8 + CLUSTER > len(rows.candidates):
                return False
            for k in range(found):
                rows.candidates[np.uint64(count + k)] = sites.tree.found[0, k]
            count, row = fill_up(rows.candidates, count + found, site_count), row + 1
            rows.starts[row] = count
    return True


@kernel
def are_sites(neighbours: Indices, quartets: int, site_count: int) -> bool:
    """Whether stored rows name only sites, and the one after the last that fills up quartets."""
    never_inline()
    are_all = True
    for start in neighbours[: 4 * quartets]:
        are_all &= start <= 4 * site_count and start & 3 == 0
    return are_all


@kernel
def _end_row(
    rows: NeighbourRows, begun: int, count: int, i: int, kind: int, site_count: int
) -> int:
    """Fill up the row from `begun` to `count` to whole quartets, and give them their centre."""
    for spare in range(3):
        rows.neighbours[np.uint64(count + spare)] = 4 * site_count
    # Writing too many costs less than a branch on the row's length.
    for first in range(begun >> 2, (count + 3) >> 2, 16):
        fill_sixteen(rows.centres, first, 4 * i)
        fill_sixteen(rows.kinds, first, kind)
    return (count + 3) & ~3


@kernel
def prune_rows(
    particles: Particles, sites: Sites, rows: NeighbourRows, site_count: int, skin: float
) -> int:
    """Keep the candidates within a skin of their cut-off. Returns the quartets, or −1 if full."""
    never_inline()
    count, species_count = 0, particles.species_count
    for first in range(0, len(particles.positions), CLUSTER):
        starts = rows.starts[first // CLUSTER * species_count :]
        candidates = rows.candidates[starts[0] : starts[species_count]]
        if count + CLUSTER * len(candidates) + 16 > len(rows.neighbours):
            return -1
        line_up(sites, candidates)
        for i in cluster_from(first, particles):
            centre = four(sites.positions[i], np.uint64(0))
            for other in range(species_count):
                kind = particles.placed_species[i] * species_count + other
                limit, begun = listing_limit(particles, kind, skin), count
                low, high = (
                    np.int64(starts[other] - starts[0]),
                    np.int64(starts[other + 1] - starts[0]),
                )
                allowed = later_than(i, rows.candidates, starts[other])
                for place in range(low, high, 8):
                    close, allowed = close_to(centre, sites.near, place, limit) & allowed, 255
                    count += copy_chosen(rows.neighbours, count, candidates, place, close)
                count = _end_row(rows, begun, count, i, kind, site_count)
    if count & 4:  # the forces take two quartets at a time
        rows.neighbours[count] = 4 * site_count
        count = _end_row(rows, count, count + 1, 0, 0, site_count)
    return count >> 2
