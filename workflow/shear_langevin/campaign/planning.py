"""A point's plan: from the pilot at first, and then from what its runs show.

Stopping as soon as the error looks small would bias it low. So every length is fixed before it
is run, and runs that fall short are extended seldom and generously.
"""

import math
from dataclasses import replace
from typing import Any

from analysis.checks.findings import Findings
from analysis.checks.names import CHECK_OF, CHECKS
from analysis.checks.thresholds import LARGEST_ERROR

from ..measuring.checks import is_not_one_phase
from ..model.point import (
    FEWEST_RECORDS,
    FEWEST_REPLICAS,
    GIVEN,
    MOST_REPLICAS,
    Goal,
    Measured,
    Pilot,
    Plan,
)
from .pilot import two_digits

_MARGIN = 1.3  # on the length that an error calls for
_LEAST_GROWTH = 1.5
_MOST_EXTENSIONS, _MOST_RESTARTS = 5, 3
_REPLICA_LENGTH = 20  # in equilibrations, so that a further replica wastes little
# A weak signal is still measured if that takes no more than this many times the run at rest.
_AFFORDABLE = 3
_COUNTS = ("sample_every", "thermo_every", "equilibration_steps", "steps")
_NEEDS_DATA = {*CHECKS["plateau"], *CHECKS["precision"], "nonzero_mean"}


