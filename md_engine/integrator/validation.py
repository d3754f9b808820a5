"""Checks of a state before the kernels get it. They turn its numbers into indices unchecked."""

import math
from numbers import Integral

import numpy as np

from ..compiled.workspace import PAIR, Constants
from ..neighbours.box import IMAGES
from ..parameters import Parameters
from ..state import Memory, State

_FARTHEST = 1e9  # box lengths; much farther, and rounding would wrap a particle to outside the box
_ROUNDING = 1e-6  # box lengths, by which a wrapped point may lie outside


class DamagedMemoryError(ValueError):
    def __init__(self, part: str) -> None:
        super().__init__(f"the stored neighbour lists do not fit the state: wrong {part}")


def check_state(parameters: Parameters, state: State) -> None:
    shape = (parameters.particles, 3)
    for name in ("positions", "momenta"):
        values = getattr(state, name)
        if np.shape(values) != shape or not np.isfinite(values).all():
            raise ValueError(f"{name} must be finite numbers of shape {shape}")
        if np.any(np.asarray(values)[:, parameters.dimensions :]):
            raise ValueError(f"in two dimensions, the z of all {name} must be zero")
    count, species = len(parameters.potential.fractions), state.species
    if species is not None and not (
        np.shape(species) == shape[:1] and np.isin(species, range(count)).all()
    ):
        raise ValueError(
            f"species must be whole numbers from 0 to {count - 1}, of shape {shape[:1]}"
        )
    if state.images is not None and np.shape(state.images) != shape:
        raise ValueError(f"images must have the shape {shape}")
    if not isinstance(state.step, Integral):
        raise ValueError(f"step must be a whole number, not {state.step}")
    if not math.isfinite(state.offset + state.friction):
        raise ValueError("offset and friction must be finite")
    if max(np.abs(state.positions).max(), abs(state.offset)) > _FARTHEST * parameters.box_length:
        raise ValueError(f"positions and offset must lie within {_FARTHEST:.0e} box lengths")
    squares = np.sum(np.square(state.momenta))
    if parameters.drive.peak_rate and np.sum(np.sum(state.momenta, axis=0) ** 2) > 1e-10 * squares:
        raise ValueError(
            "the momenta must sum to zero, or the shear turns Σp_y into a growing Σp_x; "
            "subtract their mean"
        )


def check_memory(
    parameters: Parameters, state: State, constants: Constants, weights: np.ndarray
) -> None:
    """The neighbours in rows are left to the kernels, which alone know the number of sites."""
    memory, count, length = state.memory, parameters.particles, constants.box_length
    assert memory
    momenta = state.momenta * weights[:, None] if len(weights) else state.momenta
    reach = (0.5 + _ROUNDING) * length
    tests = {
        "labels": lambda: np.array_equal(np.sort(memory.labels), np.arange(count)),
        "momenta": lambda: (
            memory.momenta.shape == (count, 3)
            and np.abs(memory.momenta * memory.scale - momenta[memory.labels]).max()
            <= 1e-12 * np.abs(momenta).max()
        ),
        "anchors": lambda: (
            memory.anchors.shape == (count, 3)
            and np.abs(memory.anchors - length / 2).max() <= reach
            and not memory.anchors[:, parameters.dimensions :].any()
        ),
        "offset": lambda: abs(memory.offset_at_search) <= reach,
        "clearance": lambda: memory.clearance <= constants.inner_radius,
        "indices": lambda: (
            memory.labels.dtype == np.uint32
            and (_has_pairs if parameters.has_flat_list else _has_rows)(memory, parameters)
        ),
    }
    for part, holds in tests.items():
        try:
            is_sound = holds()
        except (
            ValueError,
            TypeError,
            AttributeError,
            IndexError,
        ):  # it is not even of the right type
            is_sound = False
        if not is_sound:
            raise DamagedMemoryError(part)


def _are_starts(indices: np.ndarray, count: int) -> bool:
    """Whether each is where one of `count` vectors of four doubles starts."""
    return bool(indices.max(initial=0) < 4 * count and not (indices & 3).any())


def _has_pairs(memory: Memory, parameters: Parameters) -> bool:
    filling = 8 * len(parameters.potential.pair_constants)
    limits = {"i": parameters.particles, "j": parameters.particles, "image": IMAGES}
    return len(memory.inner) <= len(memory.outer) + filling and all(
        pairs.dtype == PAIR and pairs.ndim == 1 and _are_starts(pairs[name], limit)
        for pairs in (memory.outer, memory.inner)
        for name, limit in limits.items()
    )


def _has_rows(memory: Memory, parameters: Parameters) -> bool:
    """`inner` has an even number of lines, each a centre, a pair of species and four sites."""
    inner = memory.inner
    return (
        (memory.outer.dtype, memory.outer.shape) == (PAIR, (0,))
        and (inner.dtype, inner.shape[1:]) == (np.uint32, (6,))
        and len(inner) % 2 == 0
        and _are_starts(inner[:, 0], parameters.particles)
        and inner[:, 1].max(initial=0) < len(parameters.potential.pair_constants)
    )
