"""The settings of a run, chosen from a pilot run. docs/choosing.md gives the rules."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from analysis.checks.thresholds import BIAS_SHARE
from analysis.checks.time_step import BIAS_OF_MEAN, BIAS_OF_VARIANCE
from analysis.green_kubo.components import usable_components
from analysis.green_kubo.window import Decay
from analysis.series import BLOCK_MEMORIES, ENOUGH_BLOCKS
from md_engine import Parameters, State, initial_state

from ...storage.run_findings import round_strides
from .trial import THERMO_STEPS, THERMOSTAT_STEPS, WOBBLE, Trial, longest_step, run_trial

_MARGIN = 1.2  # on a length, since the pilot's own estimates are rough
_STRAINS = 10  # after so many, even a glass has yielded again and again
_WEAK_SIGNAL = 0.05  # the mean stress, in standard deviations


@dataclass(frozen=True, kw_only=True)
class Pilot:
    """The choices for one shear rate. `Pilot(**asdict(pilot))` survives JSON.

    Attributes:
        chosen: `md`'s dt, thermostat_time, sample_every, thermo_every, equilibration_steps, steps
            and tensor. Unless they were given, the steps are those of all replicas together.
        reasons: A sentence for each of those.
        viscosity: A rough value, for planning alone.
        needed_steps: The recorded steps, in all, that should reach the error and pass the checks.
        fewest_steps: The least that one replica should record.
        is_weak: Whether the mean stress is so far below its noise that `startup` would do better.
        longest_dt: The step before it was shortened for a very small error, or given.
    """

    chosen: dict[str, Any]
    reasons: dict[str, str]
    viscosity: float
    needed_steps: int
    fewest_steps: int
    is_weak: bool
    longest_dt: float


def run_pilot(
    parameters: Parameters,
    start: State | None,
    seed: int,
    error: float,
    given: Mapping[str, Any],
    rest: Pilot | None = None,
) -> Pilot:
    """Choose for the rate of `parameters`, whose own dt and thermostat's time are ignored.

    Only the length depends on the relative `error`, and the step at rest if that is below 1%.
    `given` holds any choices that the user has fixed; None counts as not given. A sheared fluid
    keeps what it can of the choices at `rest`, which are made first if they are not passed in.
    """
    given = {name: x for name, x in given.items() if x is not None}
    start = start or initial_state(parameters, seed=seed)
    if not parameters.shear_rate:
        rest = None
        trial = run_trial(parameters, start, None, given.get("thermostat_time"))
        longest = trial.parameters.dt * min(1.1, math.sqrt(WOBBLE / (trial.wobble or WOBBLE)))
        longest = two_digits(min(longest, longest_step(parameters)))
    else:
        rest = rest or run_pilot(replace(parameters, shear_rate=0.0), start, seed, error, given)
        # A short run would mistake slow fluctuations for the mean, unless the shear ends them.
        duration = min(rest.fewest_steps * rest.chosen["dt"], _STRAINS / abs(parameters.shear_rate))
        trial = run_trial(
            parameters, start, rest.longest_dt, rest.chosen["thermostat_time"], duration
        )
        longest = trial.parameters.dt
        if (wobble := trial.wobble or 0) > 2.5 * WOBBLE:
            longest *= math.sqrt(2 * WOBBLE / wobble)
        longest = two_digits(longest)

    chosen, reasons = {}, {}

    def choose(name: str, value: Any, reason: str) -> Any:
        chosen[name] = given.get(name, value)
        reasons[name] = "It was given." if name in given else reason
        return chosen[name]

    dt = choose("dt", *_time_step(trial, longest, error, rest))
    choose("thermostat_time", *_thermostat_time(max(longest, dt), rest))
    for name, (stride, reason) in _strides(trial, longest, dt, rest).items():
        while _is_round(parameters.shear_rate, dt, stride):
            stride += 1
        choose(name, stride, reason)
    choose("equilibration_steps", *_equilibration(trial, dt, rest))
    viscosity = _viscosity(trial, rest)
    if not trial.decay:
        choose("tensor", False, "Under shear only P_yx carries the viscosity.")
        time, reason = _time_under_shear(trial, viscosity, error)
    else:
        components = usable_components(parameters.particles, parameters.dimensions)
        reason = f"At rest each shear component gives the viscosity; this box allows {components}."
        is_recorded = choose("tensor", True, reason)
        time, reason = _time_at_rest(trial.decay, components if is_recorded else 1, error)
    # Twice what the errors need, since the whole run may show a longer memory than the pilot.
    if time < (least := 2 * ENOUGH_BLOCKS * BLOCK_MEMORIES * trial.slow_time):
        time, reason = least, "A shorter run would hold too few independent blocks for an error."
    if not trial.has_settled:
        reason = "This is a guess, since the pilot ended before the fluid had relaxed."
    needed = int(two_digits(time / dt))
    choose("steps", needed, reason)
    stress = abs(viscosity * parameters.shear_rate)
    return Pilot(
        chosen=chosen,
        reasons=reasons,
        viscosity=viscosity,
        needed_steps=needed,
        fewest_steps=int(two_digits(trial.duration / dt)),
        is_weak=bool(rest and stress < _WEAK_SIGNAL * math.sqrt(trial.variance)),
        longest_dt=longest,
    )


def two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def _time_step(trial: Trial, longest: float, error: float, rest: Pilot | None) -> tuple[float, str]:
    if not trial.wobble:
        return longest, "This is a guess from the particles' speed, since too few collided."
    factor = BIAS_OF_MEAN if trial.parameters.shear_rate else BIAS_OF_VARIANCE
    bias = factor * trial.wobble * (longest / trial.parameters.dt) ** 2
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


def _thermostat_time(dt: float, rest: Pilot | None) -> tuple[float, str]:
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


def _is_round(shear_rate: float, dt: float, stride: int) -> bool:
    strides = {"sample_every": stride, "thermo_every": stride}
    return bool(round_strides({"shear_rate": shear_rate, "dt": dt, "steps": 1} | strides))


def _equilibration(trial: Trial, dt: float, rest: Pilot | None) -> tuple[int, str]:
    steps = int(two_digits(math.ceil(trial.settling / dt)))
    if rest and steps <= 1.2 * rest.chosen["equilibration_steps"]:
        return rest.chosen["equilibration_steps"], rest.reasons["equilibration_steps"]
    if not trial.has_settled:
        return steps, "This may be too short, since the pilot ended before the fluid had relaxed."
    return steps, (
        f"The pilot was steady after this long, which is {trial.settling / trial.slow_time:.0f} "
        f"times the stress's relaxation time of {trial.slow_time:.2g}."
    )


def _viscosity(trial: Trial, rest: Pilot | None) -> float:
    fluid = trial.parameters
    if not rest:
        return fluid.volume / fluid.temperature * trial.variance * trial.integral_time
    noise = math.sqrt(2 * trial.variance * trial.integral_time / trial.duration)
    measured, spread = abs(trial.mean / fluid.shear_rate), noise / abs(fluid.shear_rate)
    # A stress that is lost in the noise is too weak to thin the fluid much.
    return measured if measured > 5 * spread else min(rest.viscosity, measured + 2 * spread)


def _time_under_shear(trial: Trial, viscosity: float, error: float) -> tuple[float, str]:
    stress = abs(viscosity * trial.parameters.shear_rate)
    time = _MARGIN * 2 * trial.variance * trial.integral_time / (error * stress) ** 2
    return time, (
        f"A stress of {stress:.2g} that fluctuates by {math.sqrt(trial.variance):.2g} for times "
        f"of {trial.integral_time:.2g} takes this long to average to {100 * error:.2g}%."
    )


def _time_at_rest(decay: Decay, components: int, error: float) -> tuple[float, str]:
    # The stated error is the noise times 1 + itself, and is itself uncertain by about a tenth.
    time = _MARGIN * decay.time_for(error / (1.1 + error)) / components
    return time, (
        f"The Green-Kubo integral of a stress that remembers for a time of {decay.times[0]:.2g} "
        f"takes this long to reach {100 * error:.2g}%."
    )
