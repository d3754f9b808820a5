"""Measure the states of a table that lack an answer, here or on a cluster."""

import logging
import math
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from md_engine.drives import drive_of

from ...model.state import FluidState
from ...model.telling import CHOICES, without_choices
from ...options.simulating import FluidOptions
from ..points.budget import Budget
from ..points.cluster import Queue
from ..points.pilot import two_digits
from ..points.point import POINT_NAMES, Goal, Measured, name_of
from ..points.settling import settle
from ..running.driver import Progress, StoppedError, quietly
from .answers import Answers
from .cost import mean_cost
from .measuring import measure_state
from .task import Task

_JOB_SECONDS = 900
_RESULT_BYTES = 40_000

_say = logging.getLogger(__name__).info


def pending(tasks: list[Task], *, preview: bool = False) -> list[Task]:
    """List those that lack an answer, and only one of those that would do the same work."""
    distinct = {x.state.key: x for x in tasks if not x.state.fault}
    return [task for task in distinct.values() if Answers(task, preview=preview).to_measure()]


def tell_cost(waiting: list[Task], count: int, *, keeps_runs: bool) -> None:
    with without_choices():
        cost = mean_cost(waiting)
    size = (cost.size * keeps_runs + _RESULT_BYTES) * len(waiting)
    _say(
        f"{len(waiting):,} of {count:,} states are to be run, in roughly "
        f"{two_digits(cost.seconds * len(waiting) / 3600):,g} core-hours and "
        f"{two_digits(size / 1e9):,g} GB of disk"
    )


def measure_states(
    waiting: list[Task],
    home: Path,
    budget: Budget,
    queue: Queue | None,
    progress: Progress,
    *,
    keeps_runs: bool,
) -> None:
    """One state shares its points among the cores or the jobs, and several share themselves."""
    if len(waiting) == 1 and (task := waiting[0]).state.pressure is None:
        if any(task.folder.glob(f"{POINT_NAMES}/plan.json")):
            CHOICES.info(f"resuming from the runs in {task.folder}")
        elif not queue:
            CHOICES.info("pilot runs, from which the settings are chosen")
        here = partial(settle, budget=budget, progress=progress)
        measure_state(task, budget, measure=queue.settle if queue else here)
    elif waiting and queue:
        groups, work = _groups(waiting, queue)
        content = {name: [*map(_packed, group)] for name, group in groups.items()}
        folders = {name: [x.folder for x in group] for name, group in groups.items()}
        request = {"groups": content, "home": str(home), "keeps_runs": keeps_runs}
        with queue.run(home, request, folders, work):
            pass
    else:
        _measure_here(waiting, home, budget, progress, keeps_runs)


def show_jobs(waiting: list[Task], queue: Queue, scratch: Path) -> None:
    """Let Snakemake list the jobs of a dry run, in a folder that is not the user's."""
    groups, work = _groups(waiting, queue)
    names = list(groups)
    if len(waiting) == 1 and waiting[0].state.pressure is None:
        found = Answers(waiting[0], preview=True).for_today()
        names = [name_of(x) for x in waiting[0].drives if not found.get(x, Measured()).is_settled]
    if names:
        with queue.run(scratch, {}, {name: [] for name in names}, work):
            pass


def _measure_here(
    tasks: list[Task], home: Path, budget: Budget, progress: Progress, keeps_runs: bool
) -> None:
    """Under a deadline, every state gets a first answer before any is refined."""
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


def _groups(tasks: list[Task], queue: Queue) -> tuple[dict[str, list[Task]], float]:
    """Share the states among jobs. Also return the work of the largest step."""
    with without_choices():
        cost = mean_cost(tasks)
    size = max(1, int(_JOB_SECONDS * queue.cores / max(cost.seconds, 1)))
    groups = {f"group{k // size}": tasks[k : k + size] for k in range(0, len(tasks), size)}
    return groups, cost.work


def _packed(task: Task) -> dict[str, Any]:
    state = asdict(replace(task.state, substance=None, columns={}))
    drives = [x.options for x in task.drives]
    return {"state": state, "drives": drives, "goal": asdict(task.goal), "tail": task.tail} | {
        "folder": str(task.folder)
    }


def _unpacked(x: dict[str, Any]) -> Task:
    state = FluidState(**x["state"] | {"options": FluidOptions(**x["state"]["options"])})
    return Task(
        state, [*map(drive_of, x["drives"])], Goal(**x["goal"]), x["tail"], Path(x["folder"])
    )


def run_group(request: dict[str, Any], name: str, budget: Budget) -> dict[str, Any]:
    tasks = [*map(_unpacked, request["groups"][name])]
    _measure_here(tasks, Path(request["home"]), budget, quietly, request["keeps_runs"])
    return {}
