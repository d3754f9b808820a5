"""A point's replicas and the stretches of its pilot, as jobs of the driver within a budget."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.core.estimate import Floats
from md_engine import BlowUpError, State

from ..model.run import Run
from ..readers.series.columns import diagonal_weights
from ..running.driver import drive, quietly
from ..running.md_checks import order_peak
from ..running.md_job import MDJob
from .budget import Budget, PausedError


class _SharingJob(MDJob):
    """A run that takes its turns on the budget's cores, until it `should_end`."""

    is_quiet = True

    def __init__(self, run: Run, output: Path, budget: Budget) -> None:
        super().__init__(run, output)
        self.budget, self.step = budget, 0

    def should_end(self) -> bool:
        return self.budget.is_spent

    def advance(self, part: int) -> bool:
        return not self.should_end() and self.budget.on_a_core(self._block, part)

    def _block(self, part: int) -> bool:
        step = self.state.step
        goes_on = not self.should_end() and super().advance(part)
        self.step = self.state.step
        self.budget.count(self.step - step)
        return goes_on


class Replica(_SharingJob):
    """A point's run, which may end early after `first_steps` if it orders or is past `until`.

    With `is_first_look` it goes no further than those steps. `stored` is the length of its file.
    """

    def __init__(
        self,
        run: Run,
        output: Path,
        budget: Budget,
        *,
        stored: int,
        first_steps: int,
        until: float,
        is_first_look: bool,
    ) -> None:
        super().__init__(run, output, budget)
        self.stored, self.first_steps, self.until = stored, first_steps, until
        self.is_first_look = is_first_look

    def resume(self, force: bool) -> bool:
        is_unfinished = not self.budget.is_spent and super().resume(force)
        if is_unfinished and self.is_first_look:
            self._shorten(max(self.first_steps, self.state.step))
        return is_unfinished

    def should_end(self) -> bool:
        has_reason = self.checkpoint.order_peak > 0 or time.monotonic() > self.until
        return super().should_end() or (has_reason and self.state.step >= self.first_steps)

    def finish(self) -> None:
        step, checkpoint = self.state.step, self.checkpoint
        if step >= self.run.steps:
            super().finish()
        elif step == self.stored > 0:
            checkpoint.clear()
        elif step < self.first_steps or self.budget.is_stopped:
            self.save()
        else:
            self._shorten(step)
            checkpoint.order_peak = checkpoint.order_peak or order_peak(
                self.run.parameters, self.state
            )
            super().finish()

    def _shorten(self, steps: int) -> None:
        self.run = replace(self.run, steps=min(self.run.steps, steps))


@dataclass(frozen=True)
class Stretch:
    """A part of a pilot or of a search. `stresses` has a row for each recorded shear component."""

    state: State
    stresses: Floats
    conserved: Floats
    potential_energy: Floats
    pressure: Floats
    temperature: Floats


class _StretchJob(_SharingJob):
    """A run that leaves only its checkpoint, which is all that a pilot needs to retrace its way."""

    def finish(self) -> None:
        self.save()

    def keep(self, error: BlowUpError) -> None:
        self.checkpoint.clear()

    def stretch(self) -> Stretch:
        run, dimensions = self.run, self.run.parameters.dimensions

        def read(stream: str, every: int) -> np.ndarray:
            return np.concatenate(list(self.checkpoint.read(stream, run.steps // every)))

        stresses, thermo = [read("stress", run.sample_every)], read("thermo", run.thermo_every)
        if run.tensor:
            tensor = read("tensor", run.sample_every)
            stresses += [tensor["P_xz"], tensor["P_yz"]] if dimensions == 3 else []
            diagonal = [tensor[f"P_{axis}{axis}"] for axis in "xyz"[:dimensions]]
            stresses += list(np.array(diagonal_weights(dimensions)) @ diagonal)
        pressure = np.einsum("tii->t", thermo["pressure"][:, :dimensions, :dimensions]) / dimensions
        return Stretch(
            self.state,
            np.array(stresses),
            thermo["conserved"],
            thermo["potential_energy"],
            pressure,
            thermo["temperature"],
        )


def run_stretch(run: Run, *, folder: Path, budget: Budget) -> Stretch:
    """Run a stretch, unless it lies finished in the `folder` since a pilot was stopped."""
    if budget.is_spent:
        raise PausedError
    job = _StretchJob(run, folder / f"{run.spec.key}-{run.steps}", budget)
    drive([job], budget.saving, quietly)
    if job.state.step < run.steps:
        raise PausedError
    return job.stretch()
