"""Sites: the particles, followed by those of their periodic images that lie near the box.

With an image copied to a site of its own, a neighbour is one index and needs no shift. The sites
are sorted into the box's cells, continued outwards, so that a search never meets a boundary.
"""

import math

import numpy as np

from ..compiled.compilation import kernel
from ..compiled.simd import load, load_at, never_inline, store, vector
from ..compiled.workspace import Cells, Floats, Particles, Rows
from .box import image_index
from .cells import cell_index

_FAR_AWAY = 1e6  # box lengths


@kernel
def pencil_start(cells: Cells, species: int, cell_y: int, cell_z: int) -> int:
    """The cell of the sites' grid at x = 0. Each species has a grid of its own.

    It reaches one pencil above the box in y, one to either side in z, and a `margin` along x.
    """
    pencil = (species * (cells.across + 1) + cell_y) * (cells.deep + 2) + cell_z + 1
    return pencil * (cells.along + 2 * cells.margin) + cells.margin


@kernel
def inside(points: Floats, i: int, length: float) -> tuple[float, float, float]:
    """A wrapped point, kept in the box despite rounding or a blow-up, so that its cell exists."""
    x, y, z = points[i, 0], points[i, 1], points[i, 2]
    return _clamped(x, length), _clamped(y, length), _clamped(z, length)


@kernel
def _clamped(coordinate: float, length: float) -> float:
    return min(coordinate, length) if coordinate > 0.0 else 0.0


@kernel
def _gap(coordinate: float, length: float) -> float:
    """How far outside the box it lies."""
    return max(0.0, -coordinate, coordinate - length)


@kernel
def _copy_layer(
    anchors: Floats,
    particles: Particles,
    rows: Rows,
    cells: Cells,
    box: tuple[float, float, float],
    layer: tuple[int, int],
    count: int,
) -> int:
    """Give sites to the images (n_x, n_y, n_z) near the box, for the (n_y, n_z) of one `layer`."""
    (length, offset, radius), (n_y, n_z) = box, layer
    per_length, is_home = 1.0 / length, n_y == 0 and n_z == 0
    for i in range(len(anchors)):
        x, y, z = inside(anchors, i, length)
        x += n_y * offset
        gap_y, gap_z = _gap(y + n_y * length, length), _gap(z + n_z * length, length)
        spare = radius * radius - gap_y * gap_y - gap_z * gap_z
        if spare <= 0:
            continue
        cell_y = cell_index(y, per_length, cells.across) + n_y * cells.across
        cell_z = cell_index(z, per_length, cells.deep) + n_z * cells.deep
        # No search looks into these pencils.
        if cell_y > cells.across or cell_z > cells.deep or cell_z < (-1 if cell_y else 0):
            continue
        cell = pencil_start(cells, particles.placed_species[i], cell_y, cell_z)
        # A pencil's order must repeat exactly along x, or a pair in it could be met twice.
        cell_x = cell_index(x, per_length, cells.along)
        cell += math.floor(x * per_length * cells.along) if n_y else cell_x
        if is_home:
            rows.cell_of[i] = cell
        reach = math.sqrt(spare)
        lowest, highest = (-reach - x) * per_length, (length + reach - x) * per_length
        for n_x in range(max(-2, math.ceil(lowest)), min(2, math.floor(highest)) + 1):
            if count < len(rows.cell_of) and not (is_home and n_x == 0):
                rows.copied[count, 0], rows.copied[count, 1] = 4 * i, 4 * image_index(n_x, n_y, n_z)
                rows.cell_of[count] = cell + n_x * cells.along
                count += 1
    return count


@kernel
def choose_sites(
    anchors: Floats, particles: Particles, rows: Rows, cells: Cells, box: tuple[float, float, float]
) -> int:
    """`box` is its length, its offset and the radius of the search. Returns the number of sites.

    If that is the number for which there is room, some may be missing.
    """
    never_inline()
    count, depth = len(anchors), cells.dimensions - 2
    for n_y in range(2):
        for n_z in range(-depth, depth + 1):
            count = _copy_layer(anchors, particles, rows, cells, box, (n_y, n_z), count)
    # The site after the last fills up quartets. It is too far away to feel a force.
    store(rows.sites, count, vector(_FAR_AWAY * box[0], 0.0, 0.0))
    return count


@kernel
def place_sites(positions: Floats, shifts: Floats, rows: Rows, site_count: int) -> None:
    """Copy the particles and their images to the sites, and clear the forces on them."""
    zero = vector(0.0, 0.0, 0.0)
    for i in range(len(positions)):
        store(rows.sites, i, load(positions, i))
        store(rows.site_forces, i, zero)
    for site in range(np.uint64(len(positions)), np.uint64(site_count)):
        image = load_at(positions, rows.copied[site, 0]) + load_at(shifts, rows.copied[site, 1])
        store(rows.sites, site, image)
        store(rows.site_forces, site, zero)


@kernel
def sort_sites(rows: Rows, site_count: int) -> None:
    """A counting sort, after which cell c holds the places cell_starts[c] to cell_starts[c + 1].

    Each site's `cell_of` then holds its place instead.
    """
    never_inline()
    starts, one = rows.cell_starts, np.uint32(1)
    starts[:] = 0
    for cell in rows.cell_of[:site_count]:
        starts[cell] += one
    filled = np.uint32(0)
    for cell in range(len(starts)):
        filled += starts[cell]
        starts[cell] = filled
    for earlier in range(site_count):
        site = np.uint64(site_count - 1 - earlier)
        place = np.uint32(starts[rows.cell_of[site]] - one)
        starts[rows.cell_of[site]] = place
        rows.cell_of[site], rows.by_cell[place] = place, 4 * site
        for axis in range(3):
            rows.coordinates[axis, place] = rows.sites[site, axis]
