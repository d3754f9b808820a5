"""Between the public `State` and the arrays that the kernels work on."""

import hashlib
import math
from dataclasses import replace
from typing import get_args

import numpy as np

from ..compiled.workspace import (
    BATCH,
    OVERRUN,
    PAIR,
    QUARTETS,
    SCALARS,
    Constants,
    Curvature,
    Floats,
    Lists,
    NeighbourRows,
    Particles,
    Scalars,
    Sites,
    aligned_vectors,
)
from ..forces.laws import make_batch
from ..neighbours.box import IMAGES
from ..neighbours.rows import make_rows
from ..neighbours.sites import make_sites
from ..parameters import Parameters, Thermostat
from ..potentials import WCA
from ..potentials.curvature import jump_shells
from ..potentials.force_table import laplacian_table
from ..state import Memory, State, masses_of, species_of
from .validation import check_memory

_ROWS_LAYOUT = 3  # of their sites; a stored list of another layout is searched anew


def skins(parameters: Parameters) -> tuple[float, float]:
    """How far each neighbour list reaches past the cut-off. This changes only speed and rounding.

    A skin costs in proportion to its width over the cut-off, and its renewal in proportion to how
    far pairs close in one step over that width; hence the roots. The factors were timed.
    """
    cutoff = parameters.potential.reach
    speed = math.sqrt(parameters.temperature / min(parameters.potential.masses))
    if parameters.has_flat_list:
        # Both are relative to the paper's fluid, whose skins are 0.07 and 0.55.
        size = cutoff / WCA.reach
        pace = parameters.dt * speed / (0.001 * size)
        return size * min(0.07 * pace**0.5, 0.3), size * min(0.55 * pace ** (1 / 3), 0.9)
    closing = parameters.dt * (9 * speed + parameters.drive.peak_rate * cutoff / 2)
    inner = min(0.55 * math.sqrt(closing * cutoff), 0.2 * cutoff)
    return inner, inner + min(1.0 * (closing * cutoff**2) ** (1 / 3), 0.6 * cutoff)


def constants_of(parameters: Parameters) -> Constants:
    """A whole number in the place of a float would compile another variant of the kernels."""
    target = float(parameters.degrees_of_freedom * parameters.temperature)
    cutoff, (inner, outer) = float(parameters.potential.reach), skins(parameters)
    phase_step = parameters.frequency * parameters.dt
    swing = 2 * parameters.strain_amplitude * math.sin(phase_step / 2) / parameters.dt
    return Constants(
        box_length=parameters.box_length,
        volume=float(parameters.volume),
        longest_move=0.5 * parameters.length_scale,
        shear_rate=float(parameters.shear_rate + swing),
        phase_step=float(phase_step),
        dt=float(parameters.dt),
        kick_time=0.0 if parameters.thermostat == "isokinetic" else 0.5 * float(parameters.dt),
        thermostat=get_args(Thermostat).index(parameters.thermostat),
        temperature=float(parameters.temperature),
        target_squares=target,
        inertia=float(parameters.bath.inertia(parameters)),
        cutoff=cutoff,
        inner_radius=cutoff + inner,
        outer_radius=cutoff + outer,
    )


def _weights(parameters: Parameters, state: State) -> Floats:
    """Each particle's 1/√m, or nothing if all masses are 1."""
    if parameters.potential.has_unit_masses:
        return np.zeros(0)
    return 1 / np.sqrt(masses_of(parameters, state))


def _signature(parameters: Parameters, state: State, constants: Constants) -> str:
    setting = [state.offset, constants.box_length, constants.thermostat, constants.inner_radius]
    parts = [state.positions, state.momenta, [*setting, constants.outer_radius]]
    if parameters.potential != WCA:
        parts += [parameters.potential.coefficients, species_of(parameters, state)]
        parts.append([0 if parameters.has_flat_list else _ROWS_LAYOUT])
    if len(weights := _weights(parameters, state)):
        parts.append(weights)
    digest = hashlib.sha256()
    for values in parts:
        digest.update(np.ascontiguousarray(values, dtype=float).data)
    return digest.hexdigest()


def by_label(vectors: Floats, particles: Particles) -> Floats:
    ordered = np.empty((len(vectors), 3))
    ordered[particles.labels] = vectors[:, :3]
    return ordered


def unweighted(vectors: Floats, particles: Particles) -> Floats:
    """The momenta or forces by label, from the kernels' p/√m or F/√m."""
    ordered = by_label(vectors, particles)
    return ordered / particles.weights[:, None] if len(particles.weights) else ordered


