"""A short run that finds a fluid's time step, and lasts until it has seen the stress relax.

The step is set by the collisions, so a count of steps means the same for any fluid in any units.
"""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.checks.stationarity import level_change
from analysis.checks.time_step import energy_wobble
from analysis.core.correlation import lagged_products, memory_length
from analysis.core.estimate import Floats
from analysis.green_kubo.mobility import Mobility
from analysis.green_kubo.window import Decay, least_time
from md_engine import Block, BlowUpError, Parameters, State, advance

from ...readers.series.columns import diagonal_weights
from ...readers.series.displacements import mobility_of
from ..running.md_blocks import steps_per_block
from ..running.md_checks import order_peak

WOBBLE = 0.01  # a fifth of what the check allows, and short enough for 1% at rest
THERMOSTAT_STEPS = 15  # in τ_T. It then rings about as fast as particles collide, which damps it
SAMPLE_STEPS, THERMO_STEPS = 3, 47
# In the time that the lightest particle takes to fly one diameter.
_FIRST_STEP, _LONGEST_STEP = 0.003, 0.05
_MOST_STRAIN = 0.025  # in one step
_SEARCH_STEPS, _SEARCHES, _ATTEMPTS = 1500, 6, 12
_FEWEST_STEPS, _MOST_STEPS = 16_000, 1_024_000
_SLOW_TIMES = 80  # that a trial must span, after its first quarter
_HINTED_TAIL = 1.5  # the most that `slow_time` may exceed what stands out from the noise


@dataclass(frozen=True)
class Trial:
    """What a run shows after its first quarter, which lasts the time `settling`.

    `correlation` is C(t) at `SAMPLE_STEPS` × `parameters.dt`, and `integral_time` its integral.
    `slow_time` is the ∫|C| dt of the analyses, or ∫tC dt/∫C dt if a tail makes that longer.
    At rest, `decay` is what a Green-Kubo window must cover.
    """

    parameters: Parameters
    wobble: float | None
    settling: float
    mean: float
    variance: float
    correlation: Floats
    integral_time: float
    slow_time: float
    has_settled: bool
    decay: Decay | None

    @property
    def duration(self) -> float:
        return 3 * self.settling

    def steps_until(self, level: float) -> float:
        """The steps in which C(t) first falls to this level."""
        end = np.append(np.flatnonzero(self.correlation < level), len(self.correlation) - 1)[0]
        lag = np.interp(level, self.correlation[[end, end - 1]], [end, end - 1])
        return SAMPLE_STEPS * float(lag)


def flight_time(fluid: Parameters) -> float:
    return fluid.length_scale * math.sqrt(min(fluid.potential.masses) / fluid.temperature)


def longest_step(fluid: Parameters) -> float:
    """Particles must not jump through each other, however soft they are, nor the shear jump far."""
    longest = _LONGEST_STEP * flight_time(fluid)
    return min(longest, _MOST_STRAIN / abs(fluid.shear_rate)) if fluid.shear_rate else longest


def run_trial(
    fluid: Parameters, start: State, dt: float | None, damping: float | None, duration: float = 0.0
) -> Trial:
    """With the step `dt` and the thermostat's time `damping`, or else with ones that suit.

    It lasts at least the `duration`, after its first quarter.
    If it blows up or is far too rough, it starts again with a shorter step.
    """
    ceiling = min(longest_step(fluid), damping / 4 if damping else math.inf)
    # Without a thermostat the start's excess energy would stay, and the shear's too.
    thermostat = "isokinetic" if fluid.thermostat == "none" else fluid.thermostat
    is_known, dt = dt is not None, dt or _FIRST_STEP * flight_time(fluid)
    for attempt in range(1, _ATTEMPTS + 1):
        dt = min(dt, ceiling)
        try:
            if not is_known:
                dt, is_known = _search_step(fluid, start, dt, ceiling), True
            time = damping or THERMOSTAT_STEPS * dt
            parameters = replace(fluid, dt=dt, thermostat=thermostat, thermostat_time=time)
            trial = _follow(parameters, start, round(4 / 3 * duration / dt))
        except BlowUpError as error:
            if attempt == _ATTEMPTS:
                raise ValueError(
                    f"the pilot run failed at every time step down to {error.parameters.dt:.2g}, "
                    f"so check the potential and the start ({error})"
                ) from error
            ceiling = error.parameters.dt / 2
            continue
        if (trial.wobble or 0) <= 4 * WOBBLE or attempt == _ATTEMPTS:
            break
        ceiling = dt / 2
    return trial


