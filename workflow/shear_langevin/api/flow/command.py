"""`flow`."""

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.checks.findings import warn
from analysis.checks.thresholds import LARGEST_ERROR
from md_engine.parameters import Thermostat
from md_engine.potentials import Shift

from ...options.declaration import whole
from ...options.simulating import FlowChoices, FluidOptions, MDOptions, SavingOptions
from ...storage.files import exclusive, write_text
from ...storage.fluid import FLUID
from ...storage.md_file import Run
from ..inputs import PathLike
from ..result import plot_path
from ..running.driver import Progress, destination, quietly, usable_cores
from ..running.start import set_up
from ..simulation import Simulation
from .folder import PRODUCTS, Folder
from .result import FlowCurve
from .rounds import Rounds
from .runs import Runner
from .settings import common_choices, settings_text

_MOST_RATES = 50  # each of their runs holds two locks open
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
        thermostat: "nose-hoover" or "isokinetic".
        dt, thermostat_time, sample_every, equilibration_steps, tensor: As for `md`. Those left out
            are chosen from a pilot run.
        steps: The length of each replica, whatever error that gives. By default, what it takes.
        seed: From which the seeds of all runs follow.
        cores: How many to use; by default all. The result does not depend on it.
        checkpoint_seconds, progress: As for `md`.
        force: Set aside the folder's runs of another fluid.
        plot: A .png, .pdf or .svg file for the plot, besides the folder's flow.png.
        output: The folder for the runs, flow.csv, flow.png and settings.yaml. Without it, only the
            result is kept.
    """
    began, arguments = time.monotonic(), dict(locals())
    picture, listed, seed = plot_path(plot), _listed_rates(rates), whole("seed", seed)
    choices = FlowChoices.among(arguments).values()
    given = {name: x for name, x in choices.items() if x is not None}
    workers = usable_cores() if cores is None else whole("cores", cores)
    _check(error, minutes, workers, thermostat, given)
    options = FluidOptions.among({k: x for k, x in arguments.items() if k not in choices})
    earlier = sorted(Path(output).glob("rate*/replica0.h5")) if output else []
    fluid, start = set_up(options, seed, earlier[0] if earlier else None)
    if "dt" in given:  # refused now, and not after the pilot
        fastest, damping = max(listed, key=abs), given.get("thermostat_time", 2 * given["dt"])
        replace(fluid, shear_rate=fastest, dt=given["dt"], thermostat_time=damping)
    runner = Runner(
        fluid,
        start,
        seed,
        cores=workers,
        deadline=began + 60 * (minutes or math.inf),
        saving=SavingOptions(checkpoint_seconds=checkpoint_seconds),
        progress=progress,
    )
    identity = Run(steps=MDOptions.sample_every, seed=seed, parameters=fluid, start=start).identity
    shared = {name: identity[name] for name in (*FLUID, "start", "seed")}
    with destination(output) as path:
        folder = Folder(path)
        with exclusive(folder.record):
            folder.claim(shared, fluid.potential.title, force)
            points = Rounds(runner, folder, float(error), given).complete(listed)
            if output is None:
                points = [replace(x, files=[]) for x in points]
            curve = FlowCurve(
                points, error, common_choices(points), None if output is None else path
            )
            if output is not None:
                table, figure, settings = (path / name for name in PRODUCTS)
                write_text(table, curve.to_frame().to_csv(index=False, float_format="%.10g"))
                curve.plot(figure)
                if any(x.shear_rate and x.files for x in points):  # the workflow needs a shear
                    write_text(settings, settings_text(fluid, options, seed, points))
    # `load` has warned of what the run files state, and the result shows the doubts.
    warn(x for x in curve.findings if x.name == "short_of_error" or not x.is_doubt)
    if picture:
        curve.plot(picture)
    return curve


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
