"""`md` and `ld`."""

import json
import math
import tempfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis import ModelFit, Series
from ld_engine import Model
from ld_engine.simulation import Scheme, default_scheme
from md_engine import Parameters
from md_engine.parameters import THERMO_EVERY, Thermostat

from ..readers.loading import load
from ..readers.table import Choice
from ..storage import h5md, model_file
from ..storage.files import require_distinct
from ..storage.md_file import MAX_STEPS, Run
from .fit import Fit
from .inputs import PathLike, whole
from .ld_run import default_sampling, write_simulation
from .md_run import Progress, StoppedError, complete
from .result import Result
from .stats import Stats


class Simulation(Result):
    """What `md` and `ld` return. Hand it to any other function in place of a file.

    Attributes:
        path: The file, or None if the run is kept in memory.
        stress, times: The samples of P_yx and when they were taken, shape (samples,).
        series: The same as an `analysis.Series`.
        parameters: Every setting of the run, by name.
        doubts: What speaks against it, such as having crystallised.
    """

    def __init__(self, source: Path | h5md.Held) -> None:
        self.path = source if isinstance(source, Path) else None
        self._source = h5md.Held(source) if isinstance(source, Path) else source
        self._loaded = load([self._source], Choice())
        self.parameters, self.doubts = self._loaded.run, self._loaded.doubts
        self.samples, self.estimates = len(self._loaded.readings[0].replicas[0]), {}

    @property
    def source(self) -> h5md.Held:
        return self._source

    def __reduce__(self) -> tuple:
        """So that it can come back from another process."""
        return Simulation, (self.path or self._source,)

    @cached_property
    def stress(self) -> np.ndarray:
        return np.asarray(self._loaded.readings[0].replicas[0][:])

    @property
    def times(self) -> np.ndarray:
        return self._loaded.facts["dt"].value * np.arange(1, self.samples + 1)

    @property
    def series(self) -> Series:
        return self._loaded.series

    def _rows(self) -> dict[str, object]:
        run = self.parameters
        what = f"{self.samples:,} samples of P_yx, one every {run['sample_every']} × {run['dt']:g}"
        scheme = f" ({run['scheme']})" if "scheme" in run else ""
        return {f"{self._source}:": what + scheme} | super()._rows()

    def _content(self) -> dict[str, Any]:
        return {"samples": self.samples, "parameters": self.parameters, "doubts": self.doubts}

    def _draw(self, path: Path | None) -> Any:
        return Stats(self._loaded).plot(path)

    def to_frame(self) -> Any:
        """A pandas table of the samples, with the columns `time` and `P_yx`."""
        import pandas as pd

        return pd.DataFrame({"time": self.times, h5md.STRESS: self.stress})


def _written(write: Callable[[Path], None], output: PathLike | None, name: str) -> Simulation:
    if output is not None:
        write(Path(output))
        return Simulation(Path(output))
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "run.h5"))
        return Simulation(h5md.Held(Path(name), path.read_bytes()))


def _quietly(done: int, total: int) -> None:
    pass


