"""The compiled loop that takes steps and records them."""

from ..compiled.compilation import entry_point
from ..compiled.workspace import (
    FINISHED,
    Constants,
    Curvature,
    Floats,
    ForceTable,
    Lists,
    NeighbourRows,
    Particles,
    Scalars,
    Sites,
)
from ..neighbours.box import place_fixed_images
from .propagators import kick_shear
from .records import record
from .sllod import step, update_forces_and_curvature
from .thermostats import scale_sums


@entry_point
def run_steps(
    particles: Particles,
    lists: Lists,
    rows: NeighbourRows | None,
    table: ForceTable | None,
    curvature: Curvature | None,
    sites: Sites,
    scalar_array: Scalars,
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

    The `stress` is P_yx = (Σ p_x p_y/m + Σ_pairs y_ij F_x,ij)/V, as in Sec. II of the paper. Its
    `kinetic` part and the `tensors` are sampled only if they have room. With no steps to take, the
    present is recorded instead. A variant is compiled for each of `rows`, `table` and `curvature`
    that is there or is None, when it is first needed.
    """
    scalars, volume = scalar_array[0], constants.volume
    place_fixed_images(lists.shifts, constants.box_length)
    scalars.is_recorded = steps == 0
    status = update_forces_and_curvature(
        particles, lists, rows, table, curvature, sites, scalars, constants
    )
    if status != FINISHED:
        return status
    kick_shear(particles, scalars, 0.0, 0.0)  # lasting no time, it only sums
    scale_sums(scalars, scalars.scale)
    if steps == 0:
        record(particles, lists, rows, table, sites, scalars, constants, True, records[0])

    sampled = recorded = 0
    until_sample = sample_every - scalars.step % sample_every
    until_record = thermo_every - scalars.step % thermo_every
    for _ in range(steps):
        scalars.step += 1
        scalars.is_recorded = until_record == 1 or (until_sample == 1 and len(tensors) > 0)
        status = step(particles, lists, rows, table, curvature, sites, scalars, constants)
        if status != FINISHED:
            return status
        until_sample -= 1
        if until_sample == 0:
            stress[sampled] = (scalars.kinetic_xy + scalars.virial_xy) / volume
            if len(kinetic):
                kinetic[sampled] = scalars.kinetic_xy / volume
            if len(tensors):
                record(
                    particles,
                    lists,
                    rows,
                    table,
                    sites,
                    scalars,
                    constants,
                    False,
                    tensors[sampled],
                )
            sampled, until_sample = sampled + 1, sample_every
        until_record -= 1
        if until_record == 0:
            record(
                particles, lists, rows, table, sites, scalars, constants, True, records[recorded]
            )
            recorded, until_record = recorded + 1, thermo_every
    return FINISHED
