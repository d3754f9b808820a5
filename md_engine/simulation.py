"""Run a block of steps from one state to the next."""

import hashlib
import math
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from .box import IMAGES
from .cells import make_cells
from .parameters import CUTOFF, THERMO_EVERY, Parameters, Thermostat
from .sllod import BLOWN_UP, LISTS_FULL, run_steps
from .state import Memory, State
from .workspace import (
    BATCH,
    PAIR,
    SCALARS,
    Constants,
    Floats,
    Lists,
    Particles,
    Scalars,
    aligned_rows,
)

# Skins change the speed and the rounding, never which pairs interact.
INNER_SKIN = 0.07
OUTER_SKIN = 0.55


class BlowUpError(ValueError):
    """The integration became unstable at `step`."""

    def __init__(self, step: int, parameters: Parameters) -> None:
        self.step = step
        if parameters.thermostat == "none" and parameters.shear_rate != 0:
            cause = "shear heats a fluid without limit when there is no thermostat; use one"
        else:
            cause = (
                f"the time step dt = {parameters.dt:g} is likely too long for this temperature, "
                "density and shear rate; lower it"
            )
        super().__init__(f"the run blew up at step {step}: {cause}")


@dataclass(frozen=True, kw_only=True)
class Thermo:
    """Records at the coarse stride, in reduced units.

    Attributes:
        pressure: The tensor, shape (records, 3, 3).
        temperature, kinetic_energy, potential_energy: Shape (records,). Energies are totals.
        conserved: K + U + Qξ²/2 + heat − work, which is constant to order Δt².
    """

    pressure: Floats
    temperature: Floats
    kinetic_energy: Floats
    potential_energy: Floats
    conserved: Floats


@dataclass(frozen=True, kw_only=True)
class Block:
    """What `advance` returns, in reduced units.

    Attributes:
        state: After the last step.
        stress: The samples of P_yx, shape (samples,).
        thermo: The coarser records.
    """

    state: State
    stress: Floats
    thermo: Thermo


def advance(
    parameters: Parameters,
    state: State,
    steps: int,
    *,
    sample_every: int = 10,
    thermo_every: int = THERMO_EVERY,
) -> Block:
    """Take some steps, recording after each whose number is a multiple of a stride.

    How a run is cut into blocks has no effect on any bit of it.

    Args:
        parameters: The fluid and its shear.
        state: Where to start. It is left as it is.
        steps: How many to take.
        sample_every: Steps between samples of P_yx.
        thermo_every: Steps between records of the pressure tensor and the energies.
    """
    if min(steps, sample_every, thermo_every) < 1:
        raise ValueError("steps, sample_every and thermo_every must be at least 1")
    return _run(parameters, state, steps, sample_every, thermo_every)[0]


def settle_energy(parameters: Parameters, state: State, steps: int) -> State:
    """Run thermostatted, then rescale the momenta to the mean total energy of that stretch.

    Without a thermostat, the fluid then stays at the set temperature.
    """
    held = replace(parameters, thermostat="isokinetic")
    block = advance(held, state, steps, sample_every=steps, thermo_every=min(steps, 7))
    kinetic = parameters.degrees_of_freedom * parameters.temperature / 2
    excess = (
        measure(held, block.state)[1].potential_energy[0] - block.thermo.potential_energy.mean()
    )
    scale = math.sqrt(max(1 - excess / kinetic, 0.01))
    return replace(block.state, momenta=scale * block.state.momenta, memory=None)


def measure(parameters: Parameters, state: State) -> tuple[Floats, Thermo]:
    """The forces in a state, shape (N, 3), and one record of its pressure and energies.

    Args:
        parameters: The fluid.
        state: Its positions and momenta.
    """
    block, forces = _run(parameters, state, 0, 1, 1)
    return forces, block.thermo


def _run(
    parameters: Parameters, state: State, steps: int, sample_every: int, thermo_every: int
) -> tuple[Block, Floats]:
    _check(parameters, state)
    constants = _constants(parameters)
    cells = make_cells(parameters.particles, constants.box_length, constants.outer_radius)
    samples, records = (
        (state.step + steps) // stride - state.step // stride if steps else 1
        for stride in (sample_every, thermo_every)
    )
    expected_neighbours = 2 / 3 * math.pi * constants.outer_radius**3 * parameters.density
    capacity = int(parameters.particles * (1.3 * expected_neighbours + 1)) + 256
    while True:
        particles, lists, scalars = _unpack(state, constants, capacity)
        stress, tensors = np.zeros(samples), np.zeros((records, 3, 3))
        energies = np.zeros((records, 3))
        counts = int(steps), int(sample_every), int(thermo_every)
        status = run_steps(
            particles, lists, cells, scalars, constants, *counts, stress, tensors, energies
        )
        if status != LISTS_FULL:
            break
        capacity *= 2
    if status == BLOWN_UP:
        raise BlowUpError(int(scalars["step"][0]), parameters)
    thermo = Thermo(
        pressure=tensors,
        temperature=2 * energies[:, 0] / parameters.degrees_of_freedom,
        kinetic_energy=energies[:, 0],
        potential_energy=energies[:, 1],
        conserved=energies[:, 2],
    )
    block = Block(
        state=_pack(particles, lists, scalars[0], constants), stress=stress, thermo=thermo
    )
    return block, _by_label(particles.forces, particles)


