"""Share the work of `flow` among the jobs of a cluster, and run one of them."""

import json
import math
import os
import time
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from analysis.checks.findings import doubt
from md_engine import Parameters
from md_engine.drives import drive_of
from md_engine.potentials import from_definition

from ..campaign.budget import Budget
from ..campaign.cost import mean_cost
from ..campaign.many_states import measure_here
from ..campaign.settling import settle
from ..campaign.state_points import measure_state
from ..campaign.task import Task
from ..campaign.telling import tell_choices
from ..model.options.simulating import FluidOptions
from ..model.point import POINT_NAMES, Fluid, Goal, Measured, Plan, Point, name_of
from ..model.state import FluidState
from ..model.telling import CHOICES, without_choices
from ..running.driver import Progress, quietly
from ..storage import estimates
from ..storage.answers import Answers
from ..storage.checkpoint import state_from_arrays, state_to_arrays
from ..storage.store import Store
from .queue import Queue, QueuedJob

_JOB_SECONDS = 900


def measure_states(
    waiting: list[Task],
    home: Path,
    budget: Budget,
    queue: Queue | None,
    progress: Progress,
    *,
    keeps_runs: bool,
) -> None:
    """Measure states here or in jobs. A lone state is shared out point by point."""
    if task := _lone(waiting, queue):
        if any(task.folder.glob(f"{POINT_NAMES}/plan.json")):
            CHOICES.info(f"resuming from the runs in {task.folder}")
        elif not queue:
            CHOICES.info("pilot runs, from which the settings are chosen")
        here = partial(settle, budget=budget, progress=progress)
        measure_state(task, budget, measure=partial(_settle_as_jobs, queue) if queue else here)
    elif waiting and queue:
        queue.run(home, _groups(waiting, home, queue, keeps_runs))
    else:
        measure_here(waiting, home, budget, progress, keeps_runs)


def _lone(waiting: list[Task], queue: Queue | None) -> Task | None:
    """Find the only state, unless its points follow from each other and so belong in one job."""
    if len(waiting) != 1 or (task := waiting[0]).state.pressure is not None:
        return None
    return None if queue and (task.is_substance or task.goal.may_shear) else task


def show_jobs(waiting: list[Task], queue: Queue, scratch: Path) -> None:
    """Let Snakemake list the jobs of a dry run, in a folder that is not the user's."""
    jobs = _groups(waiting, scratch, queue, keeps_runs=True)
    if task := _lone(waiting, queue):
        found = Answers(task, preview=True).for_today()
        drives = (x for x in task.drives if not found.get(x, Measured()).is_settled)
        jobs = dict.fromkeys(map(name_of, drives), *jobs.values())
    if jobs:
        queue.run(scratch, jobs)


def run_job(request: Path, name: str, cores: int, minutes: float, result: Path) -> None:
    """Do one job's work on a node, just as a laptop would."""
    began, asked, result = time.monotonic(), estimates.load(request), result.absolute()
    os.chdir(asked["directory"])  # so that files have the names that the user gave them
    budget = Budget(cores, began + 60 * minutes, asked["checkpoint_seconds"])
    content = asked["jobs"][name]
    estimates.save(result, (_run_group if "tasks" in content else _run_point)(content, budget))


def _settle_as_jobs(queue: Queue, points: list[Point], goal: Goal, store: Store) -> list[Measured]:
    """Do what `settle` does, with a job for each point that is not settled already."""
    stored = settle(points, goal, store, Budget(deadline=-math.inf))
    found = {x.name: measured for x, measured in zip(points, stored, strict=True)}
    jobs = {x.name: _point_job(x, goal, store) for x in points if not found[x.name].is_settled}
    results = queue.run(store.path, jobs) if jobs else {}
    for point in (x for x in points if x.name in results):
        if isinstance(result := results[point.name], dict):
            found[point.name] = replace(Measured(**result), files=(*map(Path, result["files"]),))
        else:
            why = doubt("short_of_error", f"at {point.drive.label}, the job {result}")
            others = (x for x in found[point.name].findings if x.name != why.name)
            found[point.name] = replace(found[point.name], findings=(why, *others))
    if not goal.first_plan:
        tell_choices({x.drive.label: found[x.name] for x in points})
    return list(found.values())


def _point_job(point: Point, goal: Goal, store: Store) -> QueuedJob:
    """Pack the fluid itself, so that every node has the very same table and start."""
    fluid, parameters = point.fluid, point.fluid.parameters
    content = {
        "parameters": parameters.to_dict()
        | {"potential": json.dumps(parameters.potential.definition)},
        "start": fluid.start and state_to_arrays(fluid.start),
        "seed": fluid.seed,
        "drive": point.drive.options,
        "goal": asdict(goal),
        "store": str(store.path),
    }
    return QueuedJob(content, [store.folder(point)], parameters.particles * parameters.cost)


def _run_point(content: dict[str, Any], budget: Budget) -> dict[str, Any]:
    potential = from_definition(json.loads(content["parameters"]["potential"]))
    parameters = Parameters(**content["parameters"] | {"potential": potential})
    start = content["start"] and state_from_arrays(content["start"])
    point = Point(Fluid(parameters, start, content["seed"]), drive_of(content["drive"]))
    plan = content["goal"]["first_plan"]
    goal = Goal(**content["goal"] | {"first_plan": plan and Plan(**plan)})
    (found,) = settle([point], goal, Store(Path(content["store"])), budget)
    return vars(found) | {"files": [*map(str, found.files)]}


def _groups(tasks: list[Task], home: Path, queue: Queue, keeps_runs: bool) -> dict[str, QueuedJob]:
    """Share the states among jobs of about a quarter of an hour."""
    with without_choices():
        cost = mean_cost(tasks)
    size, jobs = max(1, int(_JOB_SECONDS * queue.cores / max(cost.seconds, 1))), {}
    for number, first in enumerate(range(0, len(tasks), size)):
        group = tasks[first : first + size]
        content = {"tasks": [*map(_packed, group)], "home": str(home), "keeps_runs": keeps_runs}
        jobs[f"group{number}"] = QueuedJob(content, [x.folder for x in group], cost.work)
    return jobs


def _packed(task: Task) -> dict[str, Any]:
    state = asdict(replace(task.state, substance=None, columns={}))
    drives = [x.options for x in task.drives]
    return {"state": state, "drives": drives, "goal": asdict(task.goal), "tail": task.tail} | {
        "folder": str(task.folder),
        "is_substance": task.is_substance,
    }


def _unpacked(x: dict[str, Any]) -> Task:
    state = FluidState(**x["state"] | {"options": FluidOptions(**x["state"]["options"])})
    return Task(
        state,
        [*map(drive_of, x["drives"])],
        Goal(**x["goal"]),
        x["tail"],
        Path(x["folder"]),
        x["is_substance"],
    )


def _run_group(content: dict[str, Any], budget: Budget) -> dict[str, Any]:
    tasks = [*map(_unpacked, content["tasks"])]
    measure_here(tasks, Path(content["home"]), budget, quietly, content["keeps_runs"])
    return {}