def unpack(
    parameters: Parameters, state: State, constants: Constants, capacity: int
) -> tuple[Particles, Lists, NeighbourRows | None, Sites, Scalars]:
    count = len(state.positions)
    memory = state.memory
    if memory and memory.signature != _signature(parameters, state, constants):
        memory = None
    weights = _weights(parameters, state)
    if memory:
        check_memory(parameters, state, constants, weights)
    labels = memory.labels.copy() if memory else np.arange(count, dtype=np.uint32)
    images = np.zeros((count, 3), np.int64)
    images[:] = 0 if state.images is None else state.images
    positions, momenta, forces = (aligned_vectors(count) for _ in range(3))
    particles = Particles(
        positions,
        momenta,
        forces,
        labels,
        images,
        weights,
        species=species_of(parameters, state),
        placed_weights=aligned_vectors(len(weights)),
        placed_species=np.zeros(count, np.uint8),
        species_count=len(parameters.potential.fractions),
        pair_constants=parameters.potential.pair_constants,
    )
    positions[:, :3] = state.positions[labels]
    momenta[:, :3] = memory.momenta if memory else state.momenta
    if len(weights) and not memory:
        momenta *= weights[:, None]

    if memory:
        listed = len(memory.outer) if parameters.has_flat_list else 4 * len(memory.inner)
        capacity = max(capacity, listed + OVERRUN)
    sites = make_sites(parameters.box, constants.outer_radius, particles.species_count, capacity)
    rows = None if parameters.has_flat_list else make_rows(particles, sites, capacity)
    pairs, kinds = OVERRUN if rows else capacity, len(particles.pair_constants)
    lists = Lists(
        outer=np.zeros(pairs, PAIR),
        inner=np.zeros(pairs + 8 * kinds, PAIR),
        shifts=aligned_vectors(IMAGES),
        anchors=aligned_vectors(count),
        unsorted=np.zeros(pairs if kinds > 1 else 0, PAIR),
        unsorted_kinds=np.zeros(pairs if kinds > 1 else 0, np.uint32),
        kind_starts=np.zeros(kinds + 1, np.uint32),
        kinds=np.zeros(pairs // 4 + 2 * kinds + 2, np.uint32),
        batch=make_batch(particles.pair_constants, aligned_vectors(QUARTETS).ravel()),
        separations=aligned_vectors(BATCH),
        products=aligned_vectors(BATCH // 4),
        virials=aligned_vectors(6),
    )
    scalars = np.zeros(1, SCALARS)
    for name in ("offset", "friction", "heat", "work", "step"):
        scalars[name] = getattr(state, name)
    scalars["outer_count"], scalars["scale"], scalars["closest"] = -1, 1.0, math.inf
    if memory:
        lists.outer[: len(memory.outer)] = memory.outer
        if rows:
            rows.centres[: len(memory.inner)] = memory.inner[:, 0]
            rows.kinds[: len(memory.inner)] = memory.inner[:, 1]
            rows.neighbours[: 4 * len(memory.inner)] = memory.inner[:, 2:].ravel()
        else:
            lists.inner[: len(memory.inner)] = memory.inner
        lists.anchors[:, :3] = memory.anchors
        scalars["outer_count"], scalars["inner_count"] = len(memory.outer), len(memory.inner)
        scalars["offset_at_search"] = memory.offset_at_search
        scalars["clearance"], scalars["scale"] = memory.clearance, memory.scale
    return particles, lists, rows, sites, scalars


def curvature_of(parameters: Parameters, lists: Lists) -> Curvature | None:
    if not parameters.bath.moves_positions:
        return None
    potential, dimensions = parameters.potential, parameters.dimensions
    table = getattr(potential, "table", None)
    return Curvature(
        batch=make_batch(potential.pair_constants, lists.batch.values, dimensions),
        table=table and laplacian_table(table, dimensions),
        shells=jump_shells(potential, dimensions),
        pushes=aligned_vectors(parameters.particles),
    )


def pack(
    parameters: Parameters,
    before: State,
    particles: Particles,
    lists: Lists,
    rows: NeighbourRows | None,
    scalars: Scalars,
    constants: Constants,
) -> State:
    state = State(
        positions=by_label(particles.positions, particles),
        momenta=unweighted(particles.momenta, particles) * scalars["scale"],
        species=before.species,
        images=particles.images,
        **{name: scalars[name].item() for name in ("offset", "friction", "heat", "work", "step")},
    )
    count = scalars["inner_count"]
    inner = lists.inner[:count].copy()
    if rows:
        inner = np.column_stack(
            [rows.centres[:count], rows.kinds[:count], rows.neighbours[: 4 * count].reshape(-1, 4)]
        )
    memory = Memory(
        signature=_signature(parameters, state, constants),
        labels=particles.labels,
        momenta=particles.momenta[:, :3].copy(),
        scale=float(scalars["scale"]),
        anchors=lists.anchors[:, :3].copy(),
        outer=lists.outer[: scalars["outer_count"]].copy(),
        inner=inner,
        offset_at_search=float(scalars["offset_at_search"]),
        clearance=float(scalars["clearance"]),
    )
    return replace(state, memory=memory)
