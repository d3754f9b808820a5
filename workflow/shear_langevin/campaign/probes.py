"""Short runs that measure only a fluid's pressure, in boxes and with cut-offs of their own."""

import math
import shutil
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from analysis import Series
from md_engine import BlowUpError, Parameters, initial_state
from md_engine.drives import Drive, Rest

from ..model.options.jobs import job_seed
from ..model.options.simulating import FluidOptions
from ..model.point import Goal
from ..model.run import Run
from ..model.telling import without_choices
from ..running.md_checks import has_separated, order_peak
from ..running.start import set_up
from ..storage.notebook import Notebook
from .budget import Budget
from .cutoff import dilute, with_box, with_reach
from .jobs import Stretch, run_stretch
from .pilot import driven_pilot, pilot_at_rest
from .tail import Tail, tail_of
from .task import Task
from .trial import SAMPLE_STEPS, THERMOSTAT_STEPS, Simulate, require_measurable, rough_step
from .virial import Virial

_STRIDE = 7  # steps between records of the pressure
_ATTEMPTS = 4
_ROUGH = 0.05  # the error of the pilot that guides a search, so that it serves any goal


@dataclass(frozen=True)
class Sample:
    """A `fluid` for a probe, and its `tail` if the whole potential is meant."""

    fluid: Parameters
    tail: Tail | None


@dataclass(frozen=True)
class Probe:
    """The pressure and the energy of a particle, with their tails and their noise."""

    density: float
    pressure: float
    error: float
    energy: float
    energy_error: float
    order_peak: float
    has_separated: float


@dataclass(frozen=True)
class Guide:
    """What a pilot shows of a state: its step, the time it needs to settle, and its viscosity.

    `work` is that of measuring the viscosity, in particle-steps, times the error squared.
    """

    dt: float
    settling: float
    viscosity: float
    work: float


