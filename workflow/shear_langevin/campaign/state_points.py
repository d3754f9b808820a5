"""Measure one state under each of its drives, and store the answers."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from analysis import Estimate, propagate
from analysis.checks.findings import Finding, Findings, doubt
from analysis.green_kubo.moduli import interpolated
from md_engine import LennardJones
from md_engine.drives import Drive, Rest

from ..measuring.checks import is_not_one_phase
from ..measuring.moduli import LinearModuli, linear_moduli_of
from ..model.options.simulating import FluidOptions
from ..model.point import Fluid, Goal, Measured, Point
from ..storage.answers import Answers
from ..storage.files import UnavailableError, exclusive
from ..storage.store import Store
from . import phases
from .budget import Budget, PausedError
from .comparing import Comparisons, Measure, Outcome
from .cutoff import cut_bias, lengthened
from .newtonian import Newtonian
from .pictures import illustrated
from .pressure import AtPressure, bulk_at, order_findings, with_bulk
from .probes import Probes
from .settling import failure_of, settle
from .tail import tail_of
from .task import Task


def measure_state(
    task: Task, budget: Budget, *, refine: bool = True, measure: Measure | None = None
) -> None:
    """Whatever is wrong with the state becomes the doubt of its answers, and is tried anew later.

    Without `refine`, each point gets only a first answer. `measure` takes the place of `settle`.
    """
    with exclusive(task.folder / "result.npz"):
        answers = Answers(task, repairs=True)
        if not (drives := answers.to_measure()):
            return
        work = _Measurement(
            task, budget, refine, measure or partial(settle, budget=budget, refine=refine)
        )
        try:
            found = work.points(drives)
        except UnavailableError:
            raise
        except (ValueError, ArithmeticError) as error:
            found = dict.fromkeys(drives, Measured(findings=(failure_of(error),)))
        answers.add(found)


class _Measurement:
    def __init__(self, task: Task, budget: Budget, refine: bool, measure: Measure) -> None:
        self.task, self.budget, self.refine, self._measure = task, budget, refine, measure
        self.is_finished, self.probes = refine, Probes(task, budget)

    def points(self, drives: list[Drive]) -> dict[Drive, Measured]:
        if (pressure := self.task.state.pressure) is None:
            measured = self._of_density(drives)
        else:
            measured = [self._of_pressure(drive, pressure) for drive in drives]
        self.probes.tidy()
        found = dict(zip(drives, measured, strict=True))
        at_rest = found.get(Rest(), Measured()).files
        if any(x.period for x in drives) and (linear := linear_moduli_of(at_rest)):
            found = {drive: _beside_linear(x, drive, linear) for drive, x in found.items()}
        return {drive: replace(x, is_settled=self._is_final(x)) for drive, x in found.items()}

    def _is_final(self, found: Measured) -> bool:
        has_failed = not found.files or any(x.name == "no_viscosity" for x in found.findings)
        return found.is_settled and self.is_finished and not has_failed

    def _followed(self, points: list[Point], goal: Goal, store: Store) -> list[Measured]:
        """Measure, and note whether any point is unfinished, even one that is only compared."""
        found = self._measure(points, goal, store)
        self.is_finished &= all(x.is_settled for x in found)
        return found

    def _compared(
        self, options: FluidOptions, fluid: Fluid, drives: list[Drive], folder: Path, goal: Goal
    ) -> list[Measured]:
        tests = self._comparisons(options, fluid, folder, goal)
        points = [Point(fluid, drive) for drive in drives]
        if goal.may_shear:
            outcomes = [*map(Newtonian(tests, self.budget).outcome, points)]
        else:
            outcomes = tests.tested(points)
        return [_with_state(illustrated(x), options) for x in outcomes]

    def _comparisons(
        self, options: FluidOptions, fluid: Fluid, folder: Path, goal: Goal
    ) -> Comparisons:
        may_move, store = self.task.state.options.particles is None, Store(folder).claim(fluid)
        bias, parameters = None, fluid.parameters
        if self.task.adds_tail and isinstance(parameters.potential, LennardJones):
            bias = cut_bias(parameters, tail) if (tail := tail_of(options, parameters)) else None
        longer = partial(lengthened, options)
        return Comparisons(
            self._followed, goal, store, may_move, longer, bias, self.task.goal.error
        )

    def _of_density(self, drives: list[Drive]) -> list[Measured]:
        task, fluid = self.task, self.task.fluid
        try:
            # A starting file may hold any structure on purpose.
            phase = () if fluid.start else phases.at_density(self.probes, fluid.parameters.density)
        except PausedError:
            self.is_finished, phase = False, (_unfinished("check of the phase"),)
        if is_not_one_phase(phase):
            store = Store(task.folder).claim(fluid)
            for drive in drives:  # so that any earlier runs are doubted too
                store.keep_comparisons(Point(fluid, drive), phase, 0)
            return [_adding(Measured(), drive, phase) for drive in drives]
        measured = self._compared(task.options, fluid, drives, task.folder, task.goal)
        if task.is_bulk and not fluid.start:
            measured = [*map(self._with_bulk_pressure, drives, measured)]
        return [_adding(x, drive, phase) for drive, x in zip(drives, measured, strict=True)]

    def _with_bulk_pressure(self, drive: Drive, found: Measured) -> Measured:
        bulk = None
        findings: Findings = ()
        if found.viscosity and not is_not_one_phase(found.findings):
            try:
                bulk = bulk_at(self.probes, drive, self.task.fluid.parameters.density)
                findings = order_findings(bulk)
            except PausedError:
                self.is_finished, findings = False, (_unfinished("measurement of the pressure"),)
        found = with_bulk(found, bulk, self.task.adds_tail, is_at_density=True)
        return _adding(found, drive, findings)

    def _of_pressure(self, drive: Drive, pressure: float) -> Measured:
        def measure(density: float, folder: Path, goal: Goal, is_compared: bool) -> Measured:
            fluid = self.task.fluid_of(options := self.task.options_at(density), folder)
            if is_compared:
                return self._compared(options, fluid, [drive], folder, goal)[0]
            tests = self._comparisons(options, fluid, folder, goal)
            if goal.may_shear:
                tests = replace(tests, tests_size=False, cut_bias=0.0)
                return Newtonian(tests, self.budget).outcome(Point(fluid, drive)).found
            return self._followed([Point(fluid, drive)], goal, tests.store)[0]

        try:
            start = phases.at_pressure(self.probes, pressure, self.task.state.phase)
            found = Measured()
            if not is_not_one_phase(start.findings):
                work = AtPressure(self.probes, drive, measure, self.refine)
                found = work.measured(start)
                self.is_finished &= work.is_finished
            return _adding(found, drive, start.findings)
        except PausedError:
            return _adding(Measured(), drive, (_unfinished("search for the density"),))
        except ValueError as failure:
            return _adding(Measured(), drive, (failure_of(failure),))


def _unfinished(work: str) -> Finding:
    return doubt(
        "short_of_error", f"the {work} is unfinished, and the same command goes on with it"
    )


def _adding(found: Measured, drive: Drive, findings: Findings) -> Measured:
    added = (x.after(f"at {drive.label},") for x in findings)
    return replace(found, findings=(*found.findings, *added))


def _with_state(outcome: Outcome, options: FluidOptions) -> Measured:
    """Add the density, and the pressure and the energy with their tails."""
    fluid, found = outcome.point.fluid.parameters, outcome.found
    added = {"density": Estimate.independent(fluid.density, 0.0)}
    if tail := tail_of(options, fluid):
        for name, beyond in (("pressure", tail.pressure), ("potential_energy", tail.energy)):
            if plain := found.estimates.get(name):
                added[f"{name}_with_tail"] = plain + beyond
    return replace(found, estimates=found.estimates | added)


def _beside_linear(found: Measured, drive: Drive, linear: LinearModuli) -> Measured:
    frequency = drive.options.get("frequency")
    if not frequency or not (at := interpolated(linear, frequency)):
        return found
    added = {"linear_storage": at[0], "linear_loss": at[1]}
    if found.viscosity:
        added["over_linear"] = found.viscosity * frequency / propagate(np.hypot, *at)
    return replace(found, estimates=found.estimates | added)