def _check(parameters: Parameters, state: State) -> None:
    shape = (parameters.particles, 3)
    for name in ("positions", "momenta"):
        values = getattr(state, name)
        if np.shape(values) != shape or not np.isfinite(values).all():
            raise ValueError(f"{name} must be finite numbers of shape {shape}")
    if not math.isfinite(state.offset + state.friction):
        raise ValueError("offset and friction must be finite")
    squares = np.sum(np.square(state.momenta))
    if parameters.shear_rate and np.sum(np.sum(state.momenta, axis=0) ** 2) > 1e-10 * squares:
        raise ValueError(
            "the momenta must sum to zero, or the shear turns Σp_y into a growing Σp_x; "
            "subtract their mean"
        )


def _constants(parameters: Parameters) -> Constants:
    target = float(parameters.degrees_of_freedom * parameters.temperature)
    return Constants(
        box_length=parameters.box_length,
        shear_rate=float(parameters.shear_rate),
        dt=float(parameters.dt),
        thermostat=get_args(Thermostat).index(parameters.thermostat),
        target=target,
        inertia=target * parameters.thermostat_time**2,
        inner_radius=CUTOFF + INNER_SKIN,
        outer_radius=CUTOFF + OUTER_SKIN,
    )


def _signature(state: State, constants: Constants) -> str:
    setting = [state.offset, constants.box_length, constants.thermostat, constants.inner_radius]
    setting.append(constants.outer_radius)
    digest = hashlib.sha256()
    for values in (state.positions, state.momenta, setting):
        digest.update(np.ascontiguousarray(values, dtype=float).data)
    return digest.hexdigest()


def _by_label(rows: Floats, particles: Particles) -> Floats:
    ordered = np.empty((len(rows), 3))
    ordered[particles.labels] = rows[:, :3]
    return ordered


def _unpack(state: State, constants: Constants, capacity: int) -> tuple[Particles, Lists, Scalars]:
    count = len(state.positions)
    memory = state.memory
    if memory and memory.signature != _signature(state, constants):
        memory = None
    labels = memory.labels.copy() if memory else np.arange(count, dtype=np.uint32)
    particles = Particles(aligned_rows(count), aligned_rows(count), aligned_rows(count), labels)
    particles.positions[:, :3] = state.positions[labels]
    particles.momenta[:, :3] = memory.momenta if memory else state.momenta[labels]

    capacity = max(capacity, len(memory.outer) + 4 if memory else 0)
    lists = Lists(
        outer=np.zeros(capacity, PAIR),
        inner=np.zeros(capacity, PAIR),
        shifts=aligned_rows(IMAGES),
        anchors=aligned_rows(count),
        separations=aligned_rows(BATCH),
        strengths=aligned_rows(BATCH // 4).ravel(),
        products=aligned_rows(BATCH // 4),
    )
    scalars = np.zeros(1, SCALARS)
    for name in ("offset", "friction", "heat", "work", "step"):
        scalars[name] = getattr(state, name)
    scalars["outer_count"], scalars["scale"] = -1, 1.0
    if memory:
        lists.outer[: len(memory.outer)] = memory.outer
        lists.inner[: len(memory.inner)] = memory.inner
        lists.anchors[:, :3] = memory.anchors
        scalars["outer_count"], scalars["inner_count"] = len(memory.outer), len(memory.inner)
        scalars["offset_at_search"] = memory.offset_at_search
        scalars["clearance"], scalars["scale"] = memory.clearance, memory.scale
    return particles, lists, scalars


def _pack(particles: Particles, lists: Lists, now: Scalars, constants: Constants) -> State:
    state = State(
        positions=_by_label(particles.positions, particles),
        momenta=_by_label(particles.momenta, particles) * now["scale"],
        **{name: now[name].item() for name in ("offset", "friction", "heat", "work", "step")},
    )
    memory = Memory(
        signature=_signature(state, constants),
        labels=particles.labels,
        momenta=particles.momenta[:, :3].copy(),
        scale=float(now["scale"]),
        anchors=lists.anchors[:, :3].copy(),
        outer=lists.outer[: now["outer_count"]].copy(),
        inner=lists.inner[: now["inner_count"]].copy(),
        offset_at_search=float(now["offset_at_search"]),
        clearance=float(now["clearance"]),
    )
    return replace(state, memory=memory)
