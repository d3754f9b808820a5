"""Measure many states, here or as groups on a cluster. Their results lie on disk."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from md_engine import Parameters

from ..flow.cutoff import with_box
from ..points.budget import Budget
from ..points.cluster import Queue
from ..points.trial import FEWEST_STEPS, flight_time
from ..running.driver import Progress, StoppedError, quietly
from ..running.start import set_up
from .measuring import Request, folder_of, measure_state, reduced, stored_points
from .rows import State

_SAMPLED = 30  # states, from which the cost of all is estimated
_SECONDS_A_STEP = 25e-9  # of one particle of the paper's fluid
_JOB_SECONDS = 900
_CHATTY = ("points", "flow.cutoff", "running")


@contextmanager
def hushed() -> Iterator[None]:
    """The choices of many states would bury all else. Each result still holds its own."""
    loggers = [logging.getLogger(f"shear_langevin.api.{name}") for name in _CHATTY]
    levels = [x.level for x in loggers]
    for logger in loggers:
        logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def pending(states: list[State], request: Request, table: Path) -> list[State]:
    distinct = {state.key: state for state in states}.values()
    return [state for state in distinct if not stored_points(state, request, table)[1]]


def _rough_fluid(state: State) -> tuple[Parameters, float, bool]:
    """With the size of its unit of rate, and whether its density has yet to be found."""
    options, pressure, sizes = reduced(state)
    density = options.density
    if pressure is not None:
        density = min(0.8, pressure / (options.temperature or 1)) if pressure > 0 else 0.8
    options = with_box(replace(options, density=density))
    return set_up(options, 0, None)[0], sizes.get("shear_rate", 1), pressure is not None


def cost(states: list[State], request: Request) -> tuple[float, float, float]:
    """Roughly, for one state: the seconds, the bytes, and the largest box's work in a step."""
    seconds, sizes, works = [], [], [0.0]
    for state in states[:: math.ceil(len(states) / _SAMPLED) or 1]:
        with suppress(ValueError, ArithmeticError):
            fluid, unit, searches = _rough_fluid(state)
            # In steps. A gas remembers for a free flight, and a liquid for a few collisions.
            packing = fluid.density * fluid.length_scale**fluid.dimensions
            dt, memory = 0.007 * flight_time(fluid), 25 + 30 / packing
            at_rest, steps = 9 * memory / request.error**2, 0.0
            for rate in request.rates:
                strain = abs(rate) / unit * dt * memory
                sheared = at_rest / (30 * fluid.particles * strain**2 or 1) if rate else at_rest
                steps += min(sheared, 3 * at_rest) + (5 + 5 * searches) * FEWEST_STEPS
            works.append(fluid.particles * fluid.cost)
            seconds.append(1 + steps * works[-1] * _SECONDS_A_STEP)
            sizes.append(steps * (10 if 0 in request.rates else 4) * request.keeps_runs + 30_000)
    count = max(1, len(seconds))
    return sum(seconds) / count, sum(sizes) / count, max(works)


def measure_here(
    states: list[State], request: Request, table: Path, budget: Budget, progress: Progress = quietly
) -> None:
    """Under a deadline, every state gets a first answer before any is refined."""
    passes = (False, True) if budget.deadline < math.inf else (True,)
    done: list[None] = []

    def work(state: State, *, refine: bool) -> None:
        if not budget.is_spent:
            measure_state(state, request, table, budget, refine=refine)
        done.append(None)

    for refine in passes:
        budget.each(
            partial(work, refine=refine),
            states,
            lambda: progress(len(done), len(passes) * len(states)),
        )
        if budget.signal:
            raise StoppedError(budget.signal, table)


def submit(
    states: list[State], request: Request, table: Path, queue: Queue, seconds: float, work: float
) -> bool:
    """Short states share a job. Says whether the jobs were run, as those of a dry run are not."""
    size = max(1, int(_JOB_SECONDS * queue.cores / max(seconds, 1)))
    groups = {f"group{k // size}": states[k : k + size] for k in range(0, len(states), size)}
    content = {
        "table": str(table),
        "request": asdict(request),
        "groups": {name: [[x.options, x.fault] for x in group] for name, group in groups.items()},
    }
    folders = {
        name: [folder_of(x, request, table) for x in group] for name, group in groups.items()
    }
    with queue.run(table, content, folders, work):
        return queue.has_run


def run_group(content: dict[str, Any], name: str, budget: Budget) -> dict[str, Any]:
    request, table = Request(**content["request"]), Path(content["table"])
    states = [State({}, options, fault) for options, fault in content["groups"][name]]
    with hushed():
        measure_here(pending(states, request, table), request, table, budget)
    return {}
