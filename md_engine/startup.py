"""Switch the shear on in states of a run at rest, and in their mirror images."""

from dataclasses import dataclass, replace

import numpy as np

from .compiled.workspace import Floats
from .geometry import Box
from .integrator.records import POTENTIAL, RECORD_LENGTH
from .integrator.stepper import Stepper, with_enough_capacity
from .integrator.validation import check_state
from .parameters import Parameters
from .state import State

MOST_STEPS, MOST_STARTS = 10**6, 10**10

# The signs of x and of time: the state itself, its reverse, its reflection, and both.
# Their noise cancels in a plain average, until chaos drives their trajectories apart.
MIRRORS = ((1, 1), (1, -1), (-1, 1), (-1, -1))


@dataclass(frozen=True)
class Starts:
    """`energies` is U at each start. The other arrays have the shape (starts, 4, steps + 1).

    The dissipation is Ω = −γV · flux, where `flux` is β P_yx under Nosé-Hoover.
    """

    state: State
    stress: Floats
    flux: Floats
    energies: Floats


def inverse_temperature(
    particles: int, temperature: float, thermostat: str, dimensions: int = 3
) -> float:
    """The ensemble's β. A fixed Σp²/m = gT takes one more degree of freedom."""
    if thermostat == "isokinetic":
        return (1 - 1 / Box(particles, 1.0, dimensions).degrees_of_freedom) / temperature
    return 1 / temperature


def switch_on(
    parameters: Parameters, state: State, *, starts: int, spacing: int, steps: int
) -> Starts:
    """Go on at rest from `state`, and branch off four sheared trajectories every `spacing` steps.

    The arrays are set up once, which would else cost as much as a hundred steps each time.
    """
    if parameters.frequency:
        raise ValueError("a start-up switches on a steady shear, and not an oscillation")
    check_state(parameters, state)
    # Each pair holds P_yx and its kinetic part.
    pairs, at_start = np.zeros((starts, len(MIRRORS), 2, steps + 1)), np.zeros((starts, 2, 1))
    records, nothing = np.zeros((starts, 1, RECORD_LENGTH)), np.zeros((0, RECORD_LENGTH))
    signs = [np.array([x, 1.0, 1.0, 1.0]) for x, _ in MIRRORS]

    def work(capacity: int) -> State:
        resting = Stepper(replace(parameters, shear_rate=0.0), state, capacity)
        sheared = Stepper(parameters, replace(state, memory=None, step=0), capacity)
        source, target, blank = resting.particles, sheared.particles, sheared.scalars.copy()
        branch, rest = sheared.scalars[0], resting.scalars[0]
        for start in range(starts):
            resting.run(spacing, spacing, spacing, *at_start[start], nothing, records[start])
            for (x, time), sign, samples in zip(
                MIRRORS, signs, pairs[start, :, :, 1:], strict=True
            ):
                sheared.scalars[:] = blank
                branch["offset"], branch["friction"] = x * rest["offset"], time * rest["friction"]
                target.labels[:] = source.labels
                np.multiply(source.positions, sign, out=target.positions)
                np.multiply(source.momenta, time * rest["scale"] * sign, out=target.momenta)
                sheared.run(steps, 1, steps + 1, *samples, nothing, nothing)
        return resting.state

    after = with_enough_capacity(parameters, work)
    pairs[..., 0] = at_start[:, None, :, 0] * np.array(MIRRORS)[:, :1]
    stress, kinetic = pairs[:, :, 0], pairs[:, :, 1]
    # The isokinetic friction that answers the shear contracts all g momenta, not g − 1.
    beta = inverse_temperature(
        parameters.particles, parameters.temperature, parameters.thermostat, parameters.dimensions
    )
    flux = beta * stress + (1 / parameters.temperature - beta) * kinetic
    # Between whole strains the box has another shape, so a tiny one moves ⟨exp(−Ω_t)⟩ off 1.
    return Starts(after, stress, flux, records[:, 0, POTENTIAL])
