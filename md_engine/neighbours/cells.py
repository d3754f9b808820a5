"""Find all pairs within a radius, in time linear in N.

The search walks over cells of the infinite periodic system and records which image each partner
is in. It never folds a cell onto another, so it is right for any number of cells, even one.
"""

import math
from typing import Any

import numpy as np

from ..compiled.compilation import kernel
from ..compiled.simd import bits_below, load, load_wide_at, lowest_bit, squared_length, store
from ..compiled.workspace import MASK_BITS, Cells, Floats, Indices, Lists, Particles
from ..geometry import Box
from .box import image_index
from .pairs import set_pair


def make_cells(box: Box, radius: float) -> Cells:
    particles = box.particles
    # A dilute gas would otherwise need far more cells than particles.
    across = max(1, min(int(box.length / radius), math.ceil(particles ** (1 / box.dimensions))))
    deep, along = across if box.dimensions == 3 else 1, 4 * across
    return Cells(
        int(box.dimensions),
        across,
        deep,
        along,
        margin=math.ceil(radius / box.length * along) + 1,
        starts=np.zeros(across * deep * along + 1, np.uint32),
        destinations=np.zeros(particles, np.uint32),
        spare_labels=np.zeros(particles, np.uint32),
        coordinates=np.zeros((3, particles + 16)),
    )


@kernel
def cell_index(coordinate: float, per_length: float, count: int) -> int:
    # Rounding can leave a wrapped coordinate just outside the box.
    return max(0, min(int(coordinate * per_length * count), count - 1))


@kernel
def _reorder(vectors: Floats, destinations: Indices, spare: Floats) -> None:
    for i in range(len(vectors)):
        store(spare, destinations[i], load(vectors, i))
    for i in range(len(vectors)):
        store(vectors, i, load(spare, i))


@kernel
def sort_by_cell(particles: Particles, cells: Cells, length: float, spare: Floats) -> None:
    """A counting sort, after which cell c holds the particles starts[c] to starts[c + 1]."""
    positions, starts, destinations = particles.positions, cells.starts, cells.destinations
    per_length = 1.0 / length
    for cell in range(len(starts)):
        starts[cell] = 0
    for i in range(len(positions)):
        cell_y = cell_index(positions[i, 1], per_length, cells.across)
        cell_z = cell_index(positions[i, 2], per_length, cells.deep)
        cell_x = cell_index(positions[i, 0], per_length, cells.along)
        destinations[i] = (cell_y * cells.deep + cell_z) * cells.along + cell_x
        starts[destinations[i]] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    for i in range(len(positions) - 1, -1, -1):
        home = destinations[i]
        starts[home] -= 1
        destinations[i] = starts[home]
        cells.spare_labels[destinations[i]] = particles.labels[i]
    for i in range(len(positions)):
        particles.labels[i] = cells.spare_labels[i]
    _reorder(positions, destinations, spare)
    _reorder(particles.momenta, destinations, spare)


@kernel
def close_in_order(coordinates: Floats, centre: tuple, first: int, limit: float) -> int:
    """A bit for each of the eight points from `first` on, set if its r² is below the limit."""
    x = centre[0] - load_wide_at(coordinates[0], first)
    y = centre[1] - load_wide_at(coordinates[1], first)
    z = centre[2] - load_wide_at(coordinates[2], first)
    return bits_below(squared_length(x, y, z), limit)


@kernel
def _append_close(
    coordinates: Floats,
    lists: Lists,
    count: int,
    i: int,
    image: int,
    first: int,
    last: int,
    radius: float,
) -> int:
    """List particle i with those of first ≤ j < last whose image is within the radius."""
    pairs = lists.outer
    if count + last - first >= len(pairs):
        return len(pairs)
    point, shift = coordinates[:, np.uint64(i)], lists.shifts[np.uint64(image)]
    centre = point[0] - shift[0], point[1] - shift[1], point[2] - shift[2]
    while first < last:
        size = min(MASK_BITS, last - first)
        close = close_in_order(coordinates, centre, first, radius * radius)
        for done in range(8, size, 8):
            close |= close_in_order(coordinates, centre, first + done, radius * radius) << done
        close &= (1 << size) - 1
        while close:
            set_pair(pairs, count, i, first + lowest_bit(close), image)
            count += 1
            close &= close - 1
        first += size
    return count


@kernel
def search(positions: Floats, cells: Cells, lists: Lists, length: float, radius: float) -> int:
    """Fill the outer list from sorted positions; a count equal to its length means it is full."""
    across, deep, along, starts = cells.across, cells.deep, cells.along, cells.starts
    cells_per_length = along / length
    points, count = cells.coordinates, 0
    for i in range(len(positions)):
        for axis in range(3):
            points[axis, i] = positions[i, axis]
    for pencil in range(across * deep):
        # Half of the nine surrounding pencils, so that each pair is met once.
        for step_y, step_z in ((0, 0), (0, 1), (1, -1), (1, 0), (1, 1)):
            if step_z != 0 and cells.dimensions == 2:
                continue
            n_y, cell_y = divmod(pencil // deep + step_y, across)
            n_z, cell_z = divmod(pencil % deep + step_z, deep)
            base = (cell_y * deep + cell_z) * along
            own_pencil = step_y == 0 and step_z == 0
            for n_x in range(0 if own_pencil else -2, 3):
                image = image_index(n_x, n_y, n_z)
                shift = lists.shifts[image, 0]
                if abs(shift) > length + radius:
                    continue
                for i in range(starts[pencil * along], starts[(pencil + 1) * along]):
                    x = positions[i, 0] - shift
                    if x < -radius or x > length + radius:
                        continue
                    low = min(int(max(x - radius, 0.0) * cells_per_length), along - 1)
                    high = min(int((x + radius) * cells_per_length) + 1, along)
                    first: Any = np.int64(i + 1 if own_pencil and n_x == 0 else starts[base + low])
                    last: Any = np.int64(starts[base + high])
                    count = _append_close(points, lists, count, i, image, first, last, radius)
    return count
