"""`flow`."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from analysis.checks.findings import warn
from analysis.checks.thresholds import LARGEST_ERROR
from analysis.series import FEWEST_SAMPLES
from md_engine.parameters import Thermostat
from md_engine.potentials import Shift

from ...options.declaration import listed, whole
from ...options.simulating import FlowChoices, FluidOptions
from ...storage.files import exclusive, write_text
from ...storage.md_file import MAX_STEPS
from ..inputs import PathLike
from ..points.budget import Budget
from ..points.cluster import Submission
from ..points.comparing import Comparisons, Outcome
from ..points.drives import DRIVE_OPTIONS, drive_of
from ..points.pictures import illustrated
from ..points.point import Fluid, Goal, Measured, Point
from ..points.released import NAMES
from ..points.settling import settle
from ..points.store import Store
from ..result import plot_path
from ..running.driver import Progress, destination, quietly, usable_cores
from ..running.start import set_up
from ..simulation import Simulation
from .cutoff import lengthened, with_cutoff
from .result import FlowCurve, FlowPoint
from .settings import common_choices, settings_text

_say = logging.getLogger(__name__).info
_PRODUCTS = ("flow.csv", "flow.png", "settings.yaml")
_MOST_RATES = 50
_SMALLEST_ERROR = 1e-4


def flow(
    *,
    rates: Any,
    error: float = 0.02,
    minutes: float | None = None,
    particles: float | None = None,
    density: float | None = None,
    temperature: float | None = None,
    dimensions: float | None = None,
    potential: Any = None,
    cutoff: float | None = None,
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
    plot: PathLike | None = None,
    output: PathLike | None = None,
    progress: Progress = quietly,
) -> FlowCurve:
    """A fluid's viscosity, normal stress differences and pressure against the shear rate.

    The same call resumes a study, and reuses its runs for more rates or a smaller error.

    Args:
        rates: The shear rates, as numbers or as text such as "0,0.1,1". At 0, Green-Kubo is used.
        error: The relative standard error that each viscosity is to reach.
        minutes: Stop after about this long, and report what there is.
        particles, density, temperature, dimensions, potential, cutoff, shift, from_: As for `md`.
            Without a `cutoff`, one is chosen for a formula. Without `particles`, a rate moves to a
            larger box if that gives another viscosity.
        thermostat: "nose-hoover" or "isokinetic".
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
        plot: A .png, .pdf or .svg file for the plot, besides the folder's flow.png.
        output: The folder for the runs, flow.csv, flow.png and settings.yaml. Without it, only the
            result is kept.
    """
    began, arguments = time.monotonic(), dict(locals())
    picture, seed = plot_path(plot), whole("seed", seed)
    drives = [drive_of(arguments | {"shear_rate": x}) for x in _listed_rates(rates)]
    choices = FlowChoices.among(arguments).values()
    goal = Goal(float(error), {name: x for name, x in choices.items() if x is not None})
    workers = whole("cores", (1 if profile else usable_cores()) if cores is None else cores)
    words = [str(word) for word in listed(snakemake)]
    _check(error, minutes, workers, thermostat, goal.given)
    _check_cluster(profile, words, output)
    of_fluid = {k: x for k, x in arguments.items() if k not in {*choices, *DRIVE_OPTIONS}}
    earlier = sorted(Path(output).glob(f"{NAMES}/replica0.h5")) if output else []
    options = with_cutoff(FluidOptions.among(of_fluid))
    parameters, start = set_up(options, seed, next(iter(earlier), None))
    fluid = Fluid(parameters, start, seed)
    points = [Point(fluid, drive) for drive in drives]
    if dt:  # refused now, and not after the pilot
        for point in points:
            point.parameters(dt=dt, thermostat_time=thermostat_time or 2 * dt)
    seconds = 60 * (minutes or math.inf)
    budget, ran = Budget(workers, began + seconds, checkpoint_seconds), []

    def measure(points: list[Point], goal: Goal, store: Store) -> list[Measured]:
        if not profile:
            return settle(points, goal, store, budget, progress)
        jobs = Submission(points, goal, store, workers, seconds, checkpoint_seconds)
        found, has_run = jobs.settle(["--profile", str(profile), *words], progress)
        ran.append(has_run)
        return found

    with destination(output) as path, exclusive((store := Store(path)).record):
        store.claim(fluid, _PRODUCTS, force)
        if any(path.glob(f"{NAMES}/plan.json")):
            _say(f"resuming from the runs in {path}")
        elif not profile:
            _say("pilot runs, from which the settings are chosen")
        outcomes = Comparisons(
            measure, goal, store, particles is None, partial(lengthened, options)
        ).tested(points)
        rows = [_row(illustrated(x) if output else x, has_files=bool(output)) for x in outcomes]
        curve = FlowCurve(rows, error, common_choices(rows), None if output is None else path)
        if output is not None and all(ran):
            table, figure, settings = (path / name for name in _PRODUCTS)
            write_text(table, curve.to_frame().to_csv(index=False, float_format="%.10g"))
            curve.plot(figure)
            if any(x.shear_rate and x.files for x in rows):  # the workflow needs a shear
                options = replace(options, **drives[-1].options)
                write_text(settings, settings_text(parameters, options, seed, rows))
            else:
                settings.unlink(missing_ok=True)
    warn(curve.findings)
    if picture:
        curve.plot(picture)
    return curve


def _row(outcome: Outcome, *, has_files: bool) -> FlowPoint:
    point, x = outcome.point, outcome.found
    files, fluid = list(x.files) if has_files else [], point.fluid.parameters
    rate = point.drive.options["shear_rate"]
    return FlowPoint(rate, x.estimates, x.findings, x.chosen, x.reasons, files, fluid.particles)


def _check_cluster(profile: PathLike | None, words: list[str], output: PathLike | None) -> None:
    if words and not profile:
        raise ValueError(
            f"{words[0]!r} belongs to no option. Write lists with commas and no spaces; "
            "Snakemake's own arguments need --profile"
        )
    if profile and output is None:
        raise ValueError("--profile needs an output folder that the cluster's nodes share")


def _listed_rates(rates: Any) -> list[float]:
    """In rising order, and with twelve digits as in the names of their folders."""
    try:
        words = rates.split(",") if isinstance(rates, str) else np.ravel(rates)
        listed = sorted(float(f"{float(word):.12g}") + 0.0 for word in words)
    except (TypeError, ValueError):
        listed = []
    if not listed or not all(map(math.isfinite, listed)):
        raise ValueError(f"--rates must be numbers with commas, such as 0,0.1,1, not {rates!r:.60}")
    if len(listed) > _MOST_RATES:
        raise ValueError(f"--rates lists {len(listed):,} rates, and the limit is {_MOST_RATES}")
    if len(set(listed)) < len(listed):
        twice = max(listed, key=listed.count)
        raise ValueError(f"--rates lists {twice:g} twice; write decimals with a point")
    return listed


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
    if thermostat == "none":
        raise ValueError("without a thermostat a sheared fluid has no steady state")
    for name in ("dt", "thermostat_time", "sample_every", "steps"):
        if not 0 < given.get(name, 1) < math.inf:
            raise ValueError(f"{FlowChoices.options()[name].flag} must be positive and finite")
    fewest = given.get("sample_every", FEWEST_SAMPLES)
    if not fewest <= given.get("steps", fewest) <= MAX_STEPS:
        raise ValueError(
            f"--steps must lie between {fewest} and {MAX_STEPS:.0e}, not {given['steps']}"
        )
