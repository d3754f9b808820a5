"""The settings of a run, chosen from a pilot run. docs/choosing.md gives the rules."""

import math
from typing import Any

from analysis.checks.thresholds import BIAS_SHARE
from analysis.driven.harmonics import AMPLE_PERIODS, AMPLE_SAMPLES_PER_PERIOD
from analysis.green_kubo.components import usable_components
from analysis.series import BLOCK_MEMORIES, ENOUGH_BLOCKS
from md_engine import Parameters, State
from md_engine.drives import Drive

from ..model.point import GIVEN, Goal, Pilot
from ..storage.run_findings import is_round_stride
from .methods import method_for
from .trial import (
    ENERGY_ERROR,
    THERMO_STEPS,
    THERMOSTAT_STEPS,
    Simulate,
    Trial,
    longest_step,
    run_trial,
)

_STRAINS = 6  # after so many, even a glass has yielded again and again
_PACE, _OUTPACED = 0.2, 1.6  # ω τ_T, where resonance is at 0.7
_WEAK_SIGNAL = 0.05  # the mean stress, in standard deviations


def pilot_at_rest(
    simulate: Simulate, fluid: Parameters, start: State, goal: Goal, *, may_be_brief: bool = False
) -> Pilot:
    """Choose the settings of a fluid at rest. Its own dt and thermostat's time are ignored.

    One that `may_be_brief` does not wait for the fluid to relax, since it only guides driven ones.
    """
    return pilot_of(trial_at_rest(simulate, fluid, start, goal, may_be_brief), goal, may_be_brief)


def trial_at_rest(
    simulate: Simulate, fluid: Parameters, start: State, goal: Goal, may_be_brief: bool = False
) -> Trial:
    damping = goal.given.get("thermostat_time")
    return run_trial(simulate, fluid, start, None, damping, None if may_be_brief else 0)


def pilot_of(trial: Trial, goal: Goal, may_be_brief: bool = False) -> Pilot:
    """Choose the settings from a trial at rest."""
    fluid = trial.parameters
    longest = fluid.dt * min(1.1, math.sqrt(ENERGY_ERROR / (trial.energy_error or ENERGY_ERROR)))
    is_brief = may_be_brief and not trial.has_settled and not trial.is_not_one_phase
    return _pilot_from(trial, two_digits(min(longest, longest_step(fluid))), goal, None, is_brief)


def driven_pilot(
    simulate: Simulate, fluid: Parameters, start: State, goal: Goal, rest: Pilot
) -> Pilot:
    """Choose the settings under a drive, keeping what it can of those at `rest`."""
    # A short run would mistake slow fluctuations for the mean, unless the shear ends them.
    duration = min(rest.fewest_steps * rest.chosen["dt"], _STRAINS / fluid.drive.peak_rate)
    damping = goal.given.get("thermostat_time") or _off_resonance(rest, fluid)
    trial = run_trial(simulate, fluid, start, rest.longest_dt, damping, duration)
    longest = trial.parameters.dt
    if (energy_error := trial.energy_error or 0) > 2.5 * ENERGY_ERROR:
        longest *= math.sqrt(2 * ENERGY_ERROR / energy_error)
    return _pilot_from(trial, two_digits(longest), goal, rest, False)


def _pilot_from(
    trial: Trial, longest: float, goal: Goal, rest: Pilot | None, is_brief: bool
) -> Pilot:
    """Turn a trial into choices. Only the length depends on the error, and the step below 1%."""
    fluid, drive, given = trial.parameters, trial.parameters.drive, goal.settings
    chosen, reasons = {}, {}

    def choose(name: str, value: Any, reason: str) -> Any:
        chosen[name] = given.get(name, value)
        reasons[name] = GIVEN if name in given else reason
        return chosen[name]

    dt = choose("dt", *_time_step(trial, longest, goal.error, rest))
    choose("thermostat_time", *_thermostat_time(max(longest, dt), rest, fluid))
    for name, usual in _strides(trial, longest, dt, rest).items():
        choose(name, *_fitted_stride(drive, dt, name, *usual))
    choose("equilibration_steps", *_with_half_period(drive, dt, *_equilibration(trial, dt, rest)))
    usable = usable_components(fluid.particles, fluid.dimensions) if drive.is_at_rest else 1
    reason = f"At rest each shear component gives the viscosity; this box allows {usable}."
    reason = reason if drive.is_at_rest else "Under shear only P_yx carries the viscosity."
    components = usable if choose("tensor", drive.is_at_rest, reason) else 1
    viscosity = method_for(drive).rough_viscosity(trial, rest.viscosity if rest else math.inf)
    needed = choose("steps", *_length(trial, dt, viscosity, goal.error, components))
    # A driven pilot lasts as long as this one would have had to.
    duration = max(trial.duration, trial.needed_duration) if is_brief else trial.duration
    periods = math.ceil((AMPLE_PERIODS + 0.1) * drive.period / dt)
    noise = math.sqrt(trial.variance)
    return Pilot(
        chosen=chosen,
        reasons=reasons,
        viscosity=viscosity,
        needed_steps=needed,
        fewest_steps=max(int(two_digits(duration / dt)), periods),
        is_weak=bool(rest and viscosity * drive.peak_rate < _WEAK_SIGNAL * noise),
        longest_dt=longest,
        is_brief=is_brief,
        is_not_one_phase=trial.is_not_one_phase,
    )


