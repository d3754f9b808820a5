"""One time step of the SLLOD equations  ṙ = p/m + γ y x̂,  ṗ = F − γ p_y x̂ − ξp.

It is the palindrome  thermostat · shear · kick · drift · kick · shear · thermostat,  with the
drift over Δt and the others over Δt/2, so it is reversible and of second order. The isokinetic
propagators are those of md_nvt_lj_le, an example to Allen and Tildesley's Computer Simulation of
Liquids (2017), which credits Pan et al., J. Chem. Phys. 122, 094114 (2005). There the kick is in
the middle; here the drift is, so that a step ends with the forces of its final positions.

The configurational thermostat has ṙ = p/m + γ y x̂ + ξF, and no friction. Its pushes follow Heun's
rule, which is of second order too, but needs the forces twice.
"""

import math

from ..compiled.compilation import kernel
from ..compiled.workspace import (
    BLOWN_UP,
    FINISHED,
    TABLE_OUTRUN,
    Constants,
    Curvature,
    ForceTable,
    Lists,
    NeighbourRows,
    Particles,
    Scalars,
    Sites,
)
from ..forces.by_rows import row_forces
from ..forces.flat import pair_forces
from ..forces.sums import laplacian
from ..neighbours.upkeep import shrink_clearance, top_speeds, update_lists
from .propagators import kick_shear, shear_kick_drift, weigh_forces
from .thermostats import (
    ISOKINETIC,
    NOSE_HOOVER,
    configurational,
    isokinetic_kick,
    isokinetic_shear,
    keep_forces,
    nose_hoover,
    push,
)


@kernel
def step(
    particles: Particles,
    lists: Lists,
    rows: NeighbourRows | None,
    table: ForceTable | None,
    curvature: Curvature | None,
    sites: Sites,
    scalars: Scalars,
    constants: Constants,
) -> int:
    """Advance by Δt from known forces and sums of momenta. Returns a status."""
    scalars.rate = constants.shear_rate
    if constants.phase_step:  # from the step's number, so that no pause can shift the phase
        scalars.rate *= math.cos(constants.phase_step * (scalars.step - 0.5))
    _add_half_work(scalars, constants)
    if constants.thermostat == NOSE_HOOVER:
        nose_hoover(scalars, constants)
    elif constants.thermostat == ISOKINETIC:
        isokinetic_shear(particles.momenta, scalars, constants)
        isokinetic_kick(particles, scalars, constants)
    if curvature is not None:
        configurational(scalars, constants)
        push(particles, curvature, scalars, constants, 1.0, 0.0)
    shear_kick_drift(particles, rows, scalars, constants)
    top_speed, next_speed = top_speeds(particles)
    # The top speed overlooks a NaN, which the search would turn into the index of a cell.
    if not (top_speed * constants.dt < constants.longest_move and _is_finite(scalars)):
        return BLOWN_UP

    shrink_clearance(scalars, constants, top_speed + next_speed)
    if curvature is not None and not push(particles, curvature, scalars, constants, 1.0, 0.0):
        return BLOWN_UP
    status = update_forces(particles, lists, rows, table, sites, scalars, constants)
    if status != FINISHED:
        return status
    if curvature is not None:
        # The second push should have had the forces of its end, which are now nearly known.
        if not push(particles, curvature, scalars, constants, -1.0, 1.0):
            return BLOWN_UP
        status = update_forces_and_curvature(
            particles, lists, rows, table, curvature, sites, scalars, constants
        )
        if status != FINISHED:
            return status
        configurational(scalars, constants)

    if constants.thermostat == ISOKINETIC:
        isokinetic_kick(particles, scalars, constants)
        isokinetic_shear(particles.momenta, scalars, constants)
    kick_shear(particles, scalars, constants.kick_time, scalars.rate)
    if constants.thermostat == NOSE_HOOVER:
        nose_hoover(scalars, constants)
    _add_half_work(scalars, constants)
    return FINISHED if _is_finite(scalars) else BLOWN_UP


@kernel
def _is_finite(scalars: Scalars) -> bool:
    return math.isfinite(scalars.momentum_squares + scalars.heat + scalars.work)


@kernel
def _add_half_work(scalars: Scalars, constants: Constants) -> None:
    """One end of the trapezoid rule for the shear's power, −γ V P_yx."""
    strain = 0.5 * constants.dt * scalars.rate
    scalars.work -= strain * (scalars.kinetic_xy + scalars.virial_xy)


@kernel
def update_forces(
    particles: Particles,
    lists: Lists,
    rows: NeighbourRows | None,
    table: ForceTable | None,
    sites: Sites,
    scalars: Scalars,
    constants: Constants,
) -> int:
    """Set the forces and the shear virial at the present positions. Returns a status."""
    status = update_lists(particles, lists, rows, sites, scalars, constants)
    if status != FINISHED:
        return status
    if rows is not None:
        scalars.virial_xy = row_forces(particles, lists, sites, rows, table, scalars)
    else:
        scalars.virial_xy = pair_forces(particles, lists, table, scalars)
    weigh_forces(particles)
    if table is not None and scalars.closest < math.inf:
        return TABLE_OUTRUN
    return FINISHED


@kernel
def update_forces_and_curvature(
    particles: Particles,
    lists: Lists,
    rows: NeighbourRows | None,
    table: ForceTable | None,
    curvature: Curvature | None,
    sites: Sites,
    scalars: Scalars,
    constants: Constants,
) -> int:
    """Work out all that follows from the positions. Returns a status."""
    particles.forces[:] = 0.0  # before `update_forces` alone, the drift clears them
    status = update_forces(particles, lists, rows, table, sites, scalars, constants)
    if curvature is not None and status == FINISHED:
        scalars.force_squares = keep_forces(particles, curvature)
        scalars.laplacian = laplacian(particles, lists, sites, rows, curvature, scalars)
    return status
