"""Measure one state under each of its drives, and store the answers."""

import shutil
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

from analysis import Estimate, propagate
from analysis.checks.findings import doubt, is_trusted
from analysis.green_kubo.moduli import interpolated
from md_engine import Parameters
from md_engine.drives import Drive, Rest

from ..measuring.moduli import LinearModuli, linear_moduli_of
from ..model.options.simulating import FluidOptions
from ..model.point import Fluid, Goal, Measured, Point, name_of
from ..running.start import set_up
from ..storage import estimates, records
from ..storage.answers import Answers
from ..storage.files import UnavailableError, exclusive
from ..storage.store import Store
from .budget import Budget, PausedError
from .comparing import Comparisons, Measure, Outcome
from .cutoff import dilute, lengthened
from .jobs import run_stretch
from .pictures import illustrated
from .pressure import Isotherm, Miss, Root
from .settling import failure_of, settle
from .tail import tail_of
from .task import Task
from .trial import require_measurable

_DENSITY_SHARE = 0.004  # of the viscosity, that the density's error may change it by
_MOST_CORRECTIONS = 2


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
        self.is_finished = refine

    def points(self, drives: list[Drive]) -> dict[Drive, Measured]:
        task = self.task
        if (pressure := task.state.pressure) is None:
            measured = self._at_density(task.options, task.fluid, drives, task.folder)
        else:
            measured = [self._at_pressure(drive, pressure) for drive in drives]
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

    def _at_density(
        self, options: FluidOptions, fluid: Fluid, drives: list[Drive], folder: Path
    ) -> list[Measured]:
        may_move, store = self.task.state.options.particles is None, Store(folder).claim(fluid)
        longer = partial(lengthened, options)
        tests = Comparisons(self._followed, self.task.goal, store, may_move, longer)
        outcomes = tests.tested([Point(fluid, drive) for drive in drives])
        return [_with_state(illustrated(x), options) for x in outcomes]

    @property
    def _wants_tail(self) -> bool:
        """A shift says that the cut potential is the model."""
        task = self.task
        return task.state.options.shift is None if task.tail is None else task.tail

    def _fluid_at(self, drive: Drive, density: float) -> tuple[Parameters, float]:
        """Return a fluid for the search, and what its tail adds to the pressure."""
        options = self.task.options_at(density)
        fluid = set_up(options, 0, None)[0]
        require_measurable(fluid, drive)
        # As for a pilot, this step only keeps the strain of a step within bounds.
        fluid = replace(fluid, **drive.options, dt=fluid.dt / max(1, drive.limiting_rate))
        tail = tail_of(options, fluid) if self._wants_tail else None
        return fluid, tail.pressure if tail else 0.0

    def _root(self, drive: Drive, target: float, folder: Path) -> Root:
        state, path = self.task.state, folder / "density.npz"
        tolerance = min(_DENSITY_SHARE, self.task.goal.error / 3)
        try:
            stored = estimates.load(path)
            if stored["tolerance"] <= 2 * tolerance and stored.get("state", state.key) == state.key:
                return Root(**stored["root"])
        except (FileNotFoundError, *records.DAMAGE):
            pass  # it follows from the seed
        simulate = partial(run_stretch, folder=folder / ".search", budget=self.budget)
        isotherm = Isotherm(partial(self._fluid_at, drive), simulate, state.seed)
        root = isotherm.root(target, state.phase, tolerance, dilute(state.options))
        estimates.save(path, {"state": state.key, "tolerance": tolerance, "root": asdict(root)})
        shutil.rmtree(folder / ".search")
        return root

    def _at_pressure(self, drive: Drive, target: float) -> Measured:
        folder = self.task.folder / f"at_{name_of(drive)}{'' if self._wants_tail else '_no_tail'}"
        where = f"at {drive.label},"
        try:
            root = self._root(drive, target, folder)
        except PausedError:
            text = "the search for the density is unfinished, and the same command goes on with it"
            return Measured(findings=(doubt("short_of_error", text).after(where),))
        except ValueError as failure:
            return Measured(findings=(failure_of(failure).after(where),))
        density = root.density
        for corrections in range(_MOST_CORRECTIONS + 1):
            options, place = self.task.options_at(density), folder / f"density{density:.5g}"
            fluid = self.task.fluid_of(options, place)
            (found,) = self._at_density(options, fluid, [drive], place)
            if not (known := Miss.of(found, fluid.parameters, target, root, self._wants_tail)):
                return found
            miss = known
            is_off = miss.exceeds(self.task.goal.error / 2)
            if not is_off or not is_trusted(found.findings) or corrections == _MOST_CORRECTIONS:
                break
            if not self.refine or self.budget.is_spent:
                self.is_finished = False
                break
            density = float(f"{density + np.clip(miss.shift, -density / 10, density / 10):.5g}")
        findings = [x.after(where) for x in miss.findings(root, is_off)]
        estimated = found.estimates | {"density": Estimate.independent(density, miss.error)}
        found = replace(found, estimates=estimated, findings=(*found.findings, *findings))
        return found.widened(miss.share)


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
