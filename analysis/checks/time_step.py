"""What the time step does to a result, judged from the energy balance that a run recorded.

The integrator's error makes the conserved energy fluctuate. Over the fluctuation of the potential
energy, this energy error is a pure number of order (ω Δt)², where ω is the frequency of the
collisions, however rare they are. A drift would not do: under shear it grows with the work done,
and is harmless.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..core.correlation import Samples
from .findings import Finding, doubt, passed, unchecked

# The relative bias for each unit of energy error, as measured on WCA; see docs/viscosity.md.
# At γ = 1, energy errors of 0.015, 0.037 and 0.080 biased the mean by 0.1(1), 0.14(7) and 0.3(2)%,
# and the variance by 0.4(3), 1.4(3) and about 3%, against runs with Δt = 0.001.
BIAS_OF_MEAN, BIAS_OF_VARIANCE = 1 / 20, 1 / 3
_LARGEST_ENERGY_ERROR = 0.05  # here the run is within about a factor of two of blowing up
_FEWEST_CHANGES = 8
_MOST_RECORDS = 2**16
# Steps between records, up to which the biases hold. Beyond, a random walk adds to the error.
_CALIBRATED_STRIDE = 400


def energy_error_of(conserved: Sequence[Samples], potential: Sequence[Samples]) -> float | None:
    """The spread of the changes between records, in the first over that in the second."""
    errors, changes = (
        np.concatenate([np.diff(run[:_MOST_RECORDS]) for run in runs])
        for runs in (conserved, potential)
    )
    if np.count_nonzero(changes) < _FEWEST_CHANGES:
        return None
    return float(errors.std() / changes.std())


def check_time_step(
    energy_error: float | None,
    dt: float,
    stride: int,
    precision: float = math.inf,
    bias: float = 1.0,
) -> Finding:
    """For a result with the relative error `precision`, which is off by `bias` × `energy_error`."""
    if energy_error is None:
        return unchecked("time step", "too few records of the energy; lower --thermo-every")
    allowed = min(_LARGEST_ENERGY_ERROR, precision / bias)
    if energy_error <= allowed:
        return passed("time step", f"its bias is about {100 * bias * energy_error:.1g}%")
    if energy_error * math.sqrt(min(1, _CALIBRATED_STRIDE / stride)) <= allowed:
        return unchecked("time step", "the energy is recorded too seldom; lower --thermo-every")
    if allowed == _LARGEST_ENERGY_ERROR:
        effect = (
            f"its conserved energy fluctuates by {energy_error:.0%} as much as its potential energy"
        )
    else:
        effect = f"its bias of about {bias * energy_error:.2%} exceeds the error of {precision:.2%}"
    shorter = dt * math.sqrt(
        allowed / (2 * energy_error)
    )  # half the limit, so as to pass next time
    text = f"has too long a time step: {effect}; lower --dt to about {shorter:.2g}"
    return doubt("long_time_step", text)
