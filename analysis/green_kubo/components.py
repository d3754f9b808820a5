"""Which shear components of the stress a Green-Kubo viscosity may use.

A periodic box is cubic, not isotropic. In a small one, the differences of the diagonal components
give another viscosity than the off-diagonal ones, and only the latter belong to a simple shear.
docs/viscosity.md has the sizes of the effect.
"""

# These are by dimension.
ALL_COMPONENTS, OFF_DIAGONAL = {2: 2, 3: 5}, {2: 1, 3: 3}
# The effect was measured from Einstein-Helfand slopes between the times 1 and 2.
_ISOTROPIC_FROM = {2: 256, 3: 500}  # particles


def usable_components(particles: int, dimensions: int) -> int:
    is_small = particles < _ISOTROPIC_FROM[dimensions]
    return (OFF_DIAGONAL if is_small else ALL_COMPONENTS)[dimensions]
