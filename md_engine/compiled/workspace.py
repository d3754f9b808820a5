"""The mutable arrays that the kernels work on. A vector is stored as (x, y, z, 0)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
Pairs = Any  # an array of PAIR records
Scalars = Any  # one record of SCALARS

# Particle i and an image of particle j. Each field holds four times its index, which is where that
# vector starts in memory.
PAIR = np.dtype([("i", "u4"), ("j", "u4"), ("image", "u4")])

SCALARS = np.dtype(
    [
        ("offset", "f8"),  # x shift of the box's image one box length up in y
        ("rate", "f8"),  # the mean shear rate over the present step
        ("friction", "f8"),  # ξ
        ("scale", "f8"),  # the thermostat's factor on all momenta, applied in the next sweep
        ("heat", "f8"),  # taken out by the thermostat
        ("work", "f8"),  # done by the shear
        ("momentum_squares", "f8"),  # Σp²
        ("kinetic_xy", "f8"),  # Σ p_x p_y
        ("virial_xy", "f8"),  # Σ_pairs y_ij F_x,ij
        ("force_squares", "f8"),  # ΣF² and Σ∇²U, which only the configurational thermostat sums
        ("laplacian", "f8"),
        ("offset_at_search", "f8"),
        ("clearance", "f8"),  # no pair missing from the inner list is closer than this
        ("outer_count", "i8"),  # of the flat list; negative until the first search
        ("is_ready", "?"),  # whether all that follows from the last search has been worked out
        ("is_recorded", "?"),  # whether the present step's pressure tensor is wanted
        ("inner_count", "i8"),
        ("site_count", "i8"),
        ("closest", "f8"),  # the least distance of any pair that has outrun its table
        ("step", "i8"),
    ],
    align=True,
)


# Pairs whose separations are buffered at once: few enough to stay in the first-level cache.
BATCH = 128
QUARTETS = 256  # the same for rows, which buffer less for each pair
# Pairs whose distance tests are gathered in the bits of one integer before any is listed. Listing
# each at once makes a store's address wait for its test, which serialises the loop.
MASK_BITS = 56
CLUSTER = 4  # successive particles, which lie close together and share one search
OVERRUN = 8  # loops over the flat list take several pairs at a time, so they read past its end
SPARE_VECTORS = 3  # after the last particle, for loops that take two or four at a time

# How a run of steps ends.
FINISHED, LISTS_FULL, LISTS_DAMAGED, BLOWN_UP, TABLE_OUTRUN = range(5)


class Constants(NamedTuple):
    box_length: float
    volume: float
    longest_move: float  # in one step; a particle that moves farther has jumped into another
    shear_rate: float  # the largest mean over a step
    phase_step: float  # ωΔt, by which an oscillation advances
    dt: float
    kick_time: float  # Δt/2, or 0 where the isokinetic propagators kick and shear instead
    thermostat: int
    temperature: float
    target_squares: float  # gT, the mean of Σp²
    inertia: float  # Q
    cutoff: float  # the longest
    inner_radius: float
    outer_radius: float


class Particles(NamedTuple):
    """Kept sorted by place; `labels` says which particle is in each place.

    The kernels hold p/√m and F/√m. In these the thermostats, the shear and the kinetic stress
    are those of unit masses, so only the drift and the neighbour lists need know of any other.
    """

    positions: Floats
    momenta: Floats
    forces: Floats
    labels: Indices
    images: NDArray[np.int64]  # by label: how many box edges each has been moved back by
    weights: Floats  # by label: 1/√m. Empty if all masses are 1
    species: NDArray[np.uint8]  # by label
    placed_weights: Floats  # these two in the present order, with each weight in all four lanes
    placed_species: NDArray[np.uint8]
    species_count: int
    pair_constants: np.ndarray  # the potential's, by pair of species


class PairBatch(NamedTuple):
    """See `forces.laws`."""

    values: Floats  # the r² of some pairs, and then their −u′(r)/r
    factors: Floats  # of Lennard-Jones, four by pair of species, each in all four lanes
    has_one_kind: bool
    is_force_shifted: bool


class Lists(NamedTuple):
    """The flat list: `outer` comes from a search, and `inner` is pruned from it.

    NeighbourRows use only its `shifts`, `anchors` and `batch`.
    """

    outer: Pairs
    inner: Pairs
    shifts: Floats  # where each periodic image of the box lies
    anchors: Floats  # positions at the last search
    unsorted: Pairs  # room for sorting a mixture's outer list
    unsorted_kinds: Indices
    kind_starts: Indices  # where each pair of species starts in it
    kinds: Indices  # the pair of species of each four inner pairs
    batch: PairBatch
    separations: Floats  # r_ij of the batch's pairs
    products: Floats  # their x_ij y_ij
    virials: Floats  # Σ_pairs r_ij ⊗ F_ij in Voigt's order, each in four parts. See `pair_forces`


class NeighbourRows(NamedTuple):
    """See `neighbours.rows`. As in a PAIR, an index of a site is stored four times too large."""

    site_forces: Floats  # a particle's ends up with those on its copies too
    image_forces: Floats  # the sum over the copies in each image of the box
    starts: Indices  # of each cluster's candidates of each species
    candidates: Indices  # the outer list
    neighbours: Indices  # the inner list, in quartets
    centres: Indices  # the particle of each quartet
    kinds: Indices  # and its pair of species


# A pair has x = r² · per_square, but at least `least_x`. Its piece is `first` plus the leading
# bits of x. It has outrun the table unless r² exceeds `least_square`.
TABLE_RANGE = np.dtype(
    [("per_square", "f8"), ("least_x", "f8"), ("least_square", "f8"), ("first", "i8")]
)


class ForceTable(NamedTuple):
    """See `potentials.force_table`."""

    trailing_bits: int  # of x, which say where in its piece it lies
    ranges: np.ndarray  # a TABLE_RANGE for each ordered pair of species
    cubics: Floats  # the coefficients of −u′(r)/r in each piece
    levels: Floats  # the constant of the energy in each piece


class Curvature(NamedTuple):
    """What the configurational thermostat needs. Its `batch` and `table` give ∇²u."""

    batch: PairBatch
    table: ForceTable | None
    shells: Floats  # see `potentials.curvature.jump_shells`
    pushes: Floats  # by label: the forces at the start of the step


class Sorting(NamedTuple):
    """See `neighbours.sorting`."""

    slab: int  # the number of particles in each
    pencil: int
    keys: Indices
    starts: Indices
    orders: Indices  # two, to sort from one into the other


class Tree(NamedTuple):
    """See `neighbours.tree`."""

    corners: Floats  # rows of each node's lowest x, y and z, and then of its highest
    level_starts: NDArray[np.int64]
    members: NDArray[np.uint8]  # by species, a bit for each site that is of it
    numbers: Indices  # 0, 4, 8 and so on
    found: Indices  # the near nodes of two levels


class Sites(NamedTuple):
    """See `neighbours.sites`."""

    positions: Floats
    owners: Indices  # the particle of each, four times too large
    images: NDArray[np.uint8]  # and its image of the box
    image_starts: Indices  # the first site in each
    near: Floats  # rows of the x, y and z of the sites near one cluster
    sorting: Sorting
    tree: Tree


def aligned_vectors(count: int) -> Floats:
    """Zeroed vectors of four doubles, none of which straddles two cache lines.

    The spare ones follow in memory.
    """
    raw = np.zeros(4 * (count + SPARE_VECTORS) + 8)
    start = -raw.ctypes.data % 64 // 8
    return raw[start : start + 4 * count].reshape(count, 4)
