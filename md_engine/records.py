"""The pressure tensor and the energies of the present state."""

from .compilation import kernel
from .forces import add_pair_virial
from .row_forces import row_energies
from .simd import lane, load, never_inline, spread
from .workspace import Constants, Floats, Lists, Particles, Rows, Scalars


@kernel
def _add_products(left: Floats, right: Floats, count: int, factor: float, tensor: Floats) -> None:
    """Add factor · Σ left ⊗ right, which must be symmetric, in Voigt's order."""
    by_x = by_y = by_z = spread(0.0)
    for i in range(count):
        by_x = by_x + left[i, 0] * load(right, i)
        by_y = by_y + left[i, 1] * load(right, i)
        by_z = by_z + left[i, 2] * load(right, i)
    entries = (
        lane(by_x, 0),
        lane(by_y, 1),
        lane(by_z, 2),
        lane(by_y, 0),
        lane(by_z, 0),
        lane(by_z, 1),
    )
    for index, entry in enumerate(entries):
        tensor[index] += factor * entry


@kernel
def record(
    particles: Particles,
    lists: Lists,
    rows: Rows | None,
    pieces: Floats | None,
    now: Scalars,
    constants: Constants,
    with_energies: bool,
    out: Floats,
) -> None:
    """Write P_xx, P_yy, P_zz, P_xy, P_xz and P_yz; then K, U and the conserved energy."""
    never_inline()
    for index in range(6):
        out[index] = 0.0
    _add_products(particles.momenta, particles.momenta, len(particles.momenta), now.scale**2, out)
    kinetic, potential, left = 0.5 * (out[0] + out[1] + out[2]), 0.0, 0.0
    if rows is None:
        potential = add_pair_virial(particles.positions, lists, now.inner_count, out)
    if rows is not None:
        _add_products(rows.sites, rows.pulls, now.site_count, 1.0, out)
        if with_energies:
            potential, left = row_energies(rows, pieces, now.inner_count)
    for index in range(6):
        out[index] /= constants.box_length**3
    reservoir = 0.5 * constants.inertia * now.friction**2 + now.heat
    # The jump of a plain cut-off does no work, so it is no part of what is conserved.
    out[6], out[7], out[8] = kinetic, potential + left, kinetic + potential + reservoir - now.work
