"""The compiled step loop for  ṙ = p + γ y x̂,  ṗ = F − γ p_y x̂ − ξp.

A step is the palindrome  thermostat · shear · kick · drift · kick · shear · thermostat,  with the
drift over Δt and the others over Δt/2, so it is reversible and of second order.
"""

import math

from .box import place_fixed_images, place_sliding_images
from .compilation import entry_point, kernel
from .forces import pair_forces
from .neighbours import clearance_after_drift, fastest_pair, update_lists
from .records import record
from .row_forces import row_forces
from .simd import (
    Vector,
    lane,
    load,
    maximum,
    multiply_add,
    multiply_subtract,
    store,
    swap_xy,
    total,
    vector,
)
from .thermostats import (
    ISOKINETIC,
    NOSE_HOOVER,
    isokinetic_kick,
    isokinetic_shear,
    nose_hoover,
)
from .workspace import Cells, Constants, Floats, Lists, Particles, Rows, Scalars

FINISHED, LISTS_FULL, BLOWN_UP, TABLE_OUTRUN = range(4)

# A particle that moves this far in one step has jumped into another's core.
LONGEST_MOVE = 0.5


@kernel
def _shear(momentum: Vector, strain: float) -> Vector:
    """ṗ = −γ p_y x̂."""
    return multiply_subtract(vector(strain, 0.0, 0.0), swap_xy(momentum), momentum)


@kernel
def _kick(momentum: Vector, force: Vector, duration: float) -> Vector:
    """ṗ = F."""
    return multiply_add(duration, force, momentum)


@kernel
def _drift(position: Vector, momentum: Vector, rate: float, duration: float) -> Vector:
    """ṙ = p + γ y x̂, exactly."""
    midway = multiply_add(0.5 * duration, momentum, position)
    carried = multiply_add(duration, momentum, position)
    return multiply_add(vector(rate * duration, 0.0, 0.0), swap_xy(midway), carried)


@kernel
def _first_sweep(
    particles: Particles, scale: float, kick_time: float, constants: Constants
) -> float:
    """Scale, shear, kick and drift. Returns an upper bound on the peculiar speeds."""
    positions, momenta, forces = particles.positions, particles.momenta, particles.forces
    rate = constants.shear_rate
    largest = vector(0.0, 0.0, 0.0)
    for i in range(len(positions)):
        momentum = _shear(load(momenta, i) * scale, rate * kick_time)
        momentum = _kick(momentum, load(forces, i), kick_time)
        store(momenta, i, momentum)
        store(positions, i, _drift(load(positions, i), momentum, rate, constants.dt))
        largest = maximum(momentum * momentum, largest)
    return math.sqrt(total(largest))


@kernel
def _second_sweep(particles: Particles, kick_time: float, rate: float) -> tuple[float, float]:
    """Kick and shear. Returns Σp² and Σ p_x p_y."""
    momenta, forces = particles.momenta, particles.forces
    squares = products = vector(0.0, 0.0, 0.0)
    for i in range(len(momenta)):
        momentum = _shear(_kick(load(momenta, i), load(forces, i), kick_time), rate * kick_time)
        store(momenta, i, momentum)
        squares = squares + momentum * momentum
        products = products + momentum * swap_xy(momentum)
    return total(squares), lane(products, 0)


@kernel
def _forces(
    particles: Particles,
    lists: Lists,
    rows: Rows | None,
    pieces: Floats | None,
    cells: Cells,
    now: Scalars,
    constants: Constants,
) -> tuple[int, float]:
    """Set the forces at the present positions. Returns a status, and the shear virial."""
    place_sliding_images(lists.shifts, constants.box_length, now.offset)
    if not update_lists(particles, lists, rows, cells, now, constants):
        return LISTS_FULL, 0.0
    if rows is not None:
        virial = row_forces(particles, lists, rows, pieces, now)
        is_outrun = pieces is not None and now.closest < rows.coefficients[0, 0]
        return TABLE_OUTRUN if is_outrun else FINISHED, virial
    return FINISHED, pair_forces(particles, lists, now.inner_count)


@entry_point
def run_steps(
    particles: Particles,
    lists: Lists,
    rows: Rows | None,
    pieces: Floats | None,
    cells: Cells,
    scalars: Scalars,
    constants: Constants,
    steps: int,
    sample_every: int,
    thermo_every: int,
    stress: Floats,
    kinetic: Floats,
    tensors: Floats,
    records: Floats,
) -> int:
    """Advance, recording after each step whose number is a multiple of a stride.

    It is compiled three ways: for WCA without `rows`, for Lennard-Jones without the `pieces` of a
    table, and for all tables. With no steps to take, it records the present instead. The stress's
    `kinetic` part and the `tensors` are sampled only if they have room.
    """
    now = scalars[0]
    length, rate, dt = constants.box_length, constants.shear_rate, constants.dt
    volume, half = length**3, 0.5 * dt
    # The constrained kicks are separate operators, so the plain ones then last no time.
    isokinetic = constants.thermostat == ISOKINETIC
    kick_time = 0.0 if isokinetic else half

    place_fixed_images(lists.shifts, length)
    status, virial = _forces(particles, lists, rows, pieces, cells, now, constants)
    if status != FINISHED:
        return status
    squares, products = _second_sweep(particles, 0.0, rate)
    squares, products = squares * now.scale**2, products * now.scale**2
    if steps == 0:
        record(particles, lists, rows, pieces, now, constants, True, records[0])

    sampled = recorded = 0
    until_sample = sample_every - now.step % sample_every
    until_record = thermo_every - now.step % thermo_every
    for _ in range(steps):
        now.step += 1
        now.work -= half * rate * (products + virial)

        if constants.thermostat == NOSE_HOOVER:
            now.scale *= nose_hoover(now, squares, constants)
        elif isokinetic:
            isokinetic_shear(particles.momenta, now, rate * half, constants.target)
            isokinetic_kick(particles, now, half, constants.target)
        top_speed = _first_sweep(particles, now.scale, kick_time, constants)
        if not top_speed * dt < LONGEST_MOVE:
            return BLOWN_UP

        now.offset += rate * length * dt
        if rows is not None:  # their renewal costs enough to repay a tighter bound
            top_speed = fastest_pair(particles.momenta)
        now.clearance = clearance_after_drift(now.clearance, top_speed, constants)
        status, virial = _forces(particles, lists, rows, pieces, cells, now, constants)
        if status != FINISHED:
            return status

        if isokinetic:
            isokinetic_kick(particles, now, half, constants.target)
            isokinetic_shear(particles.momenta, now, rate * half, constants.target)
        squares, products = _second_sweep(particles, kick_time, rate)
        if constants.thermostat == NOSE_HOOVER:
            now.scale = nose_hoover(now, squares, constants)
            squares, products = squares * now.scale**2, products * now.scale**2

        now.work -= half * rate * (products + virial)
        if not math.isfinite(squares + now.heat + now.work):
            return BLOWN_UP

        until_sample -= 1
        if until_sample == 0:
            stress[sampled] = (products + virial) / volume
            if len(kinetic):
                kinetic[sampled] = products / volume
            if len(tensors):
                record(particles, lists, rows, pieces, now, constants, False, tensors[sampled])
            sampled, until_sample = sampled + 1, sample_every
        until_record -= 1
        if until_record == 0:
            record(particles, lists, rows, pieces, now, constants, True, records[recorded])
            recorded, until_record = recorded + 1, thermo_every
    return FINISHED