def md(
    *,
    particles: float = 125,
    density: float = 0.8,
    temperature: float = 1.0,
    shear_rate: float = 0.0,
    steps: float,
    equilibration_steps: float = 20_000,
    dt: float = 0.001,
    sample_every: float = 10,
    thermo_every: float = THERMO_EVERY,
    seed: float = 1,
    thermostat: Thermostat = "nose-hoover",
    thermostat_time: float = 0.1,
    checkpoint: PathLike | None = None,
    checkpoint_seconds: float = 10.0,
    force: bool = False,
    output: PathLike | None = None,
    progress: Progress = _quietly,
) -> Simulation:
    """Simulate a sheared fluid, in reduced units. The same call resumes or extends a run.

    Args:
        particles, density, temperature: The fluid, in a cubic box.
        shear_rate: γ, of either sign.
        steps: How many to record. Counts may be written as 2e6.
        equilibration_steps: How many to take first, unrecorded.
        dt: The time step.
        sample_every, thermo_every: Steps between samples of P_yx, and of the other observables.
        seed: Of the random start. Give each replica its own.
        thermostat, thermostat_time: "nose-hoover" with its time τ_T, "isokinetic", or "none".
        checkpoint: A folder for the checkpoint, kept after the run has finished.
        checkpoint_seconds: The time between checkpoints.
        force: Replace a result or checkpoint from other parameters.
        output: The H5MD file to write. Without it the run is kept in memory.
        progress: Called now and then with the steps done and their total.
    """
    run = Run(
        parameters=Parameters(
            particles=whole("particles", particles),
            density=float(density),
            temperature=float(temperature),
            shear_rate=float(shear_rate),
            dt=float(dt),
            thermostat=thermostat,
            thermostat_time=float(thermostat_time),
        ),
        steps=whole("steps", steps),
        equilibration_steps=whole("equilibration_steps", equilibration_steps),
        sample_every=whole("sample_every", sample_every),
        thermo_every=whole("thermo_every", thermo_every),
        seed=whole("seed", seed),
    )
    folder = None if checkpoint is None else Path(checkpoint)

    def write(path: Path) -> None:
        try:
            complete(
                run,
                path,
                folder=folder,
                save_seconds=checkpoint_seconds,
                force=force,
                progress=progress,
            )
        except StoppedError:
            if output is None and folder is None:
                raise KeyboardInterrupt("stopped; only a run with an output can resume") from None
            raise

    return _written(write, output, f"the run at γ = {shear_rate:g} with seed {run.seed}")


def _model(model: Fit | ModelFit | Model | PathLike) -> tuple[Model, dict[str, Any]]:
    if isinstance(model, Fit):
        return model.model, model.to_dict()
    if isinstance(model, ModelFit | Model):
        return model if isinstance(model, Model) else model.model, {}
    return model_file.read(Path(model))


def ld(
    model: Fit | ModelFit | Model | PathLike,
    *,
    steps: float | None = None,
    samples: float | None = None,
    dt: float | None = None,
    sample_every: float | None = None,
    seed: float = 1,
    scheme: Scheme | None = None,
    force: bool = False,
    output: PathLike | None = None,
    progress: Progress = _quietly,
) -> Simulation:
    """Simulate a Langevin model, in the units of the series that it was fitted to.

    Args:
        model: A result of `fit`, its file, or an `ld_engine.Model`.
        steps, samples: The length of the run; give one of them.
        dt: The time step. By default, a safe one.
        sample_every: Steps between samples. By default, as in the fitted series.
        seed: Of the random numbers.
        scheme: "verlet", "verlet-footnote" or "exact". By default the paper's verlet, or exact for
            higher orders.
        force: Replace a result from other parameters.
        output: The H5MD file to write. Without it the run is kept in memory.
        progress: Called now and then with the steps done and their total.
    """
    if (steps is None) == (samples is None):
        raise ValueError("give the length of the run with either --steps or --samples")
    if output and not isinstance(model, Fit | ModelFit | Model):
        require_distinct(model=Path(model), output=Path(output))
    parsed, content = _model(model)
    scheme = scheme or default_scheme(parsed)
    safe_dt, stride = default_sampling(parsed, scheme, content.get("sample_interval"))
    step = safe_dt if dt is None else dt
    if not 0 < step < math.inf:
        raise ValueError(f"--dt must be positive and finite, not {dt}")
    every = max(1, round(safe_dt * stride / step))
    every = every if sample_every is None else whole("sample_every", sample_every)
    length = whole("samples", samples) * every if steps is None else whole("steps", steps)
    if not 0 < length <= MAX_STEPS:
        raise ValueError(f"the run must have between 1 and {MAX_STEPS:.0e} steps")
    doubts = [f"is of a model fitted to doubtful data: {x}" for x in content.get("doubts", [])]
    facts = {"units": "unknown", "doubts": json.dumps(doubts)} | content.get("state", {})

    def write(path: Path) -> None:
        write_simulation(
            parsed,
            path,
            steps=length,
            dt=step,
            sample_every=every,
            seed=whole("seed", seed),
            scheme=scheme,
            facts=facts,
            force=force,
            progress=progress,
        )

    return _written(write, output, f"the Langevin run with seed {seed}")
