"""`md`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from md_engine.parameters import THERMO_EVERY, Thermostat
from md_engine.potentials import Shift

from ..model.options.simulating import FluidOptions, MDOptions, SavingOptions
from ..model.run import Run
from ..results.simulation import Simulation, written
from ..running.driver import Progress, destination, drive, quietly
from ..running.md_job import MDJob
from ..running.start import set_up
from ..storage.files import PathLike


def md(
    *,
    particles: float | None = None,
    density: float | None = None,
    temperature: float | None = None,
    dimensions: float | None = None,
    potential: Any = None,
    cutoff: float | None = None,
    shift: Shift | None = None,
    from_: PathLike | Simulation | None = None,
    shear_rate: float = 0.0,
    strain_amplitude: float = 0.0,
    frequency: float = 0.0,
    steps: float,
    equilibration_steps: float = 20_000,
    dt: float = 0.001,
    sample_every: float = 10,
    thermo_every: float = THERMO_EVERY,
    tensor: bool = False,
    trajectory_every: float = 0,
    seed: float = 1,
    thermostat: Thermostat = "nose-hoover",
    thermostat_time: float = 0.1,
    checkpoint: PathLike | None = None,
    checkpoint_seconds: float = 10.0,
    force: bool = False,
    output: PathLike | None = None,
    progress: Progress = quietly,
) -> Simulation:
    """Simulate a sheared fluid, in reduced units. The same call resumes or extends a run.

    Args:
        particles, density, temperature: The fluid, in a cubic box; by default 125, 0.8 and 1.
        dimensions: 3 (the default), or 2 for disks in a square.
        potential: "wca" (the default), "lj", "kob-andersen", a formula such as "exp(-2*r)/r", a
            function u(r), a file with a table, or a mixture's mapping or file.
        cutoff: Where the potential ends; in a mixture, in units of each σ. For "lj", 2.5.
        shift: "plain", "shifted" or "force-shifted". By default Lennard-Jones is shifted, and a
            function or table plain.
        from_: The starting positions: an earlier run, extended XYZ, or a LAMMPS data file or dump.
            It fixes the size, density and species, and gives the masses. One of our runs also
            lends its dimensions, potential and temperature.
        shear_rate: γ, of either sign.
        strain_amplitude, frequency: In its place, the strain γ₀ sin ωt. Recording starts at t = 0.
        steps: How many to record. Counts may be written as 2e6.
        equilibration_steps: How many to take first, unrecorded.
        dt: The time step.
        sample_every, thermo_every: Steps between samples of P_yx, and of the other observables.
        tensor: Record the whole pressure tensor with each sample.
        trajectory_every: Steps between frames of the particles, or 0 for none.
        seed: Of the random start. Give each replica its own.
        thermostat, thermostat_time: "nose-hoover" or "configurational" with its time τ_T,
            "isokinetic", or "none".
        checkpoint: A folder for the checkpoint, kept after the run has finished.
        checkpoint_seconds: The time between checkpoints.
        force: Replace a result or checkpoint from other parameters.
        output: The H5MD file to write. Without it the run is kept in memory.
        progress: Called now and then with the steps done and their total.
    """
    fluid, options = FluidOptions.among(locals()), MDOptions.among(locals())
    if frames := options.trajectory_every:
        # MDAnalysis cannot read past the last record of any observable.
        options = replace(
            options,
            sample_every=min(options.sample_every, frames),
            thermo_every=min(options.thermo_every, frames),
        )
    parameters, start = set_up(fluid, options.seed, output)
    run = Run(**options.values(), parameters=parameters, start=start)
    folder = None if checkpoint is None else Path(checkpoint)
    with destination(output, can_resume=folder is not None) as path:
        drive([MDJob(run, path, folder)], SavingOptions.among(locals()), progress)
        name = f"the run at {parameters.drive.label} with seed {run.seed}"
        return Simulation(written(path, output, name))