class Probes:
    """Those of one state's fluid at any density. Each is made once, and then looked up."""

    def __init__(self, task: Task, budget: Budget, notebook: Notebook | None = None) -> None:
        self.task, self.budget, self.notebook = task, budget, notebook or Notebook(task.folder)
        self._options = replace(task.state.options, particles=None)

    def changed(self, **options: Any) -> "Probes":
        """Make the probes of another temperature or potential, which share this notebook."""
        state = self.task.state
        other = replace(state, options=replace(state.options, **options), content="")
        return Probes(replace(self.task, state=other), self.budget, self.notebook)

    @cached_property
    def virial(self) -> Virial:
        with without_choices():
            gas = dilute(self._options)
        return Virial(gas, self._tail(self._options, gas))

    def _tail(self, options: FluidOptions, fluid: Parameters) -> Tail | None:
        return tail_of(options, fluid) if self.task.has_whole_potential else None

    def sample(self, density: float, particles: int, reach: float = 0.0) -> Sample:
        """Set up at least so many `particles`. With a tail, the cut-off is at least the `reach`."""
        with without_choices():
            options = with_box(replace(self._options, density=density))
            if self.virial.tail and reach > self.virial.fluid.potential.reach:
                options = with_reach(options, self.virial.fluid, reach)
            count = self.task.state.whole(max(particles, options.particles or 0))
            fluid = set_up(options := replace(options, particles=count), 0, None)[0]
        return Sample(fluid, self._tail(options, fluid))

    def own_sample(self, density: float) -> Sample:
        """Set up the very box in which the viscosity is measured."""
        with without_choices():
            fluid = set_up(options := self.task.options_at(density), 0, None)[0]
        return Sample(fluid, self._tail(options, fluid))

    def _recall(self, content: list[Any], make: Callable[[Simulate], dict[str, Any]]) -> Any:
        def made(key: str) -> dict[str, Any]:
            folder = self.task.folder / ".search" / key
            with without_choices():
                found = make(partial(run_stretch, folder=folder, budget=self.budget))
            shutil.rmtree(folder, ignore_errors=True)
            return found

        return self.notebook.recall([self.task.state.seed, *content], made)

    def tidy(self) -> None:
        with suppress(OSError):  # a search that was stopped keeps its checkpoints
            (self.task.folder / ".search").rmdir()

    def rough_step(self, fluid: Parameters) -> float:
        def make(simulate: Simulate) -> dict[str, float]:
            start = initial_state(fluid, seed=self.task.state.seed)
            return {"dt": rough_step(simulate, fluid, start)}

        return float(self._recall(["step", fluid.to_dict()], make)["dt"])

    def guide(self, density: float, drive: Drive) -> Guide:
        fluid, goal = self.sample(density, 0).fluid, Goal(_ROUGH, {})
        require_measurable(fluid, drive)

        def make(simulate: Simulate) -> dict[str, float]:
            start = initial_state(fluid, seed=self.task.state.seed)
            pilot = pilot_at_rest(simulate, fluid, start, goal, may_be_brief=not drive.is_at_rest)
            steps = pilot.needed_steps
            if not drive.is_at_rest:
                driven = replace(fluid, **drive.options, dt=fluid.dt / max(1, drive.limiting_rate))
                pilot = driven_pilot(simulate, driven, start, goal, pilot)
                steps = min(steps, pilot.needed_steps)
            dt, work = pilot.chosen["dt"], steps * fluid.particles * fluid.cost * _ROUGH**2
            settling = pilot.chosen["equilibration_steps"] * dt
            return vars(Guide(dt, settling, abs(pilot.viscosity), work))

        return Guide(**self._recall(["guide", fluid.to_dict(), drive.options], make))

    def measure(
        self,
        samples: Iterable[Sample],
        dt: float,
        equilibration_steps: int,
        steps: int,
        drive: Drive | None = None,
    ) -> list[Probe]:
        """Probe each sample, side by side as far as there are cores."""
        probe = partial(self._probe, dt, equilibration_steps, steps, drive or Rest())
        with ThreadPoolExecutor(self.budget.cores) as pool:
            return list(pool.map(probe, samples))

    def _probe(self, dt: float, settling: int, steps: int, drive: Drive, sample: Sample) -> Probe:
        fluid, tail = sample.fluid, sample.tail

        def make(simulate: Simulate) -> dict[str, float]:
            seed = job_seed("probe", self.task.state.seed, fluid.density, steps)
            start = initial_state(fluid, seed=seed)
            for finer in (2**k for k in range(_ATTEMPTS)):
                run = _run(fluid, drive, dt / finer, settling * finer, steps * finer)
                try:
                    return _averages(simulate(replace(run, start=start)), run.parameters)
                except BlowUpError as error:
                    failure = error
            raise ValueError(str(failure))

        found = self._recall([fluid.to_dict(), drive.options, dt, settling, steps], make)
        # The box as a whole does not move, so it lacks the kinetic pressure of one particle.
        added = fluid.temperature / fluid.volume * self.task.is_bulk
        pressure = found["pressure"] + added + (tail.pressure if tail else 0)
        energy = found["energy"] + (tail.energy if tail else 0)
        return Probe(fluid.density, **found | {"pressure": pressure, "energy": energy})


def _run(fluid: Parameters, drive: Drive, dt: float, settling: int, steps: int) -> Run:
    if drive.period:  # the pressure swings too, so its mean needs whole periods
        steps = round(math.ceil(steps * dt / drive.period) * drive.period / dt)
    return Run(
        parameters=replace(fluid, **drive.options, dt=dt, thermostat_time=THERMOSTAT_STEPS * dt),
        steps=int(steps),
        equilibration_steps=int(settling),
        sample_every=SAMPLE_STEPS if drive.period else int(steps),
        thermo_every=_STRIDE,
    )


def _averages(stretch: Stretch, fluid: Parameters) -> dict[str, float]:
    def mean(values: np.ndarray) -> tuple[float, float]:
        # The thermostat pins the mean temperature, so what swings with that averages out.
        swing = stretch.temperature - stretch.temperature.mean()
        if swing.std() > 1e-6 * fluid.temperature and not fluid.bath.moves_positions:
            values = values - swing * (swing @ values) / (swing @ swing)
        if np.ptp(values) <= 1e-12 * abs(values.mean()):  # no two particles met
            return float(values.mean()), 0.0
        return float(values.mean()), float(Series(values, quiet=True).cumulants[0].error)

    means = *mean(stretch.pressure), *mean(stretch.potential_energy / fluid.particles)
    found = dict(zip(("pressure", "error", "energy", "energy_error"), means, strict=True))
    # So short a run sees only the start of a separation.
    found["has_separated"] = has_separated(fluid, stretch.state, share=0.5)
    return found | {"order_peak": order_peak(fluid, stretch.state)}
