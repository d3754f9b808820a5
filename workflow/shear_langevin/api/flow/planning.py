"""Each rate's plan: from the pilot at first, and then from what its runs show.

Stopping as soon as the error looks small would bias it low. So every length is fixed before it
is run, and runs that fall short are extended seldom and generously.
"""

import math
from dataclasses import replace
from typing import Any

from analysis import Estimate
from analysis.checks.findings import Findings
from analysis.checks.names import CHECK_OF, CHECKS
from analysis.checks.thresholds import LARGEST_ERROR

from .folder import Plan
from .pilot import Pilot, two_digits
from .runs import FEWEST_SAMPLES

_MARGIN = 1.3  # on the length that an error calls for
_LEAST_GROWTH = 1.5
_MOST_EXTENSIONS, _MOST_RESTARTS = 5, 3
_FEWEST_REPLICAS, _MOST_REPLICAS = 2, 8
_REPLICA_LENGTH = 20  # in equilibrations, so that a further replica wastes little
# A weak signal is still measured if that takes no more than this many times the run at rest.
_AFFORDABLE = 3
_COUNTS = ("sample_every", "thermo_every", "equilibration_steps", "steps")
_NEEDS_DATA = {*CHECKS["plateau"], *CHECKS["precision"], "nonzero_mean"}


def first_plan(rate: float, pilot: Pilot, rest: Pilot, error: float, steps: int | None) -> Plan:
    """`steps` is the length that the user gave, if any."""
    chosen, reasons, total = dict(pilot.chosen), dict(pilot.reasons), pilot.needed_steps
    is_weak = pilot.is_weak and total > _AFFORDABLE * rest.needed_steps
    if is_weak:
        total, reasons["steps"] = 0, "The signal is too weak for the error, so the runs are short."
    fewest = max(pilot.fewest_steps, FEWEST_SAMPLES * chosen["sample_every"])
    worthwhile = total // max(fewest, _REPLICA_LENGTH * chosen["equilibration_steps"])
    replicas = max(_FEWEST_REPLICAS, min(_MOST_REPLICAS, worthwhile // 2 * 2))
    reasons["replicas"] = "The steps are shared among runs that each far outlast their start."
    if steps is not None:
        replicas, reasons["replicas"] = _FEWEST_REPLICAS, "Two runs check each other."
    chosen |= {"steps": max(fewest, math.ceil(total / replicas)), "replicas": replicas}
    return Plan(
        rate=rate,
        chosen=chosen,
        reasons=reasons,
        error=error,
        pilot_error=error,
        pilot_time=pilot.needed_steps * chosen["dt"],
        is_weak=is_weak,
    )


def retargeted(plan: Plan, error: float, steps: int | None, longest: int) -> Plan:
    """A stored plan for today's `error` or given `steps`. Its `longest` file is never cut."""
    if steps is not None:
        reason = "It was given." if steps >= longest else "The runs are longer than was given."
        return _with(replace(plan, error=error), "steps", max(steps, longest), reason)
    if error == plan.error:
        return plan
    if error > plan.error:  # a length that was never reached need not be now
        fewest = max(longest, FEWEST_SAMPLES * plan.chosen["sample_every"])
        steps = max(fewest, math.ceil(plan.chosen["steps"] * (plan.error / error) ** 2))
        if steps < plan.chosen["steps"]:
            plan = _with(plan, "steps", steps, "It is shortened for the larger error.")
    return replace(plan, error=error, extensions=0)


def is_hopeless(findings: Findings) -> bool:
    """A crystal, or a fluid in two phases, has no viscosity however long it runs."""
    return any(x.is_doubt and CHECK_OF.get(x.name) == "one disordered phase" for x in findings)


def relative_error(viscosity: Estimate | None) -> float:
    return abs(viscosity.error / viscosity.value) if viscosity and viscosity.value else math.inf


def extended(plan: Plan, viscosity: Estimate | None, findings: Findings) -> Plan | None:
    """Longer runs, if the error or a check calls for them."""
    failed = sorted({CHECK_OF[x.name] for x in findings if x.is_doubt and x.name in _NEEDS_DATA})
    reached = relative_error(viscosity)
    if plan.is_weak or plan.extensions >= _MOST_EXTENSIONS:
        return None
    if not failed and reached <= plan.error:
        return None
    growth = _MARGIN * (reached / plan.error) ** 2
    if reached > LARGEST_ERROR:  # so rough an error says less than the pilot did
        growth = _MARGIN * plan.pilot_steps / (plan.chosen["steps"] * plan.chosen["replicas"])
    reason = f"Shorter runs gave an error of {100 * reached:.2g}%."
    if failed:
        reason = f"Shorter runs failed the check of the {' and the '.join(failed)}."
    growth = max(growth, 2 if failed or reached > LARGEST_ERROR else _LEAST_GROWTH)
    steps = int(two_digits(plan.chosen["steps"] * growth))
    return _with(replace(plan, extensions=plan.extensions + 1), "steps", steps, reason)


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
        return _with(replace(plan, chosen=chosen | doubled), "dt", chosen["dt"] / 2, reason)
    if "blow_up" in doubts:
        return None
    if doubts & CHECKS["steady state"].keys() and "equilibration_steps" not in given:
        steps = max(4 * chosen["equilibration_steps"], chosen["steps"] // 2)
        return _with(plan, "equilibration_steps", steps, "After fewer, the runs were not steady.")
    is_coarse = doubts & {"coarse_sampling", "sampling_bias"}
    if is_coarse and chosen["sample_every"] > 1 and "sample_every" not in given:
        reason = "Samples that lay further apart failed the check of the sampling."
        return _with(plan, "sample_every", chosen["sample_every"] // 2, reason)
    return None


def _with(plan: Plan, name: str, value: Any, reason: str) -> Plan:
    return replace(plan, chosen=plan.chosen | {name: value}, reasons=plan.reasons | {name: reason})
