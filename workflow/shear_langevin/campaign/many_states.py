"""Measure the states of a table that lack an answer, here or on a cluster."""

import logging
import math
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..model.telling import without_choices
from ..running.driver import Progress, StoppedError
from ..storage.answers import Answers
from .budget import Budget
from .cost import mean_cost
from .pilot import two_digits
from .state_points import measure_state
from .task import Task

_RESULT_BYTES = 40_000

_say = logging.getLogger(__name__).info


def pending(tasks: list[Task], *, preview: bool = False) -> list[Task]:
    """List those that lack an answer, and only one of those that would do the same work."""
    distinct = {x.state.key: x for x in tasks if not x.state.fault}
    return [task for task in distinct.values() if Answers(task, preview=preview).to_measure()]


def tell_cost(waiting: list[Task], tasks: list[Task], *, keeps_runs: bool) -> None:
    if faults := [(k, x.state.fault) for k, x in enumerate(tasks, start=1) if x.state.fault]:
        row, fault = faults[0]
        _say(f"{len(faults):,} of {len(tasks):,} states cannot be run; in row {row}, {fault}")
    with without_choices():
        cost = mean_cost(waiting)
    size = (cost.size * keeps_runs + _RESULT_BYTES) * len(waiting)
    _say(
        f"{len(waiting):,} of {len(tasks):,} states are to be run, in roughly "
        f"{two_digits(cost.seconds * len(waiting) / 3600):,g} core-hours and "
        f"{two_digits(size / 1e9):,g} GB of disk"
    )


def measure_here(
    tasks: list[Task], home: Path, budget: Budget, progress: Progress, keeps_runs: bool
) -> None:
    """Measure states in this process. Under a deadline, each first gets a rough answer."""
    passes = (False, True) if budget.deadline < math.inf else (True,)
    done: list[Task] = []

    def work(task: Task, *, refine: bool) -> None:
        if not budget.is_spent:
            # A copy, so that the fluid that it sets up is dropped with it.
            measure_state(replace(task), budget, refine=refine)
        if not keeps_runs:
            Answers(task).discard_runs()
        done.append(task)

    for refine in passes:
        with without_choices():
            budget.each(
                partial(work, refine=refine),
                tasks,
                lambda: progress(len(done), len(passes) * len(tasks)),
            )
        if budget.signal:
            raise StoppedError(budget.signal, home)
