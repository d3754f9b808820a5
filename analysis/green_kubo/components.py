"""Which shear components of the stress a Green-Kubo viscosity of a given precision may use.

A periodic box is cubic, not isotropic. In a small one, the differences of the diagonal components
give another viscosity than the off-diagonal ones, and only the latter belong to a simple shear.
"""

import math

from ..checks.thresholds import BIAS_SHARE
from ..series import Series

# Green-Kubo's squared relative error, times the length of all components in correlation times. It
# is about 40, 80 or 160, as the estimator narrows its fit. A plan that counted on less would make
# a run's length depend on its data.
GREEN_KUBO_COST = 160
# These are by dimension.
ALL_COMPONENTS, OFF_DIAGONAL = {2: 2, 3: 5}, {2: 1, 3: 3}
_ISOTROPIC_FROM = {2: 256, 3: 500}  # particles
DIAGONAL_BIAS = {2: 0.05, 3: 0.015}  # of the mean over all components; see docs/viscosity.md


def usable_components(particles: int, dimensions: int, error: float) -> int:
    """All of them, unless their bias would matter beside this relative error."""
    is_small = particles < _ISOTROPIC_FROM[dimensions]
    if is_small and DIAGONAL_BIAS[dimensions] > BIAS_SHARE * error:
        return OFF_DIAGONAL[dimensions]
    return ALL_COMPONENTS[dimensions]


def planned_error(series: Series) -> float:
    """The relative error that its length calls for. Unlike a fit's, it hardly varies by chance."""
    return math.sqrt(GREEN_KUBO_COST * series.correlation_time / (series.samples * series.dt))