def _search_step(fluid: Parameters, state: State, dt: float, ceiling: float) -> float:
    """Roughly, the step that gives the `WOBBLE`, which grows as its square."""
    for _ in range(_SEARCHES):
        held = replace(fluid, dt=dt, thermostat="isokinetic")
        block = _advance(held, state, _SEARCH_STEPS)
        state, kept = block.state, slice(len(block.thermo.conserved) // 3, None)
        wobble = energy_wobble(
            [block.thermo.conserved[kept]], [block.thermo.potential_energy[kept]]
        )
        earlier, dt = dt, min(dt * math.sqrt(WOBBLE / (wobble or WOBBLE)), 2 * dt, ceiling)
        if 0.8 < dt / earlier < 1.25:
            break
    return dt


def _advance(parameters: Parameters, state: State, steps: int) -> Block:
    strides = {"sample_every": SAMPLE_STEPS, "thermo_every": THERMO_STEPS}
    return advance(parameters, state, steps, **strides, tensor=not parameters.shear_rate)


def _follow(parameters: Parameters, state: State, steps: int) -> Trial:
    """Double the run until it is steady and spans many of its slowest times."""
    state, steps = replace(state, step=0), min(max(steps, _FEWEST_STEPS), _MOST_STEPS)
    stresses, energies = [], []
    while True:
        # Only the newest stretch gives the diffusion, since a cold liquid slows as it ages.
        state, began = replace(state, images=None), state.step
        while state.step < steps:
            block = _advance(
                parameters, state, min(steps_per_block(parameters), steps - state.step)
            )
            state = block.state
            stresses.append(_shear_components(block, parameters.dimensions))
            energies.append([block.thermo.conserved, block.thermo.potential_energy])
        time, mobility = (steps - began) * parameters.dt, None
        if not parameters.shear_rate:
            fluid = parameters.box, parameters.potential, parameters.temperature
            mobility = mobility_of(state, time, *fluid)
        trial = _summarise(parameters, np.hstack(stresses), np.hstack(energies), steps, mobility)
        # A crystal's stress would never relax.
        if trial.has_settled or steps >= _MOST_STEPS or order_peak(parameters, state):
            return trial
        steps = min(2 * steps, _MOST_STEPS)
        if steps >= 8 * _FEWEST_STEPS:
            logging.getLogger(__name__).info(
                f"the stress relaxes slowly at γ = {parameters.shear_rate:g}, so the pilot run "
                f"goes on to {steps:,} steps"
            )


def _shear_components(block: Block, dimensions: int) -> Floats:
    if block.tensor is None:
        return block.stress[None]
    tensor = block.tensor[:, :dimensions, :dimensions]
    rows, columns = np.triu_indices(dimensions, 1)
    turned = np.array(diagonal_weights(dimensions)) @ np.einsum("tii->it", tensor)
    return np.vstack([tensor[:, rows, columns].T, turned])


def _summarise(
    parameters: Parameters,
    stresses: Floats,
    energies: Floats,
    steps: int,
    mobility: Mobility | None,
) -> Trial:
    stresses, (conserved, potential) = (x[:, x.shape[1] // 4 :] for x in (stresses, energies))
    # At rest the mean is known to be zero, so a stress that has yet to relax shows as a tail.
    mean = float(stresses.mean()) if parameters.shear_rate else 0.0
    rows, interval = stresses.shape[1], SAMPLE_STEPS * parameters.dt
    sums, counts = np.sum([lagged_products(x - mean, rows, rows // 2) for x in stresses], axis=0)
    covariance = sums / counts
    correlation = covariance / covariance[0]
    # A hint of a tail lengthens the pilot, but may be chance, so it has a limited say in the plan.
    (_, sure), (area, hinted) = (_moments(correlation, stresses.size, x) for x in (1, 0))
    memory = memory_length(list(stresses))
    slow_time = interval * max(memory, min(hinted, _HINTED_TAIL * sure))
    slowest, decay = interval * max(memory, hinted), None
    if mobility:
        viscosity = parameters.volume / parameters.temperature * covariance[0] * interval * area
        decay = mobility.decay(viscosity).at_least(least_time(correlation, interval, 0))
        slowest = max(slowest, mobility.slowest_time)
    return Trial(
        parameters,
        wobble=energy_wobble([conserved], [potential]),
        settling=steps / 4 * parameters.dt,
        mean=mean,
        variance=float(covariance[0]),
        correlation=correlation,
        integral_time=float(interval * area),
        slow_time=float(slow_time),
        has_settled=bool(rows * interval >= _SLOW_TIMES * slowest and not level_change(potential)),
        decay=decay,
    )


def _moments(correlation: Floats, samples: int, errors: float) -> tuple[float, float]:
    """∫C dt and ∫tC dt/∫C dt in rows, until doubling the range adds under so many `errors`."""
    sums, lags = np.cumsum(correlation) - 0.5, np.arange(1, len(correlation) // 2)
    noise = 2 * sums[lags] * np.sqrt(lags / samples)
    end = np.append(lags[sums[2 * lags] - sums[lags] <= errors * noise], len(correlation))[0]
    area = max(0.5, float(sums[end - 1]))
    return area, float(np.arange(end) @ correlation[:end] / area)
