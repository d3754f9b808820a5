"""Whether states can be run at all, and roughly what they cost."""

import math
from dataclasses import dataclass

from md_engine import Parameters

from ..model.point import Fluid, Point
from ..running.start import set_up
from .task import Task
from .trial import FEWEST_STEPS, flight_time

_SAMPLED = 30  # states, which stand for all
_SECONDS_A_STEP = 25e-9  # of one particle of the paper's fluid
_RATES_OF_A_LAW = 6
_FINEST_BY_SHEAR = 0.015  # For smaller errors the rates must be so low that Green-Kubo is quicker.


@dataclass(frozen=True)
class Cost:
    """The `seconds` and the `size` in bytes of one state, and the `work` of the largest step."""

    seconds: float = 0.0
    size: float = 0.0
    work: float = 0.0


def _rough_fluid(task: Task) -> Parameters:
    """Set the state's fluid up, at a guessed density if that has yet to be found."""
    if task.tail and not task.adds_tail:
        raise ValueError("this potential has no tail correction; leave --tail out")
    if (pressure := task.state.pressure) is None:
        return task.fluid.parameters
    ideal = pressure / task.state.value("temperature")
    return set_up(task.options_at(min(0.8, ideal) if pressure > 0 else 0.8), 0, None)[0]


def _sample(tasks: list[Task]) -> list[Task]:
    sound = [x for x in tasks if not x.state.fault]
    return sound[:: math.ceil(len(sound) / _SAMPLED) or 1]


def require_runnable(tasks: list[Task]) -> None:
    """Raise a mistake that all states share, which would otherwise become a doubt of each."""
    errors = []
    for task in _sample(tasks):
        try:
            fluid = Fluid(_rough_fluid(task), None, task.state.seed)
            for drive in task.drives:
                task.goal.require_runnable(Point(fluid, drive))
            return
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def mean_cost(tasks: list[Task]) -> Cost:
    costs = []
    for task in _sample(tasks):
        try:
            costs.append(_cost(task))
        except (ValueError, ArithmeticError):
            continue  # it ends at once, with its reason
    if not costs:
        return Cost()
    seconds, sizes, works = zip(*((x.seconds, x.size, x.work) for x in costs), strict=True)
    return Cost(sum(seconds) / len(costs), sum(sizes) / len(costs), max(works))


def _cost(task: Task) -> Cost:
    fluid, searches = _rough_fluid(task), task.is_substance
    # In steps. A gas remembers for a free flight, and a liquid for a few collisions.
    packing = fluid.density * fluid.length_scale**fluid.dimensions
    dt, memory = 0.007 * flight_time(fluid), 25 + 30 / packing
    at_rest, steps = 9 * memory / task.goal.error**2, 0.0
    for drive in task.drives:
        strain = drive.peak_rate * dt * memory
        driven = at_rest / (30 * fluid.particles * strain**2 or 1)
        if task.goal.may_shear and task.goal.error > _FINEST_BY_SHEAR:
            driven = min(at_rest, at_rest / 5 + 4 * FEWEST_STEPS)
        steps += min(driven, 3 * at_rest) + (5 + 5 * searches) * FEWEST_STEPS
    if error := task.goal.skewness_error:
        rates = len(task.drives) - 1 or _RATES_OF_A_LAW
        steps = max(steps, at_rest + rates * 1.4 * memory / error**2)
    work, has_tensor = fluid.particles * fluid.cost, any(x.is_at_rest for x in task.drives)
    return Cost(1 + steps * work * _SECONDS_A_STEP, steps * (10 if has_tensor else 4), work)
