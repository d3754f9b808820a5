"""Simulate a model in its stationary state."""

import math
from collections.abc import Iterator
from typing import Literal, get_args

import numpy as np

from .channels import ChannelSum
from .model import Model
from .response import Floats

Scheme = Literal["verlet", "verlet-footnote", "exact"]

_CHUNK = 2**16  # steps drawn at once
_MOST_WARM_UP = 2e9


def default_scheme(model: Model | ChannelSum) -> Scheme:
    return "verlet" if isinstance(model, Model) and model.response.order == (2, 0) else "exact"


def simulate_blocks(
    model: Model | ChannelSum,
    steps: int,
    *,
    dt: float,
    seed: int,
    sample_every: int = 1,
    scheme: Scheme | None = None,
) -> Iterator[Floats]:
    """Like `simulate`, in pieces of shape (samples,), so that memory does not grow with the run.

    `model`, `steps`, `dt`, `seed`, `sample_every` and `scheme` are as there.
    """
    # Importing numba would cost every analysis half a second and 60 MB.
    from .exact import ExactStepper
    from .verlet import VerletStepper

    scheme = scheme or default_scheme(model)
    if isinstance(model, ChannelSum):
        seeds = np.random.SeedSequence(seed).generate_state(len(model.channels), np.uint64).tolist()
        runs = [
            simulate_blocks(
                channel, steps, dt=dt, seed=own, sample_every=sample_every, scheme=scheme
            )
            for channel, own in zip(model.channels, seeds, strict=True)
        ]
        return (np.sum(blocks, axis=0) for blocks in zip(*runs, strict=True))
    if scheme not in get_args(Scheme):
        raise ValueError(f"scheme must be one of {', '.join(get_args(Scheme))}, not {scheme!r}")
    if not 0 < dt < math.inf:
        raise ValueError(f"dt must be positive and finite, not {dt}")
    if not 1 <= sample_every <= steps:
        raise ValueError(f"sample_every must lie between 1 and the {steps} steps")
    # Long enough to forget the start to e^(−40) in the variance.
    warm_up = 20 / (-model.response.poles.real.max() * dt)
    if warm_up > _MOST_WARM_UP:
        raise ValueError(
            f"dt = {dt:g} is too short: the model would take {warm_up:.1g} steps to become "
            "stationary; check its units"
        )
    stepper = (
        ExactStepper(model, dt)
        if scheme == "exact"
        else VerletStepper(model, dt, damping_outside=scheme == "verlet-footnote")
    )
    rng = np.random.Generator(np.random.SFC64(seed))

    def blocks() -> Iterator[Floats]:
        for _ in range(math.ceil(warm_up / _CHUNK)):
            stepper.run(_CHUNK, rng)
        for done in range(0, steps, _CHUNK):
            # Whole chunks, so that a longer run begins with the shorter one.
            series = stepper.run(_CHUNK, rng)[: steps - done]
            yield series[(-done - 1) % sample_every :: sample_every].copy()

    return blocks()


def simulate(
    model: Model | ChannelSum,
    steps: int,
    *,
    dt: float,
    seed: int,
    sample_every: int = 1,
    scheme: Scheme | None = None,
) -> Floats:
    """α in the stationary state, shape (steps // sample_every,). A warm-up comes first, unrecorded.

    Args:
        model: What to simulate.
        steps: How many to record.
        dt: The time step, in the model's unit of time.
        seed: Of the random numbers. A longer run begins with the shorter one.
        sample_every: Steps between samples.
        scheme: "verlet", "verlet-footnote" or "exact". By default the paper's verlet for a
            second-order model, and exact for any other.
    """
    blocks = simulate_blocks(
        model, steps, dt=dt, seed=seed, sample_every=sample_every, scheme=scheme
    )
    return np.concatenate(list(blocks))
