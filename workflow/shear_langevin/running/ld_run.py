"""Simulate a model into a series file."""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path

import numpy as np

from ld_engine import Model, simulate_blocks
from ld_engine.channels import ChannelSum, channels_of
from ld_engine.simulation import Scheme

from ..model.options.declaration import whole
from ..model.run import MAX_STEPS
from ..storage import h5md
from ..storage.files import exclusive, refuse_to_replace, require_file_name, require_space

_FINE_STEP = 0.1  # of the fastest time scale; it biases the variance by under 0.1%
_BLOCKS_PER_WRITE = 32  # few large writes cost less than many small ones


@dataclass(frozen=True)
class Length:
    """What the user has said of a run's length and its steps."""

    steps: float | None
    samples: float | None
    duration: float | None
    dt: float | None
    sample_every: float | None

    def counted(
        self, safe_dt: float, stride: int, usual: float | None = None
    ) -> tuple[float, int, int]:
        """Return the step, the steps between samples, and all steps. `usual` is a duration."""
        given = sum(x is not None for x in (self.steps, self.samples, self.duration))
        if given > 1 or not (given or usual):
            raise ValueError(
                "give the length of the run with one of --steps, --samples, --duration"
            )
        dt, duration = safe_dt if self.dt is None else self.dt, self.duration if given else usual
        for name, value in (("dt", dt), ("duration", duration)):
            if value is not None and not 0 < value < math.inf:
                raise ValueError(f"--{name} must be positive and finite, not {value}")
        every = max(1, round(safe_dt * stride / dt))
        every = every if self.sample_every is None else whole("sample_every", self.sample_every)
        if duration:
            steps = every * math.ceil(duration / (dt * max(1, every)) - 1e-9)
        elif self.steps is None:
            steps = whole("samples", self.samples) * every
        else:
            steps = whole("steps", self.steps)
        if not 0 < steps <= MAX_STEPS:
            raise ValueError(f"the run must have between 1 and {MAX_STEPS:.0e} steps")
        if not 1 <= every <= steps:
            raise ValueError(f"sample_every must lie between 1 and the {steps} steps")
        return dt, every, steps


def longest_verlet_step(model: Model | ChannelSum) -> float:
    responses = [channel.response for channel in channels_of(model)]
    return _FINE_STEP / max(max(x.denominator[0], x.frequency) for x in responses)


def default_sampling(
    model: Model | ChannelSum, scheme: Scheme, interval: float | None
) -> tuple[float, int]:
    """A safe time step, and the stride that samples at `interval`, as the fitted series was."""
    longest = longest_verlet_step(model)
    if interval is None:
        interval = 10.0 ** math.ceil(math.log10(longest))
    if scheme == "exact":
        return interval, 1
    strides = (digit * 10**power for power in count() for digit in (1, 2, 5))
    every = next(stride for stride in strides if interval / stride <= longest)
    return interval / every, every


def write_simulation(
    model: Model | ChannelSum,
    output: Path,
    *,
    steps: int,
    dt: float,
    sample_every: int,
    seed: int,
    scheme: Scheme,
    facts: dict[str, str | float],
    force: bool,
    progress: Callable[[int, int], None],
) -> None:
    blocks = simulate_blocks(
        model, steps, dt=dt, seed=seed, sample_every=sample_every, scheme=scheme
    )
    described = asdict(model, dict_factory=lambda pairs: {k: x for k, x in pairs if x != math.inf})
    identity = {"kind": "ld", "model": json.dumps(described), "scheme": scheme}
    settings = identity | {"dt": dt, "sample_every": sample_every, "seed": seed}

    def pieces() -> Iterator[np.ndarray]:
        waiting, done = [], 0
        for block in blocks:
            waiting.append(block)
            done += len(block)
            if len(waiting) == _BLOCKS_PER_WRITE or done == steps // sample_every:
                yield np.concatenate(waiting)
                waiting.clear()
                progress(done * sample_every, steps)

    require_file_name(output)
    with exclusive(output):
        refuse_to_replace(h5md.conflict(output, settings, steps), force)
        require_space(output, 8 * (steps // sample_every))
        with h5md.create(output, {**facts, **settings, "steps": steps}) as file:
            shape = (steps // sample_every,)
            h5md.add_observable(file, h5md.STRESS, pieces(), shape=shape, every=sample_every, dt=dt)
