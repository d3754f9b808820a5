"""One `flow` command's work in its folder, from the claim to the files that it leaves."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from analysis.checks.findings import doubt, warn

from ..campaign.budget import Budget
from ..campaign.cost import require_runnable
from ..campaign.folder import Folder
from ..campaign.for_law import finished_at_rest, rates_for_law
from ..campaign.listed_drives import listed_drives
from ..campaign.many_states import pending, tell_cost
from ..campaign.rates import rates_of
from ..campaign.task import Request, Task
from ..cluster.jobs import measure_states, show_jobs
from ..cluster.queue import Queue
from ..model.options.reading import ReadingOptions
from ..model.point import Measured
from ..model.quantities import QUANTITIES
from ..model.state import FluidState
from ..model.telling import CHOICES, without_choices
from ..results.law import StateLaw, law_of
from ..results.report import write_report
from ..results.row import Row
from ..results.study_settings import settings_text
from ..results.views import FlowCurve, StateTable, Sweep, of_one_state
from ..running.driver import Progress
from ..storage.answers import Answers
from ..storage.files import UnavailableError, write_text


class FlowRun:
    def __init__(
        self,
        folder: Folder,
        states: list[FluidState],
        request: Request,
        is_table: bool,
        is_kept: bool,
        command: str,
    ) -> None:
        self.folder, self.states, self.request = folder, states, request
        self.is_table, self.is_kept, self.command = is_table, is_kept, command
        self._tasks = [Task.of(x, request, folder.path) for x in states]
        self._is_direct = not is_table and folder.takes_directly(states[0])
        with nullcontext() if self._is_direct else without_choices():
            require_runnable(self._tasks)

    def _claim(self, force: bool, writes: bool) -> list[Task]:
        if self._is_direct:
            self.folder.claim_for_one(self._tasks[0], force, writes)
            return self._tasks
        with without_choices():
            return self.folder.claim_for_table(self._tasks, force, writes)

    def previewed(self, queue: Queue | None, force: bool) -> FlowCurve | StateTable | Sweep:
        waiting = pending(tasks := self._claim(force, writes=False), preview=True)
        tell_cost(waiting, tasks, keeps_runs=self.request.keeps_runs)
        if queue:
            with TemporaryDirectory() as scratch:
                show_jobs(waiting, queue, Path(scratch))
        result = self._result(tasks, preview=True)
        result.command, result.is_preview = self.command, True
        return result

    def _measure(
        self, budget: Budget, queue: Queue | None, progress: Progress, force: bool
    ) -> list[Task]:
        keeps_runs = self.request.keeps_runs
        waiting = pending(tasks := self._claim(force, writes=True))
        if self.is_table:
            tell_cost(waiting, tasks, keeps_runs=keeps_runs)
        measure_states(waiting, self.folder.path, budget, queue, progress, keeps_runs=keeps_runs)
        for task in () if keeps_runs else tasks:
            Answers(task).discard_runs()
        return tasks

    def with_rates_for_law(
        self, budget: Budget, queue: Queue | None, progress: Progress, force: bool
    ) -> "FlowRun":
        """Measure the one state at rest, and return the work at the rates that this calls for."""
        with self.folder.locked():
            (task,) = self._claim(force, writes=True)
            if not finished_at_rest(task):
                CHOICES.info("the fluid is measured at rest first, and the rates follow from that")
                with without_choices():
                    self._measure(budget, queue, progress, force)
            reduced = rates_for_law(finished_at_rest(task))
        unit = QUANTITIES["shear_rate"].size(task.state.substance)
        rates = [0, *(float(f"{x * unit:.2g}") for x in reduced)]
        request = replace(self.request, drives=listed_drives(rates, None, None, None))
        return FlowRun(self.folder, self.states, request, self.is_table, self.is_kept, self.command)

    def completed(
        self, budget: Budget, queue: Queue | None, progress: Progress, force: bool
    ) -> FlowCurve | StateTable | Sweep:
        with self.folder.locked():
            result = self._result(tasks := self._measure(budget, queue, progress, force))
            result.command = self.command
            if self.request.goal.skewness_error and (not queue or queue.has_run):
                result.add_laws([*map(self._law, tasks)])
            # How a density was found is part of the result, and no cause for alarm.
            warn(x for x in result.findings if x.is_doubt or x.name != "found_density")
            if self.is_kept and (not queue or queue.has_run):
                self._publish(result, tasks[0])
        if failure := next((x for x in result.findings if x.name == "interrupted"), None):
            raise UnavailableError(f"{failure}. The same command goes on from here")
        return result

    def _result(self, tasks: list[Task], preview: bool = False) -> FlowCurve | StateTable | Sweep:
        points_of: Any = partial(_points_of, tasks, self.request, preview)
        make = StateTable if self.is_table else of_one_state
        shared = self.states, self.request.drives
        if self.is_kept and self.is_table:
            return make(*shared, points_of, self.request.goal.error, self.folder.path)
        points = [*map(points_of, range(len(tasks)))]
        if self.is_kept:
            return make(*shared, points.__getitem__, self.request.goal.error, self.folder.path)
        bare = [[replace(x, files=()) for x in own] for own in points]
        result = make(*shared, bare.__getitem__, self.request.goal.error, None)
        if isinstance(result, Sweep) and result.rest:  # its runs go with the folder
            result.linear = result.read_linear(points[0][0].files)
        return result

    def _law(self, task: Task) -> StateLaw:
        try:
            found = law_of(rates_of([task.folder], ReadingOptions()), "exponential")
        except (ValueError, ArithmeticError) as error:
            return StateLaw(None, why_not=str(error))
        if not self.is_kept:
            return StateLaw(found)
        homes = dict.fromkeys([task.folder, *[self.folder.path] * (not self.is_table)])
        for home in homes:
            Folder(home).publish("law.json", partial(write_text, text=found.to_json()))
        Folder(home).publish("law.png", found.try_to_plot)
        return StateLaw(found, home / "law.json")

    def _publish(self, result: FlowCurve | StateTable | Sweep, task: Task) -> None:
        self.folder.publish("flow.csv", result.write_csv)
        self.folder.publish("flow.png", result.try_to_plot)
        has_law = len(result.laws) == 1 and result.laws[0].fit and not self.is_table
        if not (has_law or (self.folder.path / "fluid.json").exists()):
            for name in ("law.json", "law.png"):  # they may be of another state, which keeps a copy
                self.folder.publish(name, None)
        pictures = {x: self.folder.path / f"{x}.png" for x in ("flow", "law")}
        self.folder.publish("report.html", partial(write_report, result, pictures=pictures))
        write = None
        if isinstance(result, FlowCurve) and task.state.pressure is None:
            rows = [*map(Row.of, task.drives, _points_of([task], self.request, False, 0))]
            if any(x.shear_rate and x.files for x in rows):  # the study needs a shear
                fluid = task.fluid.parameters, task.options, task.state.seed
                text = settings_text(*fluid, rows, task.folder)
                write = partial(write_text, text=text)
        self.folder.publish("settings.yaml", write)


def _points_of(tasks: list[Task], request: Request, preview: bool, index: int) -> list[Measured]:
    task = tasks[index]
    if task.state.fault:
        return [Measured(findings=(doubt("no_viscosity", task.state.fault),))] * len(request.drives)
    found = Answers(task, preview=preview).for_today()
    missing = Measured(findings=(doubt("short_of_error", "it has not been run"),))
    return [found.get(drive, missing) for drive in request.drives_of(task.state)]
