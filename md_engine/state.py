"""The explicit state of a simulation, and how one starts."""

import math
from dataclasses import dataclass

import numpy as np

from .parameters import Parameters
from .workspace import Floats, Indices, Pairs

# Sites of the cubic lattices, and the distance between nearest ones, in units of the cell's side.
_LATTICES: tuple[tuple[list, float], ...] = (
    ([[0, 0, 0]], 1.0),
    ([[0, 0, 0], [0.5, 0.5, 0.5]], math.sqrt(3) / 2),
    ([[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]], math.sqrt(0.5)),
)


@dataclass(frozen=True, kw_only=True)
class Memory:
    """What decides how the next steps round: the order of the neighbour lists, and the momenta
    apart from the thermostat's last factor.

    `signature` identifies the state that it belongs to; with any other it is ignored.
    """

    signature: str
    labels: Indices
    momenta: Floats
    scale: float
    anchors: Floats
    outer: Pairs
    inner: Pairs
    offset_at_search: float
    clearance: float


@dataclass(frozen=True, kw_only=True)
class State:
    """All that is needed to go on, bit for bit.

    positions, momenta: shape (N, 3). Momenta are peculiar. Positions may lie just outside the box.
    offset: the x shift of the image one box length up in y.
    friction: the Nosé-Hoover variable ξ.
    heat, work: energy taken by the thermostat, and given by the shear, so far.
    """

    positions: Floats
    momenta: Floats
    offset: float = 0.0
    friction: float = 0.0
    heat: float = 0.0
    work: float = 0.0
    step: int = 0
    memory: Memory | None = None


def initial_state(parameters: Parameters, *, seed: int) -> State:
    """Particles on the roomiest cubic lattice, at the set temperature and with no net momentum.

    Args:
        parameters: The fluid.
        seed: Of the random momenta and vacancies.
    """
    rng = np.random.default_rng(seed)
    count = parameters.particles

    def cells_per_side(basis: list) -> int:
        return math.ceil((count / len(basis)) ** (1 / 3) - 1e-9)

    basis, _ = max(_LATTICES, key=lambda lattice: lattice[1] / cells_per_side(lattice[0]))
    side = cells_per_side(basis)
    corners = np.indices((side,) * 3).reshape(3, -1).T
    sites = (corners[:, None, :] + np.array(basis) + 0.25).reshape(-1, 3)
    occupied = np.sort(rng.choice(len(sites), count, replace=False))

    momenta = rng.standard_normal((count, 3))
    momenta -= momenta.mean(axis=0)
    momenta *= math.sqrt(
        parameters.degrees_of_freedom * parameters.temperature / np.sum(momenta**2)
    )
    return State(positions=sites[occupied] * parameters.box_length / side, momenta=momenta)
