"""The pressure tensor and the energies of the present state."""

from ..compiled.compilation import kernel
from ..compiled.simd import lane, load, never_inline, spread
from ..compiled.workspace import (
    Constants,
    Floats,
    ForceTable,
    Lists,
    NeighbourRows,
    Particles,
    Scalars,
    Sites,
)
from ..forces.flat import sum_of_lanes
from ..forces.sums import pair_energies

# A record holds P_xx, P_yy, P_zz, P_xy, P_xz and P_yz (Voigt's order), and then these.
KINETIC, POTENTIAL, CONSERVED, FORCE_SQUARES, LAPLACIAN, RECORD_LENGTH = range(6, 12)


@kernel
def _add_products(left: Floats, right: Floats, count: int, factor: float, tensor: Floats) -> None:
    """Add the lower triangle of factor · Σ left ⊗ right, in Voigt's order."""
    by_x = by_y = by_z = spread(0.0)
    for i in range(count):
        by_x = by_x + left[i, 0] * load(right, i)
        by_y = by_y + left[i, 1] * load(right, i)
        by_z = by_z + left[i, 2] * load(right, i)
    diagonal = lane(by_x, 0), lane(by_y, 1), lane(by_z, 2)
    entries = (*diagonal, lane(by_y, 0), lane(by_z, 0), lane(by_z, 1))
    for index, entry in enumerate(entries):
        tensor[index] += factor * entry


@kernel
def record(
    particles: Particles,
    lists: Lists,
    rows: NeighbourRows | None,
    table: ForceTable | None,
    sites: Sites,
    scalars: Scalars,
    constants: Constants,
    with_energies: bool,
    out: Floats,
) -> None:
    """Write one record, with P = (Σ p ⊗ p/m + Σ_pairs r_ij ⊗ F_ij)/V."""
    never_inline()
    for index in range(6):
        out[index] = 0.0
    momenta = particles.momenta
    _add_products(momenta, momenta, len(momenta), scalars.scale**2, out)
    kinetic, potential, jumps = 0.5 * (out[0] + out[1] + out[2]), 0.0, 0.0
    if rows is None:
        for index in range(6):
            out[index] += sum_of_lanes(load(lists.virials, index))
    if rows is not None:
        _add_products(particles.positions, rows.site_forces, len(momenta), 1.0, out)
        _add_products(lists.shifts, rows.image_forces, len(lists.shifts), 1.0, out)
    if with_energies:
        potential, jumps = pair_energies(particles, lists, sites, rows, table, scalars.inner_count)
    for index in range(6):
        out[index] /= constants.volume
    out[KINETIC], out[POTENTIAL] = kinetic, potential + jumps
    out[FORCE_SQUARES], out[LAPLACIAN] = scalars.force_squares, scalars.laplacian
    reservoir = 0.5 * constants.inertia * scalars.friction**2 + scalars.heat
    # The jump of a plain cut-off does no work, so it is no part of what is conserved.
    out[CONSERVED] = kinetic + potential + reservoir - scalars.work
