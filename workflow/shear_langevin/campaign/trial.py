"""A short run that finds a fluid's time step, and lasts until it has seen the stress relax.

The step is set by the collisions, so a count of steps means the same for any fluid in any units.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from analysis.checks.stationarity import level_change
from analysis.checks.time_step import energy_error_of
from analysis.core.correlation import lagged_products, memory_length
from analysis.core.estimate import Floats
from analysis.driven.harmonics import Oscillation
from analysis.green_kubo.mobility import Mobility
from analysis.green_kubo.window import Decay, least_time
from md_engine import BlowUpError, Parameters, State
from md_engine.drives import Drive, Oscillating

from ..model.run import Run
from ..model.telling import CHOICES
from ..readers.series.displacements import mobility_of
from ..running.md_checks import has_separated, order_peak
from .jobs import Stretch

ENERGY_ERROR = 0.01  # a fifth of what the check allows, and short enough for 1% at rest
THERMOSTAT_STEPS = 15  # in τ_T. It then rings about as fast as particles collide, which damps it
SAMPLE_STEPS, THERMO_STEPS = 3, 47
# In the time that the lightest particle takes to fly one diameter.
_FIRST_STEP, _LONGEST_STEP = 0.003, 0.05
_MOST_STRAIN = 0.025  # in one step
_STRAINS_IN_FLIGHT = 1e-15, 1e6  # beyond these, rounding hides the shear or the thermal motion
_SEARCH_STEPS, _SEARCHES, _ATTEMPTS = 1500, 6, 12
FEWEST_STEPS, _MOST_STEPS = 16_000, 1_024_000
_SLOW_TIMES = 80  # that a trial must span, after its first quarter
_FADING_TIMES = 5
_HINTED_TAIL = 1.5  # the most that `slow_time` may exceed what stands out from the noise

Simulate = Callable[[Run], Stretch]


@dataclass(frozen=True)
class Trial:
    """What a run shows after its first quarter, which lasts the time `settling`.

    `correlation` is C(t) at `SAMPLE_STEPS` × `parameters.dt`, and `integral_time` its integral.
    `slow_time` is the ∫|C| dt of the analyses, or ∫tC dt/∫C dt if a tail makes that longer.
    At rest, `decay` is what a Green-Kubo window must cover. It has settled after about the
    `needed_duration`. It `is_not_one_phase` if it ended as a crystal or in two phases.
    """

    parameters: Parameters
    energy_error: float | None
    settling: float
    mean: float
    variance: float
    correlation: Floats
    integral_time: float
    slow_time: float
    has_settled: bool
    decay: Decay | None
    needed_duration: float
    mobility: Mobility | None
    is_not_one_phase: bool = False

    @property
    def duration(self) -> float:
        return 3 * self.settling

    def transform(self, frequency: float) -> complex:
        """∫C(t) e^(−iωt) dt, with C faded out once it is mostly noise."""
        times = SAMPLE_STEPS * self.parameters.dt * np.arange(len(self.correlation))
        fading = np.exp(-((times / (_FADING_TIMES * self.slow_time)) ** 2) - 1j * frequency * times)
        return complex(np.trapezoid(self.correlation * fading, times))

    def steps_until(self, level: float) -> float:
        """The steps in which C(t) first falls to this level."""
        end = np.append(np.flatnonzero(self.correlation < level), len(self.correlation) - 1)[0]
        lag = np.interp(level, self.correlation[[end, end - 1]], [end, end - 1])
        return SAMPLE_STEPS * float(lag)


def flight_time(fluid: Parameters) -> float:
    return fluid.length_scale * math.sqrt(min(fluid.potential.masses) / fluid.temperature)


def require_measurable(fluid: Parameters, drive: Drive) -> None:
    least, most = (strain / flight_time(fluid) for strain in _STRAINS_IN_FLIGHT)
    if not drive.is_at_rest and drive.peak_rate < least:
        raise ValueError(
            f"the shear is lost in rounding, as any below {least:.1g} is; the rate 0 gives the "
            "same viscosity"
        )
    if drive.limiting_rate > most:
        raise ValueError(
            f"the shear is too fast to simulate, as any above {most:.1g} is; give rates in "
            "reduced units"
        )


def longest_step(fluid: Parameters) -> float:
    """Particles must not jump through each other, however soft they are, nor the shear jump far."""
    longest, rate = _LONGEST_STEP * flight_time(fluid), fluid.drive.limiting_rate
    return longest if rate * longest <= _MOST_STRAIN else _MOST_STRAIN / rate


def run_trial(
    simulate: Simulate,
    fluid: Parameters,
    start: State,
    dt: float | None,
    damping: float | None,
    duration: float | None = 0.0,
) -> Trial:
    """Run a trial with the step `dt` and the thermostat's time `damping`, or with ones that suit.

    It lasts at least the `duration` after its first quarter, and with None as little as it can.
    If it blows up or is far too rough, it starts again with a shorter step.
    """
    ceiling = min(longest_step(fluid), damping / 4 if damping else math.inf)
    # Without a thermostat the start's excess energy would stay, and the shear's too.
    thermostat = fluid.thermostat if fluid.bath.has_steady_state else "isokinetic"
    is_known, dt = dt is not None, dt or _FIRST_STEP * flight_time(fluid)
    for attempt in range(1, _ATTEMPTS + 1):
        dt = min(dt, ceiling)
        try:
            if not is_known:
                dt, is_known = _search_step(simulate, fluid, start, dt, ceiling), True
            time = damping or THERMOSTAT_STEPS * dt
            parameters = replace(fluid, dt=dt, thermostat=thermostat, thermostat_time=time)
            trial = _follow(simulate, parameters, start, duration)
        except BlowUpError as error:
            if attempt == _ATTEMPTS:
                raise ValueError(
                    f"the pilot run failed at every time step down to {error.parameters.dt:.2g}, "
                    f"so check the potential and the start ({error})"
                ) from error
            ceiling = error.parameters.dt / 2
            continue
        if (trial.energy_error or 0) <= 4 * ENERGY_ERROR or attempt == _ATTEMPTS:
            break
        ceiling = dt / 2
    return trial


def rough_step(simulate: Simulate, fluid: Parameters, start: State) -> float:
    """Find a step that will do for a pressure, even in a thin gas with few collisions."""
    ceiling = min(longest_step(fluid), 3 * _FIRST_STEP * flight_time(fluid))
    return _search_step(simulate, fluid, start, ceiling / 3, ceiling)


def _search_step(
    simulate: Simulate, fluid: Parameters, state: State, dt: float, ceiling: float
) -> float:
    """Find roughly the step that gives the `ENERGY_ERROR`, which grows as its square."""
    for _ in range(_SEARCHES):
        held = replace(fluid, dt=dt, thermostat="isokinetic")
        stretch = simulate(_run(held, state, _SEARCH_STEPS))
        state, kept = stretch.state, slice(len(stretch.conserved) // 3, None)
        energy_error = energy_error_of([stretch.conserved[kept]], [stretch.potential_energy[kept]])
        earlier, dt = (
            dt,
            min(dt * math.sqrt(ENERGY_ERROR / (energy_error or ENERGY_ERROR)), 2 * dt, ceiling),
        )
        if 0.8 < dt / earlier < 1.25:
            break
    return dt


def _run(parameters: Parameters, start: State, steps: int) -> Run:
    return Run(
        parameters=parameters,
        start=start,
        steps=steps,
        equilibration_steps=0,
        sample_every=SAMPLE_STEPS,
        thermo_every=THERMO_STEPS,
        tensor=parameters.drive.is_at_rest,
    )


def _follow(
    simulate: Simulate, parameters: Parameters, state: State, duration: float | None
) -> Trial:
    """Double the run until it is steady and spans many of its slowest times."""
    drive, done = parameters.drive, 0
    steps = round(min(max(4 / 3 * (duration or 0) / parameters.dt, FEWEST_STEPS), _MOST_STEPS))
    stresses, energies = [], []
    while True:
        stretch = simulate(_run(parameters, state, max(steps - done, THERMO_STEPS)))
        state, mobility = stretch.state, None
        stresses.append(_noise_in(stretch.stresses, parameters))
        energies.append([stretch.conserved, stretch.potential_energy])
        # Only the newest stretch gives the diffusion, since a cold liquid slows as it ages.
        if drive.is_at_rest:
            fluid = parameters.box, parameters.potential, parameters.temperature
            mobility = mobility_of(state, state.step * parameters.dt, *fluid)
        trial = _summarise(parameters, np.hstack(stresses), np.hstack(energies), steps, mobility)
        if order_peak(parameters, state) or has_separated(parameters, state):
            return replace(trial, is_not_one_phase=True)
        if trial.has_settled or steps >= _MOST_STEPS or duration is None:
            return trial
        done, steps = steps, min(2 * steps, _MOST_STEPS)
        if steps >= 8 * FEWEST_STEPS:
            CHOICES.info(
                f"the stress relaxes slowly at {drive.label}, so the pilot run goes on to "
                f"{steps:,} steps"
            )


def _noise_in(stresses: Floats, fluid: Parameters) -> Floats:
    """Take out of a stretch's stresses any response that changes in time."""
    if not isinstance(drive := fluid.drive, Oscillating):
        return stresses
    swing = Oscillation(drive.strain_amplitude, drive.frequency, SAMPLE_STEPS * fluid.dt)
    return swing.noise_in(stresses.T).T


