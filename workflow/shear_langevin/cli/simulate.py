"""`md` and `ld`."""

import json
import warnings
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from .console import progress_bar, say
from .options import Force, Output, Seed, count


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
    from md_engine import Parameters

    from ..api.md_run import StoppedError, complete
    from ..readers.loading import load
    from ..readers.table import Choice
    from ..storage.md_file import Run

    run = Run(
        parameters=Parameters(
            particles=particles,
            density=density,
            temperature=temperature,
            shear_rate=shear_rate,
            dt=dt,
            thermostat=thermostat,
            thermostat_time=thermostat_time,
        ),
        steps=steps,
        equilibration_steps=equilibration_steps,
        sample_every=sample_every,
        thermo_every=thermo_every,
        seed=seed,
    )
    try:
        with progress_bar("MD", equilibration_steps + steps) as progress:
            complete(
                run,
                output,
                folder=checkpoint,
                save_seconds=checkpoint_seconds,
                force=force,
                say=say,
                progress=progress,
            )
    except StoppedError as stop:
        say(str(stop))
        raise typer.Exit(stop.exit_code) from None
    load([output], Choice())  # warns of a crystal or a drift, as it will on every later reading
    print(f"{output}: {steps // sample_every:,} samples of P_yx")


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
    from ld_engine.simulation import default_scheme

    from ..api.ld_run import default_sampling, write_simulation
    from ..storage import model_file
    from ..storage.md_file import MAX_STEPS

    if (steps is None) == (samples is None):
        raise ValueError("give the length of the run with either --steps or --samples")
    parsed, content = model_file.read(model)
    scheme = scheme or default_scheme(parsed)
    safe_dt, stride = default_sampling(parsed, scheme, content.get("sample_interval"))
    dt = safe_dt if dt is None else dt
    if not 0 < dt < float("inf"):
        raise ValueError(f"--dt must be positive and finite, not {dt}")
    if sample_every is None:
        sample_every = max(1, round(safe_dt * stride / dt))
    steps = steps or (samples or 0) * sample_every
    if not 0 < steps <= MAX_STEPS:
        raise ValueError(f"the run must have between 1 and {MAX_STEPS:.0e} steps")
    doubts = [f"is of a model fitted to doubtful data: {x}" for x in content.get("doubts", [])]
    for doubt in doubts:
        warnings.warn(f"{output} {doubt}", stacklevel=1)
    with progress_bar("Langevin", steps) as progress:
        write_simulation(
            parsed,
            output,
            steps=steps,
            dt=dt,
            sample_every=sample_every,
            seed=seed,
            scheme=scheme,
            facts={"units": "unknown", "doubts": json.dumps(doubts)} | content.get("state", {}),
            force=force,
            progress=progress,
        )
    print(
        f"{output}: {steps // sample_every:,} samples, one every {sample_every} × {dt:g} ({scheme})"
    )
