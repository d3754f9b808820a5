"""`startup`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.checks.findings import warn
from md_engine.parameters import Parameters, Thermostat
from md_engine.potentials import Shift

from ..model.options.declaration import whole
from ..model.options.simulating import FluidOptions, SavingOptions, StartupOptions
from ..results.result import plot_path
from ..results.simulation import Simulation
from ..results.startup import Startup
from ..running.driver import Progress, destination, drive, quietly, usable_cores
from ..running.md_checks import slowness
from ..running.start import set_up
from ..running.startup_job import Campaign, StartupJob
from ..storage.files import PathLike, require_distinct
from ..storage.h5md import stored_parameters

_SHORTEST_SPACING = 0.25  # in time, about as long as the paper's fluid remembers its stress


def startup(
    *,
    particles: float | None = None,
    density: float | None = None,
    temperature: float | None = None,
    dimensions: float | None = None,
    potential: Any = None,
    cutoff: float | None = None,
    shift: Shift | None = None,
    from_: PathLike | Simulation | None = None,
    shear_rate: float,
    starts: float,
    steps: float,
    spacing: float | None = None,
    chains: float = 32,
    equilibration_steps: float = 20_000,
    dt: float = 0.001,
    seed: float = 1,
    thermostat: Thermostat = "nose-hoover",
    thermostat_time: float = 0.1,
    cores: float | None = None,
    checkpoint_seconds: float = 10.0,
    force: bool = False,
    plot: PathLike | None = None,
    output: PathLike | None = None,
    progress: Progress = quietly,
) -> Startup:
    """Switch the shear on in many states at rest: the TTCF viscosity and the transient theorem.

    The same call resumes a run, or extends it to more starts.

    Args:
        particles, density, temperature, dimensions, potential, cutoff, shift, from_: As for `md`.
        shear_rate: γ, of either sign, down to 1e-12.
        starts: How many states to draw. Each gives four trajectories.
        steps: The length of each trajectory.
        spacing: Steps at rest between starts. By default a quarter of `steps`, or about two
            collisions if that is longer: 0.25 in time, for a liquid with σ, ε and m near 1.
        chains: Independent runs at rest that share the starts. At most this many cores are used.
        equilibration_steps, dt, seed, thermostat, thermostat_time: As for `md`, for each chain.
        cores: How many to use; by default all. The result does not depend on it.
        checkpoint_seconds, force, progress: As for `md`.
        plot: A .png, .pdf or .svg file for the stress growth and the theorem.
        output: The HDF5 file to write. Without it the result is kept in memory.
    """
    picture = plot_path(plot)
    require_distinct(plot=picture, output=None if output is None else Path(output))
    fluid, options = FluidOptions.among(locals()), StartupOptions.among(locals())
    parameters, start = set_up(fluid, options.seed, output)
    if options.spacing is None:
        options = replace(options, spacing=_usual_spacing(parameters, options.steps, output))
    campaign = Campaign(**options.values(), parameters=parameters, start=start)
    if not (workers := usable_cores() if cores is None else whole("cores", cores)):
        raise ValueError("--cores must be at least 1")
    with destination(output) as path:
        drive([StartupJob(campaign, path)], SavingOptions.among(locals()), progress, workers)
        result = Startup(path)
    warn(result.findings)
    result.try_to_plot(picture)
    return result


def _usual_spacing(parameters: Parameters, steps: int, output: PathLike | None) -> int:
    def spacing(scale: float) -> int:
        return max(1, steps // 4, round(_SHORTEST_SPACING * scale / parameters.dt))

    # Files of format version 2 took the paper's scale for every fluid, and go on with it.
    begun = [] if output is None else [Path(output), Path(f"{output}.checkpoint")]
    if any(stored_parameters(x).get("spacing") == spacing(1) for x in begun if x.is_file()):
        return spacing(1)
    # The order of magnitude will do, and gives all ordinary liquids one spacing.
    return spacing(10 ** round(math.log10(slowness(parameters))))