def _summarise(
    parameters: Parameters,
    stresses: Floats,
    energies: Floats,
    steps: int,
    mobility: Mobility | None,
) -> Trial:
    stresses, (conserved, potential) = (x[:, x.shape[1] // 4 :] for x in (stresses, energies))
    # At rest the mean is known to be zero, so a stress that has yet to relax shows as a tail.
    mean = 0.0 if parameters.drive.is_at_rest else float(stresses.mean())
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
        energy_error=energy_error_of([conserved], [potential]),
        settling=steps / 4 * parameters.dt,
        mean=mean,
        variance=float(covariance[0]),
        correlation=correlation,
        integral_time=float(interval * area),
        slow_time=float(slow_time),
        has_settled=bool(rows * interval >= _SLOW_TIMES * slowest and not level_change(potential)),
        decay=decay,
        needed_duration=float(_SLOW_TIMES * slowest),
        mobility=mobility,
    )


def _moments(correlation: Floats, samples: int, errors: float) -> tuple[float, float]:
    """∫C dt and ∫tC dt/∫C dt in rows, until doubling the range adds under so many `errors`."""
    sums, lags = np.cumsum(correlation) - 0.5, np.arange(1, len(correlation) // 2)
    noise = 2 * sums[lags] * np.sqrt(lags / samples)
    end = np.append(lags[sums[2 * lags] - sums[lags] <= errors * noise], len(correlation))[0]
    area = max(0.5, float(sums[end - 1]))
    return area, float(np.arange(end) @ correlation[:end] / area)
