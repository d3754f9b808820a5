"""`flow`."""

import logging
import math
import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from analysis.checks.findings import doubt, warn
from analysis.checks.thresholds import LARGEST_ERROR
from analysis.series import FEWEST_SAMPLES
from md_engine.baths import BATHS, Thermostat
from md_engine.potentials import Shift

from ..campaign.budget import Budget
from ..campaign.cost import require_runnable
from ..campaign.folder import Folder
from ..campaign.listed_drives import listed_drives
from ..campaign.listing import states_of
from ..campaign.many_states import pending, tell_cost
from ..campaign.task import Request, Task
from ..cluster.jobs import measure_states, show_jobs
from ..cluster.queue import Queue
from ..model.options.declaration import listed, whole
from ..model.options.simulating import FlowChoices
from ..model.point import Goal, Measured
from ..model.run import MAX_STEPS
from ..model.state import FluidState
from ..model.telling import without_choices
from ..results.result import plot_path
from ..results.row import Row
from ..results.simulation import Simulation
from ..results.study_settings import settings_text
from ..results.table import reduced_state
from ..results.views import FlowCurve, StateTable, Sweep, of_one_state
from ..running.driver import Progress, destination, quietly, usable_cores
from ..storage.answers import Answers
from ..storage.files import PathLike, UnavailableError, write_text

_DRY_RUNS = {"-n", "--dryrun", "--dry-run"}  # as Snakemake spells it
_SMALLEST_ERROR = 1e-4


def flow(
    *,
    rates: Any = None,
    strain_amplitude: Any = None,
    frequency: Any = None,
    linear: bool | None = None,
    error: float = 0.02,
    minutes: float | None = None,
    particles: float | None = None,
    density: Any = None,
    temperature: Any = None,
    pressure: Any = None,
    composition: Any = None,
    states: PathLike | None = None,
    phase: Literal["liquid", "vapour"] | None = None,
    tail: bool | None = None,
    sigma: Any = None,
    epsilon: Any = None,
    mass: Any = None,
    dimensions: float | None = None,
    potential: Any = None,
    cutoff: float | str | None = None,
    shift: Shift | None = None,
    from_: PathLike | Simulation | None = None,
    thermostat: Thermostat = "nose-hoover",
    dt: float | None = None,
    thermostat_time: float | None = None,
    sample_every: float | None = None,
    equilibration_steps: float | None = None,
    steps: float | None = None,
    tensor: bool | None = None,
    seed: float = 1,
    cores: float | None = None,
    profile: PathLike | None = None,
    snakemake: Sequence[str] | None = None,
    checkpoint_seconds: float = 10.0,
    force: bool = False,
    discard_runs: bool = False,
    dry_run: bool = False,
    plot: PathLike | None = None,
    output: PathLike | None = None,
    progress: Progress = quietly,
) -> FlowCurve | StateTable | Sweep:
    """A fluid's viscosity, normal stress differences and pressure against the shear rate.

    The same call resumes a study, and reuses its runs for more rates or a smaller error. With
    `states`, or a list of densities, temperatures or pressures, the result is a `StateTable`.
    Under oscillatory shear it is a `Sweep`, of G′ and G″.

    Args:
        rates: The shear rates, as numbers or as text such as "0,0.1,1". At 0, Green-Kubo is
            used. Without rates, the viscosity at rest comes from that or from weak shear, whichever
            is quicker.
        strain_amplitude, frequency: In place of rates, lists of γ₀ and ω for the strain γ₀ sin ωt.
            Every combination is measured.
        linear: Whether to add a run at rest to those, for the linear moduli. By default it is.
        error: The relative standard error that each viscosity, or each |G*|, is to reach.
        minutes: Stop after about this long, and report what there is.
        particles, density, temperature, dimensions, potential, cutoff, shift, from_: As for `md`.
            Without a `cutoff`, one is chosen for a formula. Without `particles`, a rate moves to a
            larger box if that gives another viscosity.
        pressure: In place of the density, which is then found at each rate.
        composition: Of a mixture of substances: a list of mole fractions of the first of two
            species, or of ratios such as "1:2:1".
        states: A table whose columns are options of the fluid, names in its formula, or labels.
        phase: Which to take, if a liquid and a vapour both have the pressure.
        tail: Whether the whole potential is meant, in bulk, and not the one that is cut off. By
            default it is with a pressure or physical units, unless a `shift` is given.
        sigma, epsilon, mass: σ in nm, ε/k_B in K and the mass in u. With them, states and results
            are in K, MPa, kg/m³, 1/s and mPa s, and a `potential` is needed. These three, the
            state and the `cutoff` may be texts with a unit, such as "1.2nm". For a mixture they
            list the species, as in "Ar=0.34,Kr=0.36" or a mapping, and may give a pair "Ar-Kr".
        thermostat: "nose-hoover", "isokinetic" or "configurational".
        dt, thermostat_time, sample_every, equilibration_steps, tensor: As for `md`. Those left out
            are chosen from a pilot run.
        steps: The length of each replica, whatever error that gives. By default, what it takes.
        seed: From which the seeds of all runs follow.
        cores: How many to use; by default all. The result does not depend on it.
        profile: Run each rate as a job of a cluster, through this Snakemake profile, such as
            "slurm". `cores` and `minutes` are then those of each job; the default is one core.
        snakemake: Any of Snakemake's own arguments, word by word, to go with `profile`.
        checkpoint_seconds, progress: As for `md`.
        force: Set aside the folder's runs of another fluid.
        discard_runs: Keep only the result of each finished state.
        dry_run: Run and write nothing, and say what it would cost.
        plot: A .png, .pdf or .svg file for the plot, besides the folder's flow.png.
        output: The folder for the runs, flow.csv, flow.png and settings.yaml. Without it, only the
            result is kept.
    """
    began, arguments = time.monotonic(), dict(locals())
    picture, words = plot_path(plot), [str(word) for word in listed(snakemake)]
    choices = FlowChoices.among(arguments).values()
    drives = listed_drives(rates, strain_amplitude, frequency, linear)
    given = {name: x for name, x in choices.items() if x is not None}
    # A length and a choice of components are those of Green-Kubo.
    may_shear = rates is None and frequency is None and not given.keys() & {"steps", "tensor"}
    goal = Goal(float(error), given, may_shear=may_shear)
    request = Request(drives, goal, tail, keeps_runs=not discard_runs)
    workers = whole("cores", (1 if profile else usable_cores()) if cores is None else cores)
    _check(error, minutes, workers, thermostat, goal.given)
    _check_cluster(profile, words, output)
    rows = states_of(arguments, whole("seed", seed))
    if phase and all(x.pressure is None for x in rows):
        raise ValueError("--phase needs --pressure")
    if any(x.substance for x in rows):
        logging.getLogger(__name__).info(f"in reduced units, {reduced_state(rows)}")
    seconds, queue = 60 * (minutes or math.inf), None
    dry_run = dry_run or bool(_DRY_RUNS & set(words))
    if profile:
        words = ["--profile", str(profile), *words, *["--dry-run"] * dry_run]
        queue = Queue(words, workers, seconds, checkpoint_seconds, progress)
    with destination(output) as path:
        run = _Run(Folder(path), rows, request, bool(states) or len(rows) > 1, output is not None)
        if dry_run:
            result = run.previewed(queue, force)
        else:
            budget = Budget(workers, began + seconds, checkpoint_seconds)
            result = run.completed(budget, queue, progress, force)
        if picture and not dry_run:
            result.try_to_plot(picture)
    return result


