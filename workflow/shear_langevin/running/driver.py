"""Carry simulations to their end from wherever they stand, losing nothing on the way."""

import os
import signal
import tempfile
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from pathlib import Path

from md_engine import BlowUpError

from ..model.options.simulating import SavingOptions
from ..storage.files import PathLike, exclusive, require_file_name
from .signals import deferred_signals

_PROGRESS_SECONDS = 0.2

Progress = Callable[[int, int], None]


def quietly(done: int, total: int) -> None:
    pass


class Job(ABC):
    """The work behind one result file. Its `parts` can be advanced side by side.

    A blow-up ends only its own part, so that what is kept does not depend on the cores.
    """

    def __init__(self, output: Path, checkpoint_path: Path, parts: int, total_steps: int) -> None:
        self.output, self.checkpoint_path = output, checkpoint_path
        self.parts, self.total_steps = parts, total_steps
        self.blow_ups: dict[int, BlowUpError] = {}

    @abstractmethod
    def resume(self, force: bool) -> bool:
        """Take up the furthest stored state, or else begin. False if the result is complete."""

    @abstractmethod
    def advance(self, part: int) -> bool:
        """Take one block of steps. False if the part had none left."""

    @abstractmethod
    def steps_done(self) -> int: ...

    @abstractmethod
    def position(self) -> str:
        """How far it has come, in words."""

    @abstractmethod
    def save(self) -> None:
        """Write the checkpoint. Called between the blocks of one part, while others may run."""

    @abstractmethod
    def finish(self) -> None:
        """Write the result, and remove the checkpoint."""

    @abstractmethod
    def keep(self, error: BlowUpError) -> Path | None:
        """Replace the checkpoint by a file of what preceded the blow-up, if anything did."""


class StoppedError(KeyboardInterrupt):
    """A signal ended a run, after its state was saved. Like Ctrl-C, it ends a loop of runs."""

    def __init__(self, number: int, saved_in: Path, position: str = "") -> None:
        super().__init__(
            f"stopped by {signal.Signals(number).name}{position and ' at '}{position}; the state "
            f"is saved in {saved_in}, and the same command resumes it"
        )
        self.exit_code = 128 + number


def drive(jobs: Sequence[Job], saving: SavingOptions, progress: Progress, cores: int = 1) -> None:
    """Start, resume or extend the jobs, and write their results.

    The first blow-up is raised only once every job is written. Each job holds its own `blow_ups`.
    """
    with ExitStack() as locks:
        for job in jobs:
            require_file_name(job.output)
            locks.enter_context(exclusive(job.output))
            locks.enter_context(exclusive(job.checkpoint_path))
        unfinished = [job for job in jobs if job.resume(saving.force)]
        if not unfinished:
            return
        with deferred_signals() as signals:
            _Workers(unfinished, saving.checkpoint_seconds, signals, progress).run(cores)
            if signals:
                for job in unfinished:
                    job.save()
                first = unfinished[0]
                raise StoppedError(signals[0], first.checkpoint_path, first.position())
        errors = []
        for job in unfinished:
            if job.blow_ups:
                error = job.blow_ups[min(job.blow_ups)]
                error.kept = job.keep(error)
                errors.append(error)
            else:
                job.finish()
        if errors:
            raise errors[0]


class _Workers:
    """Advance every part until it ends or a signal arrives, and save now and then."""

    def __init__(
        self, jobs: list[Job], save_seconds: float, signals: list[int], progress: Progress
    ) -> None:
        self.jobs, self.save_seconds = jobs, save_seconds
        self.signals, self.progress = signals, progress
        self.last_save = dict.fromkeys(jobs, time.monotonic())
        self.save_lock = threading.Lock()
        self.is_abandoned = False

    def run(self, cores: int) -> None:
        """The engine frees Python's lock, so threads use every core."""
        parts = [(job, part) for job in self.jobs for part in range(job.parts)]
        if len(parts) == 1:
            self._work(*parts[0], after_block=self._report)
            return
        with ThreadPoolExecutor(cores) as pool:
            try:
                running = {pool.submit(self._work, job, part) for job, part in parts}
                while running:
                    finished, running = wait(running, _PROGRESS_SECONDS, FIRST_EXCEPTION)
                    for future in finished:
                        future.result()
                    self._report()
            finally:
                self.is_abandoned = True  # so that an error need not wait for the other parts

    def _report(self) -> None:
        done = sum(job.steps_done() for job in self.jobs)
        self.progress(done, sum(job.total_steps for job in self.jobs))

    def _work(self, job: Job, part: int, after_block: Callable[[], None] | None = None) -> None:
        while not self.signals and not self.is_abandoned:
            began = time.monotonic()
            try:
                if not job.advance(part):
                    return
            except BlowUpError as error:
                job.blow_ups[part] = error
                return
            if after_block:
                after_block()
            # A long block is worth saving even if another part has just saved.
            if time.monotonic() - min(began, self.last_save[job]) >= self.save_seconds:
                self.last_save[job] = time.monotonic()
                with self.save_lock:
                    job.save()


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def destination(output: PathLike | None, *, can_resume: bool = False) -> Iterator[Path]:
    """The output's path, or without one a file that lasts as long as this context."""
    if output is not None:
        yield Path(output)
        return
    with tempfile.TemporaryDirectory() as folder:
        try:
            yield Path(folder, "run.h5")
        except StoppedError:
            if can_resume:
                raise
            raise KeyboardInterrupt("stopped; only a run with an output can resume") from None
        except BlowUpError as error:
            if not can_resume:
                error.kept = None  # it goes with the folder
            raise
