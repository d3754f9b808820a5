"""One round of a flow curve's runs on the driver, within the time that is left."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from md_engine import BlowUpError, Parameters, State
from md_engine.start import state_at

from ...options.jobs import job_seed
from ...options.simulating import SavingOptions
from ...storage.md_file import Run
from ..running.driver import Progress, drive
from ..running.md_job import MDJob
from .folder import Folder, Plan

FEWEST_SAMPLES = 1000  # in a replica, for a first viscosity
_SHORTEST_ROUND = 20  # seconds
_GRACE_SECONDS = 10  # past the deadline, for a rate that has no first viscosity yet


def seed_of(master: int, rate: float, purpose: object) -> int:
    """It depends on no other rate or replica."""
    return job_seed("flow", master, f"{rate:.12g}", purpose)


class Runner:
    """Runs the replicas of one fluid, and ends them by the `deadline` on the monotonic clock."""

    def __init__(
        self,
        fluid: Parameters,
        start: State | None,
        seed: int,
        *,
        cores: int,
        deadline: float,
        saving: SavingOptions,
        progress: Progress,
    ) -> None:
        self.fluid, self.start, self.seed = fluid, start, seed
        self.cores, self.deadline, self.saving, self.progress = cores, deadline, saving, progress
        self.steps_taken, self.seconds = 0, 0.0
        self._unfinished: set[MDJob] = set()
        self._round_end = deadline

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def is_overdue(self) -> bool:
        return self.seconds_left < -_GRACE_SECONDS

    def run(self, plans: list[Plan], folder: Folder) -> dict[float, str]:
        """Returns the blow-ups by rate."""
        jobs = [
            _Replica(self._replica(plan, k), path, self, plan.chosen["steps"] - length)
            for plan in plans
            for k, (path, length) in enumerate(
                zip(folder.files(plan), folder.lengths(plan), strict=True)
            )
            if length < plan.chosen["steps"]
        ]
        # The longest first keeps all cores busy. Under a deadline the shortest go first instead,
        # and leave the rest of their time to the others.
        jobs.sort(key=lambda job: job.steps_to_go, reverse=self.deadline == np.inf)
        self._unfinished, earlier, began = set(jobs), self.steps_taken, time.monotonic()
        # Half of the time is held back, so that a long run does not starve the others' next rounds.
        self._round_end = min(self.deadline, began + max(self.seconds_left / 2, _SHORTEST_ROUND))

        def report(done: int, total: int) -> None:
            taken, left = sum(job.steps_taken for job in jobs), total - done
            possible = taken / (time.monotonic() - began) * max(0, self.seconds_left)
            if taken:
                self.progress(earlier + taken, earlier + taken + int(min(left, possible)))

        with suppress(BlowUpError):  # each job holds its own
            drive(jobs, self.saving, report, self.cores)
        self.steps_taken += sum(job.steps_taken for job in jobs)
        self.seconds += time.monotonic() - began
        return {x.run.parameters.shear_rate: str(x.blow_ups[0]) for x in jobs if x.blow_ups}

    def share_of_time(self) -> float:
        return (self._round_end - time.monotonic()) * min(1, self.cores / len(self._unfinished))

    def release(self, job: MDJob) -> None:
        self._unfinished.discard(job)

    def _replica(self, plan: Plan, index: int) -> Run:
        chosen, seed = dict(plan.chosen), seed_of(self.seed, plan.rate, index)
        del chosen["replicas"]
        dynamics = {name: chosen.pop(name) for name in ("dt", "thermostat_time")}
        parameters, start = replace(self.fluid, shear_rate=plan.rate, **dynamics), self.start
        if start:  # with momenta of its own, so that the replicas soon part
            fresh = state_at(
                parameters, start.positions, np.random.default_rng(seed), start.species
            )
            start = replace(fresh, offset=start.offset)
        return Run(**chosen, seed=seed, parameters=parameters, start=start)


class _Replica(MDJob):
    """It ends early, as a shorter run, once its time is up or it has crystallised."""

    tells_resumption = False

    def __init__(self, run: Run, output: Path, runner: Runner, steps_to_go: int) -> None:
        super().__init__(run, output)
        self.runner, self.steps_to_go = runner, steps_to_go
        self.steps_taken, self.end = 0, 0.0

    def advance(self, part: int) -> bool:
        self.end = self.end or time.monotonic() + self.runner.share_of_time()
        run, step = self.run, self.state.step
        is_late, goes_on = time.monotonic() > self.end, False
        is_usable = step >= FEWEST_SAMPLES * run.sample_every
        if is_usable and (is_late or self.checkpoint.order_peak):
            self.run = replace(run, steps=min(run.steps, step + 1))
        try:
            goes_on = (is_usable or not self.runner.is_overdue) and super().advance(part)
        finally:
            if not goes_on:
                self.runner.release(self)
        self.steps_taken += self.state.step - step
        return goes_on

    def finish(self) -> None:
        if self.state.step < self.run.steps:
            self.save()  # too short for a result, so it stays a checkpoint
        else:
            super().finish()
