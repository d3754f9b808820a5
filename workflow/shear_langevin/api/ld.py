"""`ld`."""

import json
import math
from pathlib import Path

from analysis.langevin.origin import origin_of
from ld_engine.simulation import Scheme, default_scheme

from ..model.options.declaration import whole
from ..model.run import MAX_STEPS
from ..results.models import AnyModel, parse_model
from ..results.simulation import Simulation, written
from ..running.driver import Progress, destination, quietly
from ..running.ld_run import default_sampling, write_simulation
from ..storage.files import PathLike, require_distinct
from ..storage.origin_file import describe_error

_MOST_VERLET_STEPS = 100  # between two samples of a law


def ld(
    model: AnyModel | PathLike,
    *,
    shear_rate: float | None = None,
    particles: float | None = None,
    steps: float | None = None,
    samples: float | None = None,
    dt: float | None = None,
    sample_every: float | None = None,
    seed: float = 1,
    scheme: Scheme | None = None,
    force: bool = False,
    output: PathLike | None = None,
    progress: Progress = quietly,
) -> Simulation:
    """Simulate a Langevin model, in the units of the series that it was fitted to.

    Args:
        model: A result of `fit`, its file, or an `ld_engine.Model` or `ChannelSum`.
        shear_rate, particles: For a law: the rate, of either sign, and any other size.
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
    if output and not isinstance(model, AnyModel):
        require_distinct(model=Path(model), output=Path(output))
    parsed, content = parse_model(
        model, shear_rate, None if particles is None else whole("particles", particles)
    )
    if shear_rate is not None and not scheme:
        # A gas's response is so stiff that the paper's scheme would be no faster than MD.
        stride = default_sampling(parsed, "verlet", content.get("sample_interval"))[1]
        scheme = "exact" if stride > _MOST_VERLET_STEPS else None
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
    origin = origin_of(parsed)
    doubts = [f"is of a model fitted to doubtful data: {x}" for x in origin.doubts]
    facts = {"units": "unknown", "doubts": json.dumps(doubts)} | content.get("state", {})
    facts["model_error"] = json.dumps(describe_error(origin.error))
    with destination(output) as path:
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
        return written(path, output, f"the Langevin run with seed {seed}")
