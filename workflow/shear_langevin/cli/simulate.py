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
    Output,
    Seed,
    count,
)


def md(
    *,
    particles: Annotated[int | None, count("Number of particles. By default 125.")] = None,
    density: Annotated[float | None, Option(help="Number density. By default 0.8.")] = None,
    temperature: Annotated[float | None, Option(help="Temperature. By default 1.")] = None,
    potential: Annotated[
        str | None,
        Option(help="wca (the default), lj, kob-andersen, or a file with a table or a mixture."),
    ] = None,
    cutoff: Annotated[float | None, Option(help="Where it ends. For lj, 2.5 by default.")] = None,
    shift: Annotated[
        Literal["plain", "shifted", "force-shifted"] | None,
        Option(help="At the cut-off. By default lj is shifted, and a table plain."),
    ] = None,
    from_: Annotated[
        Path | None, Option("--from", help="Start from a run, extended XYZ or a LAMMPS data file.")
    ] = None,
    shear_rate: Annotated[float, Option(help="γ, of either sign.")] = 0.0,
    steps: Annotated[int, count("Steps to record. More steps extend a finished run.")],
    equilibration_steps: Annotated[int, count("Steps before recording starts.")] = 20_000,
    dt: Annotated[float, Option(help="Time step.")] = 0.001,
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
    thermostat_time: Annotated[float, Option(help="The Nosé-Hoover time τ_T.")] = 0.1,
    checkpoint: Annotated[
        Path | None, Option(help="A folder for the checkpoint, kept after the run has finished.")
    ] = None,
    checkpoint_seconds: Annotated[float, Option(min=0, help="Time between checkpoints.")] = 10.0,
    force: Force = False,
    output: Output,
) -> None:
    """Simulate a sheared fluid, in reduced units. The same command resumes a stopped run."""
    _run("md", "MD", locals())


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
    _run("ld", "Langevin", locals())


def _run(command: str, label: str, arguments: dict[str, Any]) -> None:
    try:
        with progress_bar(label) as progress:
            result = getattr(shear_langevin, command)(**arguments, progress=progress)
    except KeyboardInterrupt as stop:
        say(str(stop) or "stopped")
        raise typer.Exit(getattr(stop, "exit_code", 130)) from None
    print(printable(result.headline))
    # The workflow summarises all replicas together, later.
    if not os.environ.get("SHEAR_LANGEVIN_JOB") and result.thermo:
        print(printable(str(result.thermo)))
