"""The commands that simulate."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from .console import progress_bar, say
from .options import (
    Force,
    Output,
    Seed,
    call,
    count,
)


def md(
    *,
    particles: Annotated[int, count("Number of particles.")] = 125,
    density: Annotated[float, Option(help="Number density.")] = 0.8,
    temperature: Annotated[float, Option(help="Temperature.")] = 1.0,
    shear_rate: Annotated[float, Option(help="γ, of either sign.")] = 0.0,
    steps: Annotated[int, count("Steps to record. More steps extend a finished run.")],
    equilibration_steps: Annotated[int, count("Steps before recording starts.")] = 20_000,
    dt: Annotated[float, Option(help="Time step.")] = 0.001,
    sample_every: Annotated[int, count("Steps between samples of P_yx.")] = 10,
    thermo_every: Annotated[int, count("Steps between records of the other observables.")] = 397,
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
    """Simulate the sheared WCA fluid, in reduced units. The same command resumes a stopped run."""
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
            call(command, arguments, progress=progress)
    except KeyboardInterrupt as stop:
        say(str(stop) or "stopped")
        raise typer.Exit(getattr(stop, "exit_code", 130)) from None