def first_plan(pilot: Pilot, rest: Pilot, goal: Goal) -> Plan:
    chosen, reasons, total = dict(pilot.chosen), dict(pilot.reasons), pilot.needed_steps
    is_weak = pilot.is_weak and total > _AFFORDABLE * rest.needed_steps
    if is_weak:
        total, reasons["steps"] = 0, "The signal is too weak for the error, so the runs are short."
    fewest = max(pilot.fewest_steps, FEWEST_RECORDS * chosen["sample_every"])
    if pilot.is_not_one_phase:
        total, fewest = 0, FEWEST_RECORDS * chosen["sample_every"]
        reasons["steps"] = "The runs need only confirm that this is not one disordered phase."
    worthwhile = total // max(fewest, _REPLICA_LENGTH * chosen["equilibration_steps"])
    replicas = max(FEWEST_REPLICAS, min(MOST_REPLICAS, worthwhile // 2 * 2))
    reasons["replicas"] = "The steps are shared among runs that each far outlast their start."
    if goal.steps:
        replicas, reasons["replicas"] = FEWEST_REPLICAS, "Two runs check each other."
    steps = goal.steps or max(fewest, math.ceil(total / replicas))
    return Plan(
        chosen=chosen | {"steps": steps, "replicas": replicas},
        reasons=reasons,
        given=tuple(goal.given),
        error=goal.error,
        pilot_error=goal.error,
        pilot_time=pilot.needed_steps * chosen["dt"],
        is_weak=is_weak,
    )


def guided(like: Measured, goal: Goal, gain: float) -> Plan:
    """Plan a fluid from a measured one that is much like it. A step of it is worth `gain`."""
    reached, chosen = like.relative_error, like.chosen
    total = chosen["steps"] * chosen["replicas"] * _MARGIN * (reached / goal.error) ** 2 / gain
    replicas = math.ceil(chosen["replicas"] / gain)
    fewest = FEWEST_REPLICAS * FEWEST_RECORDS * chosen["sample_every"]
    steps = int(two_digits(max(total, fewest) / replicas))
    reasons = dict.fromkeys(
        ("steps", "replicas"), "It follows from the runs that it is compared with."
    )
    return Plan(
        chosen=chosen | {"steps": steps, "replicas": replicas},
        reasons=like.reasons | reasons,
        given=tuple(goal.given),
        error=goal.error,
        pilot_error=goal.error,
        pilot_time=steps * replicas * chosen["dt"],
    )


def _may_be_too_rough(plan: Plan, goal: Goal) -> bool:
    """The time step that did for one error may be too long for a much smaller one."""
    return goal.error < plan.pilot_error / 2


def needs_pilot(stored: Plan, goal: Goal) -> bool:
    lacks_a_length = "steps" in stored.given or (stored.is_weak and stored.error != goal.error)
    is_unfit = not goal.is_obeyed_by(stored.chosen, stored.given) or _may_be_too_rough(stored, goal)
    return is_unfit or (lacks_a_length and not goal.steps)


def reconciled(stored: Plan | None, fresh: Plan, goal: Goal) -> Plan:
    """The `fresh` plan's length, with the settings of the stored runs if those will do."""
    if not stored or not goal.is_obeyed_by(stored.chosen, stored.given):
        return fresh
    finer = fresh.chosen["dt"] / stored.chosen["dt"]
    if finer < 1 and _may_be_too_rough(stored, goal):
        return fresh
    plan = replace(stored, error=goal.error, pilot_error=goal.error, pilot_time=fresh.pilot_time)
    plan = replace(plan, given=fresh.given, is_weak=fresh.is_weak, extensions=0)
    if stored.replicas <= fresh.replicas:
        plan = plan.choosing("replicas", fresh.replicas, fresh.reasons["replicas"])
    steps = max(plan.first_steps, math.ceil(fresh.steps * fresh.replicas * finer / plan.replicas))
    return plan.choosing("steps", steps, fresh.reasons["steps"])


def retargeted(plan: Plan, goal: Goal, lengths: list[int]) -> Plan:
    """Fit a plan to today's error or length. Runs of the stored `lengths` are always used whole."""
    longest, count = max(lengths), max(k + 1 if steps else 0 for k, steps in enumerate(lengths))
    if count > plan.replicas:
        plan = plan.choosing("replicas", count, "So many are stored already.")
    if goal.steps:
        reason = GIVEN if goal.steps >= longest else "The runs are longer than was given."
        plan = replace(plan, error=goal.error, given=tuple(dict.fromkeys((*plan.given, "steps"))))
        return plan.choosing("steps", max(goal.steps, longest), reason)
    if goal.error > plan.error:  # a length that was never reached need not be now
        steps = math.ceil(plan.steps * (plan.error / goal.error) ** 2)
        if (steps := max(longest, plan.first_steps, steps)) < plan.steps:
            plan = plan.choosing("steps", steps, "It is shortened for the larger error.")
    if longest > plan.steps:
        plan = plan.choosing("steps", longest, "The stored runs are already this long.")
    return plan if goal.error == plan.error else replace(plan, error=goal.error, extensions=0)


def next_plan(plan: Plan, found: Measured, goal: Goal) -> Plan | None:
    """What to run after a plan's runs have ended, or None if the point is settled."""
    if is_not_one_phase(found.findings):
        return None
    if anew := restarted(replace(plan, blow_up=""), found.findings, goal.given):
        return anew
    if plan.blow_up or goal.steps:
        return None
    later = extended(plan, found.relative_error, found.findings)
    return _for_a_law(later or plan, plan.steps, found, goal) or later


def _for_a_law(plan: Plan, steps: int, found: Measured, goal: Goal) -> Plan | None:
    """Lengthen the runs further, if their `steps` leave the skewness too uncertain."""
    if not goal.skewness_error or found.skewness_error <= goal.skewness_error:
        return None
    needed = int(two_digits(steps * _MARGIN * (found.skewness_error / goal.skewness_error) ** 2))
    reason = f"Shorter runs gave the skewness only to {found.skewness_error:.3g}."
    return plan.choosing("steps", needed, reason) if needed > plan.steps else None


def extended(plan: Plan, reached: float, findings: Findings) -> Plan | None:
    """Lengthen the runs, if the relative error that they `reached` or a check calls for it."""
    failed = sorted({CHECK_OF[x.name] for x in findings if x.is_doubt and x.name in _NEEDS_DATA})
    if plan.is_weak or plan.extensions >= _MOST_EXTENSIONS:
        return None
    if not failed and reached <= plan.error:
        return None
    growth = _MARGIN * (reached / plan.error) ** 2
    if reached > LARGEST_ERROR:  # so rough an error says less than the pilot did
        growth = _MARGIN * plan.pilot_steps / (plan.steps * plan.replicas)
    reason = f"Shorter runs gave an error of {100 * reached:.3g}%."
    if failed:
        reason = f"Shorter runs failed the check of the {' and the '.join(failed)}."
    growth = max(growth, 2 if failed or reached > LARGEST_ERROR else _LEAST_GROWTH)
    steps = int(two_digits(plan.steps * growth))
    return replace(plan, extensions=plan.extensions + 1).choosing("steps", steps, reason)


def restarted(plan: Plan, findings: Findings, given: dict[str, Any]) -> Plan | None:
    """New runs, if a failed check can be cleared by changing a choice that was not `given`."""
    if plan.restarts >= _MOST_RESTARTS:
        return None
    doubts, chosen = {x.name for x in findings if x.is_doubt}, plan.chosen
    plan = replace(plan, restarts=plan.restarts + 1, extensions=0)
    if doubts & {"blow_up", "long_time_step"} and "dt" not in given:
        doubled = {name: 2 * chosen[name] for name in _COUNTS if name not in given}
        trouble = "blew up" if "blow_up" in doubts else "failed the check of the time step"
        reason = f"Runs with twice this step {trouble}."
        return replace(plan, chosen=chosen | doubled).choosing("dt", chosen["dt"] / 2, reason)
    if "blow_up" in doubts:
        return None
    if "temperature_swing" in doubts:
        if given.keys() & {"dt", "thermostat_time"}:
            return None
        doubled = {name: 2 * chosen[name] for name in _COUNTS if name not in given}
        halved = {"thermostat_time": min(chosen["thermostat_time"] / 2, 2 * chosen["dt"])}
        plan = replace(plan, chosen=chosen | doubled | halved)
        return plan.choosing(
            "dt", chosen["dt"] / 2, "A slower thermostat let the temperature swing."
        )
    if doubts & CHECKS["steady state"].keys() and "equilibration_steps" not in given:
        steps = max(4 * chosen["equilibration_steps"], chosen["steps"] // 2)
        return plan.choosing("equilibration_steps", steps, "After fewer, the runs were not steady.")
    is_coarse = doubts & {"coarse_sampling", "sampling_bias"}
    if is_coarse and chosen["sample_every"] > 1 and "sample_every" not in given:
        reason = "Samples that lay further apart failed the check of the sampling."
        return plan.choosing("sample_every", chosen["sample_every"] // 2, reason)
    return None