class _Run:
    """One command's work in its folder, from the claim to the files that it leaves."""

    def __init__(
        self,
        folder: Folder,
        states: list[FluidState],
        request: Request,
        is_table: bool,
        is_kept: bool,
    ) -> None:
        self.folder, self.states, self.request = folder, states, request
        self.is_table, self.is_kept = is_table, is_kept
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
        tell_cost(waiting, len(tasks), keeps_runs=self.request.keeps_runs)
        if queue:
            with TemporaryDirectory() as scratch:
                show_jobs(waiting, queue, Path(scratch))
        return self._result(tasks, preview=True)

    def completed(
        self, budget: Budget, queue: Queue | None, progress: Progress, force: bool
    ) -> FlowCurve | StateTable | Sweep:
        keeps_runs = self.request.keeps_runs
        with self.folder.locked():
            waiting = pending(tasks := self._claim(force, writes=True))
            if self.is_table:
                tell_cost(waiting, len(tasks), keeps_runs=keeps_runs)
            measure_states(
                waiting, self.folder.path, budget, queue, progress, keeps_runs=keeps_runs
            )
            for task in () if keeps_runs else tasks:
                Answers(task).discard_runs()
            result = self._result(tasks)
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

    def _publish(self, result: FlowCurve | StateTable | Sweep, task: Task) -> None:
        self.folder.publish("flow.csv", result.write_csv)
        self.folder.publish("flow.png", result.try_to_plot)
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


def _check_cluster(profile: PathLike | None, words: list[str], output: PathLike | None) -> None:
    if words and not profile:
        raise ValueError(
            f"{words[0]!r} belongs to no option. Write lists with commas and no spaces; "
            "Snakemake's own arguments need --profile"
        )
    if profile and output is None:
        raise ValueError("--profile needs an output folder that the cluster's nodes share")


def _check(
    error: float, minutes: float | None, cores: int, thermostat: str, given: dict[str, Any]
) -> None:
    if not _SMALLEST_ERROR <= error <= LARGEST_ERROR:
        raise ValueError(
            f"--error must lie between {_SMALLEST_ERROR:g} and {LARGEST_ERROR:g}, not {error:g}; "
            "it is relative, so 0.02 means 2%"
        )
    if minutes is not None and not minutes > 0:
        raise ValueError(f"--minutes must be positive, not {minutes:g}")
    if not cores:
        raise ValueError("--cores must be at least 1")
    if thermostat in BATHS and not BATHS[thermostat].has_steady_state:
        raise ValueError("without a thermostat a sheared fluid has no steady state")
    for name in ("dt", "thermostat_time", "sample_every", "steps"):
        if not 0 < given.get(name, 1) < math.inf:
            raise ValueError(f"{FlowChoices.options()[name].flag} must be positive and finite")
    fewest = given.get("sample_every", FEWEST_SAMPLES)
    if not fewest <= given.get("steps", fewest) <= MAX_STEPS:
        raise ValueError(
            f"--steps must lie between {fewest} and {MAX_STEPS:.0e}, not {given['steps']}"
        )
