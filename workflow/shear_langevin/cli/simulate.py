"""The commands that simulate."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

import shear_langevin

from .console import printable, progress_bar, say
from .options import (
    Force,
    Json,
    Output,
    Plot,
    Seed,
    count,
    show,
)

Particles = Annotated[int | None, count("Number of particles. By default 125.")]
Density = Annotated[float | None, Option(help="Number density. By default 0.8.")]
Temperature = Annotated[float | None, Option(help="Temperature. By default 1.")]
Potential = Annotated[
    str | None,
    Option(help="wca (the default), lj, kob-andersen, or a file with a table or a mixture."),
]
Cutoff = Annotated[float | None, Option(help="Where it ends. For lj, 2.5 by default.")]
Shift = Annotated[
    Literal["plain", "shifted", "force-shifted"] | None,
    Option(help="At the cut-off. By default lj is shifted, and a table plain."),
]
From = Annotated[
    Path | None, Option("--from", help="Start from a run, extended XYZ or a LAMMPS data file.")
]
Rate = Annotated[float, Option(help="γ, of either sign.")]
Step = Annotated[float, Option(help="Time step.")]
ThermostatTime = Annotated[float, Option(help="The Nosé-Hoover time τ_T.")]
CheckpointSeconds = Annotated[float, Option(min=0, help="Time between checkpoints.")]


def md(
    *,
    particles: Particles = None,
    density: Density = None,
    temperature: Temperature = None,
    potential: Potential = None,
    cutoff: Cutoff = None,
    shift: Shift = None,
    from_: From = None,
    shear_rate: Rate = 0.0,
    steps: Annotated[int, count("Steps to record. More steps extend a finished run.")],
    equilibration_steps: Annotated[int, count("Steps before recording starts.")] = 20_000,
    dt: Step = 0.001,
    sample_every: Annotated[int, count("Steps between samples of P_yx.")] = 10,
    thermo_every: Annotated[int, count("Steps between records of the other observables.")] = 397,
    tensor: Annotated[
        bool, Option("--tensor", help="Record the whole pressure tensor with P_yx.")
    ] = False,
    trajectory_every: Annotated[
        int, count("Steps between frames of the particles; 0 for none.")
    ] = 0,
    seed: Seed = 1,
    thermostat: Annotated[Literal["nose-hoover", "isokinetic", "none"], Option()] = "nose-hoover",
    thermostat_time: ThermostatTime = 0.1,
    checkpoint: Annotated[
        Path | None, Option(help="A folder for the checkpoint, kept after the run has finished.")
    ] = None,
    checkpoint_seconds: CheckpointSeconds = 10.0,
    force: Force = False,
    output: Output,
) -> None:
    """Simulate a sheared fluid, in reduced units. The same command resumes a stopped run."""
    _tell(_run("md", "MD", locals()))


def ld(
    model: Annotated[Path, Argument(help="A model file, as `fit` writes it.")],
    *,
    steps: Annotated[int | None, count("Steps to record.")] = None,
    samples: Annotated[int | None, count("Samples to record, in place of --steps.")] = None,
    dt: Annotated[float | None, Option(help="Time step. By default, a safe one.")] = None,
    sample_every: Annotated[
        int | None, count("Steps between samples. By default, as in the fitted series.")
    ] = None,
    seed: Seed = 1,
    scheme: Annotated[
        Literal["verlet", "verlet-footnote", "exact"] | None,
        Option(help="By default the paper's verlet, or exact for higher orders."),
    ] = None,
    force: Force = False,
    output: Output,
) -> None:
    """Simulate a Langevin model."""
    _tell(_run("ld", "Langevin", locals()))


def startup(
    *,
    particles: Particles = None,
    density: Density = None,
    temperature: Temperature = None,
    potential: Potential = None,
    cutoff: Cutoff = None,
    shift: Shift = None,
    from_: From = None,
    shear_rate: Rate,
    starts: Annotated[int, count("States to draw at rest. More starts extend a finished run.")],
    steps: Annotated[int, count("Steps in each of a start's four trajectories.")],
    spacing: Annotated[
        int | None, count("Steps between starts. By default steps/4, or 0.25 in time if longer.")
    ] = None,
    chains: Annotated[int, count("Independent runs at rest. No more cores than that work.")] = 32,
    equilibration_steps: Annotated[int, count("Steps before each chain's starts.")] = 20_000,
    dt: Step = 0.001,
    seed: Seed = 1,
    thermostat: Annotated[Literal["nose-hoover", "isokinetic"], Option()] = "nose-hoover",
    thermostat_time: ThermostatTime = 0.1,
    cores: Annotated[int | None, count("By default all. The result does not depend on it.")] = None,
    checkpoint_seconds: CheckpointSeconds = 10.0,
    force: Force = False,
    plot: Plot = None,
    json: Json = False,
    output: Output,
) -> None:
    """Switch the shear on in many states at rest: the TTCF viscosity and the transient theorem."""
    arguments = {name: value for name, value in locals().items() if name != "json"}
    show(_run("startup", "Start-ups", arguments), json)


def _run(command: str, label: str, arguments: dict[str, Any]) -> Any:
    try:
        with progress_bar(label) as progress:
            return getattr(shear_langevin, command)(**arguments, progress=progress)
    except KeyboardInterrupt as stop:
        say(str(stop) or "stopped")
        raise typer.Exit(getattr(stop, "exit_code", 130)) from None


def _tell(result: Any) -> None:
    print(printable(result.headline))
    # The workflow summarises all replicas together, later.
    if not os.environ.get("SHEAR_LANGEVIN_JOB") and result.thermo:
        print(printable(str(result.thermo)))
