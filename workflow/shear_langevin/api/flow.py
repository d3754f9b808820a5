"""`flow`."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from analysis.checks.thresholds import LARGEST_ERROR
from analysis.series import FEWEST_SAMPLES
from md_engine.baths import BATHS, Thermostat
from md_engine.potentials import Shift

from ..campaign.budget import Budget
from ..campaign.folder import Folder
from ..campaign.for_law import SKEWNESS_ERROR, with_rest
from ..campaign.listed_drives import listed_drives
from ..campaign.listing import states_of
from ..campaign.task import Request
from ..cluster.queue import Queue
from ..conducting.flow import FlowRun
from ..model.options.declaration import listed, whole
from ..model.options.simulating import FlowChoices
from ..model.point import Goal
from ..model.run import MAX_STEPS
from ..model.substance import SUBSTANCE
from ..results.provenance import as_word, command_of
from ..results.result import plot_path
from ..results.simulation import Simulation
from ..results.table import reduced_state
from ..results.views import FlowCurve, StateTable, Sweep
from ..running.driver import Progress, destination, quietly, usable_cores
from ..storage.files import PathLike

_DRY_RUNS = {"-n", "--dryrun", "--dry-run"}  # as Snakemake spells it
_SMALLEST_ERROR = 1e-4


def flow(
    *,
    rates: Any = None,
    strain_amplitude: Any = None,
    frequency: Any = None,
    linear: bool | None = None,
    langevin: bool = False,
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
        langevin: Also run each rate until its skewness is known to 0.01, and fit a Langevin model
            for all rates, which is the result's `law`. Without `rates`, they are chosen for it.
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
        output: The folder for the runs, flow.csv, flow.png, report.html and settings.yaml.
            Without it, only the result is kept.
    """
    began, arguments = time.monotonic(), dict(locals())
    picture, words = plot_path(plot), [str(word) for word in listed(snakemake)]
    choices = FlowChoices.among(arguments).values()
    drives = listed_drives(rates, strain_amplitude, frequency, linear)
    given = {name: x for name, x in choices.items() if x is not None}
    # A length and a choice of components are those of Green-Kubo.
    may_shear = rates is None and frequency is None and not given.keys() & {"steps", "tensor"}
    goal = Goal(float(error), given, may_shear=may_shear)
    if langevin:
        goal = Goal(float(error), given, skewness_error=SKEWNESS_ERROR)
        if discard_runs:
            raise ValueError("--langevin needs the runs, so leave --discard-runs out")
    workers = whole("cores", (1 if profile else usable_cores()) if cores is None else cores)
    _check(error, minutes, workers, thermostat, goal.given)
    _check_cluster(profile, words, output)
    rows = states_of(arguments, whole("seed", seed))
    if any(x.composition for x in rows):
        species = {x: as_word(x, arguments[x]) for x in SUBSTANCE}
        rows = [replace(x, species=species) for x in rows]
    is_table = bool(states) or len(rows) > 1
    chooses_rates = langevin and rates is None and frequency is None and not is_table
    if langevin and not chooses_rates:
        drives = listed_drives(with_rest(drives), None, None, None)
    request = Request(drives, goal, tail, keeps_runs=not discard_runs)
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
        command = command_of(arguments, flow.__kwdefaults__ or {})
        run = FlowRun(Folder(path), rows, request, is_table, output is not None, command)
        if dry_run:
            result = run.previewed(queue, force)
        else:
            budget = Budget(workers, began + seconds, checkpoint_seconds)
            if chooses_rates:
                run = run.with_rates_for_law(budget, queue, progress, force)
            result = run.completed(budget, queue, progress, force)
        if picture and not dry_run:
            result.try_to_plot(picture)
    return result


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
