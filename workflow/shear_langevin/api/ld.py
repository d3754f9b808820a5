"""`ld`."""

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from analysis.langevin.origin import origin_of
from ld_engine.simulation import Scheme, default_scheme

from ..conducting.prediction import predict
from ..measuring.inputs import Data
from ..model.options.declaration import whole
from ..results.models import AnyModel, parse_model
from ..results.result import plot_path
from ..results.simulation import Simulation, written
from ..running.driver import Progress, destination, quietly
from ..running.ld_run import Length, default_sampling, write_simulation
from ..storage.files import PathLike, require_distinct
from ..storage.origin_file import describe_error

_MOST_VERLET_STEPS = 100  # between two samples of a law


def ld(
    model: AnyModel | PathLike,
    *,
    shear_rate: float | None = None,
    strain_amplitude: float | None = None,
    frequency: float | None = None,
    protocol: PathLike | Callable[[float], float] | Sequence[Sequence[float]] | None = None,
    particles: float | None = None,
    steps: float | None = None,
    samples: float | None = None,
    duration: float | None = None,
    dt: float | None = None,
    sample_every: float | None = None,
    seed: float = 1,
    scheme: Scheme | None = None,
    compare: Data = None,
    force: bool = False,
    plot: PathLike | None = None,
    output: PathLike | None = None,
    progress: Progress = quietly,
) -> Simulation:
    """Simulate a Langevin model, in the units of the series that it was fitted to.

    Under an oscillation or a protocol, the result is a `Prediction`.

    Args:
        model: A result of `fit`, its file, or an `ld_engine.Model` or `ChannelSum`.
        shear_rate, particles: For a law: the rate, of either sign, and any other size.
        strain_amplitude, frequency: For a law, in place of a rate: the strain γ₀ sin ωt.
        protocol: Or any history from rest: a function of the time that gives the rate, or a file or
            a list of (time, rate) in which each rate holds until the next time.
        steps, samples, duration: The length of the run; give one of them, or with a table of rates
            none.
        dt: The time step. By default, a safe one.
        sample_every: Steps between samples. By default, as in the fitted series.
        seed: Of the random numbers.
        scheme: "verlet", "verlet-footnote" or "exact". By default the paper's verlet, or exact for
            higher orders.
        compare: A `startup`, or an oscillating run of `md`, against which to test the history.
        force: Replace a result from other parameters.
        plot: A .png, .pdf or .svg file for the stress.
        output: The H5MD file to write. Without it the run is kept in memory.
        progress: Called now and then with the steps done and their total.
    """
    picture, history = plot_path(plot), (strain_amplitude, frequency, protocol)
    paths = {"model": model, "output": output, "plot": plot, "protocol": protocol}
    require_distinct(**{k: Path(x) for k, x in paths.items() if isinstance(x, str | os.PathLike)})
    length = Length(steps, samples, duration, dt, sample_every)
    size, seed = None if particles is None else whole("particles", particles), whole("seed", seed)
    result: Simulation
    if any(x is not None for x in history):
        if shear_rate is not None or scheme:
            raise ValueError("a protocol or an oscillation takes no --shear-rate and no --scheme")
        result = predict(model, *history, size, length, seed, force, output, progress)
        if compare is not None:
            result.compare(compare)
    elif compare is not None:
        raise ValueError("--compare needs --protocol, or --strain-amplitude and --frequency")
    else:
        result = _steady(model, shear_rate, size, length, seed, scheme, force, output, progress)
    result.try_to_plot(picture)
    return result


def _steady(
    model: AnyModel | PathLike,
    shear_rate: float | None,
    particles: int | None,
    length: Length,
    seed: int,
    scheme: Scheme | None,
    force: bool,
    output: PathLike | None,
    progress: Progress,
) -> Simulation:
    parsed, content = parse_model(model, shear_rate, particles)
    if shear_rate is not None and not scheme:
        # A gas's response is so stiff that the paper's scheme would be no faster than MD.
        stride = default_sampling(parsed, "verlet", content.get("sample_interval"))[1]
        scheme = "exact" if stride > _MOST_VERLET_STEPS else None
    scheme = scheme or default_scheme(parsed)
    sampling = default_sampling(parsed, scheme, content.get("sample_interval"))
    dt, every, steps = length.counted(*sampling)
    origin = origin_of(parsed)
    doubts = [f"is of a model fitted to doubtful data: {x}" for x in origin.doubts]
    facts = {"units": "unknown", "doubts": json.dumps(doubts)} | content.get("state", {})
    facts["model_error"] = json.dumps(describe_error(origin.error))
    with destination(output) as path:
        write_simulation(
            parsed,
            path,
            steps=steps,
            dt=dt,
            sample_every=every,
            seed=seed,
            scheme=scheme,
            facts=facts,
            force=force,
            progress=progress,
        )
        return Simulation(written(path, output, f"the Langevin run with seed {seed}"))
