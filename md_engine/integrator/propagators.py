"""Exact solutions of the terms of the SLLOD equations, one term at a time.

Those that follow each other in a step share one sweep, which takes two particles at a time. After
an odd number comes a spare one, whose position, momentum and force stay zero.
"""

from ..compiled.compilation import kernel
from ..compiled.simd import (
    Vector,
    lane,
    load_wide,
    multiply_add,
    multiply_subtract,
    store,
    sum_of_halves,
    swap_xy,
    total,
    twice,
    vector,
)
from ..compiled.workspace import Constants, NeighbourRows, Particles, Scalars


@kernel
def shear(momenta: Vector, strain: float) -> Vector:
    """ṗ = −γ p_y x̂, for two particles."""
    return multiply_subtract(twice(vector(strain, 0.0, 0.0)), swap_xy(momenta), momenta)


@kernel
def _kick(momentum: Vector, force: Vector, duration: float) -> Vector:
    """ṗ = F."""
    return multiply_add(duration, force, momentum)


@kernel
def velocities_of(momenta: Vector, particles: Particles, i: int) -> Vector:
    """p/m, from the p/√m of the two particles from place i on."""
    if len(particles.weights):
        return momenta * load_wide(particles.placed_weights, i)
    return momenta


@kernel
def weigh_forces(particles: Particles) -> None:
    """Turn F into F/√m."""
    forces = particles.forces
    for i in range(0, len(particles.weights), 2):
        store(forces, i, load_wide(forces, i) * load_wide(particles.placed_weights, i))


@kernel
def _drift(position: Vector, velocity: Vector, rate: float, duration: float) -> Vector:
    """ṙ = p/m + γ y x̂."""
    midway = multiply_add(0.5 * duration, velocity, position)
    carried = multiply_add(duration, velocity, position)
    return multiply_add(twice(vector(rate * duration, 0.0, 0.0)), swap_xy(midway), carried)


@kernel
def shear_kick_drift(
    particles: Particles, rows: NeighbourRows | None, scalars: Scalars, constants: Constants
) -> None:
    """Apply the thermostat's pending factor first."""
    positions, momenta, forces = particles.positions, particles.momenta, particles.forces
    rate, kick_time, scale = scalars.rate, constants.kick_time, scalars.scale
    zero = twice(vector(0.0, 0.0, 0.0))
    for i in range(0, len(positions), 2):
        momentum = shear(load_wide(momenta, i) * scale, rate * kick_time)
        momentum = _kick(momentum, load_wide(forces, i), kick_time)
        store(momenta, i, momentum)
        if rows is None:  # the flat list only adds to the forces
            store(forces, i, zero)
        velocity = velocities_of(momentum, particles, i)
        store(positions, i, _drift(load_wide(positions, i), velocity, rate, constants.dt))
    scalars.scale = 1.0
    scalars.offset += rate * constants.box_length * constants.dt  # the images drift too


@kernel
def kick_shear(particles: Particles, scalars: Scalars, duration: float, rate: float) -> None:
    """Kick, shear, and sum up the new p² and p_x p_y."""
    momenta, forces = particles.momenta, particles.forces
    squares = products = twice(vector(0.0, 0.0, 0.0))
    for i in range(0, len(momenta), 2):
        momentum = _kick(load_wide(momenta, i), load_wide(forces, i), duration)
        momentum = shear(momentum, rate * duration)
        store(momenta, i, momentum)
        squares = squares + momentum * momentum
        products = products + momentum * swap_xy(momentum)
    scalars.momentum_squares = total(sum_of_halves(squares))
    scalars.kinetic_xy = lane(sum_of_halves(products), 0)