def least_time(trial: Trial) -> float:
    """Twice what the errors need, since a whole run may show a longer memory than the pilot."""
    return 2 * ENOUGH_BLOCKS * BLOCK_MEMORIES * trial.slow_time


def _length(
    trial: Trial, dt: float, viscosity: float, error: float, components: int
) -> tuple[int, str]:
    method = method_for(trial.parameters.drive)
    time, reason = method.needed_time(trial, viscosity, error, components)
    if time < (least := least_time(trial)):
        time, reason = least, "A shorter run would hold too few independent blocks for an error."
    if not trial.has_settled:
        reason = "This is a guess, since the pilot ended before the fluid had relaxed."
    return int(two_digits(time / dt)), reason


def _fitted_stride(drive: Drive, dt: float, name: str, stride: int, reason: str) -> tuple[int, str]:
    """Shorten a stride to resolve a period, and lengthen it off any round strain."""
    most = max(1, int(drive.period / (AMPLE_SAMPLES_PER_PERIOD * dt)))
    if drive.period and name == "sample_every" and most < stride:
        stride, reason = most, "A period needs this close a sampling to show its harmonics."
    # A step adds at most a tenth to the strain, so the next stride is never round too.
    return stride + is_round_stride(drive, dt, stride), reason


def _with_half_period(drive: Drive, dt: float, steps: int, reason: str) -> tuple[int, str]:
    if drive.period:
        reason += " Half a period is added, since the oscillation starts from zero strain."
    return steps + math.ceil(drive.period / 2 / dt), reason


def two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def _time_step(trial: Trial, longest: float, error: float, rest: Pilot | None) -> tuple[float, str]:
    if not trial.energy_error:
        return longest, "This is a guess from the particles' speed, since too few collided."
    bias = (
        method_for(trial.parameters.drive).bias
        * trial.energy_error
        * (longest / trial.parameters.dt) ** 2
    )
    allowed = BIAS_SHARE * error
    # The slack is for the rounding of the step, which must not set the run at rest apart.
    if bias > 1.15 * allowed:
        reason = f"A longer step would bias the viscosity by more than {100 * allowed:.1g}%."
        return two_digits(longest * math.sqrt(allowed / bias)), reason
    if rest and longest < rest.longest_dt:
        return longest, f"This shear is too fast for the step of {rest.longest_dt:g} at rest."
    return (
        longest,
        f"It follows the collisions, and biases the viscosity by about {100 * bias:.1g}%.",
    )


def _off_resonance(rest: Pilot, fluid: Parameters) -> float:
    """Nosé-Hoover rings at √2/τ_T. It must be far faster or slower than the periodic heating."""
    time, frequency = rest.chosen["thermostat_time"], fluid.frequency
    is_near = fluid.thermostat == "nose-hoover" and _PACE < frequency * time < _OUTPACED
    return two_digits(_PACE / frequency) if is_near else float(time)


def _thermostat_time(dt: float, rest: Pilot | None, fluid: Parameters) -> tuple[float, str]:
    if rest and (time := _off_resonance(rest, fluid)) < rest.chosen["thermostat_time"]:
        return time, "A slower thermostat would resonate with the heating in each period."
    if rest:
        return rest.chosen["thermostat_time"], rest.reasons["thermostat_time"]
    reason = "It is about as long as a collision, so that the thermostat's ringing soon dies out."
    return two_digits(THERMOSTAT_STEPS * dt), reason


def _strides(
    trial: Trial, longest: float, dt: float, rest: Pilot | None
) -> dict[str, tuple[int, str]]:
    if rest:
        return {x: (rest.chosen[x], rest.reasons[x]) for x in ("sample_every", "thermo_every")}
    # A gas's stress decays slowly but from a cusp, so it must be followed more closely.
    steps = max(min(trial.steps_until(0.7), 10), trial.steps_until(0.95))
    samples = max(1, int(two_digits(round(steps * trial.parameters.dt / dt))))
    records = max(1, int(two_digits(round(THERMO_STEPS * longest / dt))))
    return {
        "sample_every": (samples, "The stress keeps most of its correlation over this many steps."),
        "thermo_every": (records, "Records a few collisions apart cost little and miss little."),
    }


def _equilibration(trial: Trial, dt: float, rest: Pilot | None) -> tuple[int, str]:
    steps = int(two_digits(math.ceil(trial.settling / dt)))
    if trial.is_not_one_phase:
        return 4 * steps, "The pilot was no longer one disordered phase after this long."
    if (
        rest
        and not rest.is_brief
        and 0.5 <= steps / (rest.chosen["equilibration_steps"] or 1) <= 1.2
    ):
        return rest.chosen["equilibration_steps"], rest.reasons["equilibration_steps"]
    if not trial.has_settled:
        return steps, "This may be too short, since the pilot ended before the fluid had relaxed."
    return steps, (
        f"The pilot was steady after this long, which is {trial.settling / trial.slow_time:.0f} "
        f"times the stress's relaxation time of {trial.slow_time:.2g}."
    )
