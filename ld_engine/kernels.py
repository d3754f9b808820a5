"""The compiled loops of a simulation. Each step waits for the last, so fused operations pay."""

import math

import numpy as np

from md_engine.compiled.simd import scalar_multiply_add

from .compilation import compiled
from .response import Floats


@compiled
def add_jumps(
    rng: np.random.Generator, out: Floats, rate: float, scale: float, q: float, effects: Floats
) -> None:
    """Add Poisson jumps, `rate` a step, each exponential with mean scale·q^U for a uniform U.

    `out` has a row for each step. Row k of `effects` is what a unit jump adds to it when the
    jump falls in the k-th equal part of the step.
    """
    log_q, parts = math.log(q), len(effects)
    time = rng.standard_exponential() / rate
    while time < len(out):
        size = scale * rng.standard_exponential()
        if q < 1.0:
            size *= math.exp(log_q * rng.random())
        step = int(time)
        part = min(int((time - step) * parts), parts - 1)
        for column in range(out.shape[1]):
            out[step, column] += size * effects[part, column]
        time += rng.standard_exponential() / rate


@compiled
def iterate_pair(matrix: Floats, entry: Floats, state: Floats, series: Floats) -> None:
    """(α, β) ← matrix (α, β) + entry·R for each impulse R in `series`, which α then replaces."""
    (aa, ab), (ba, bb) = matrix
    to_alpha, to_beta = entry
    alpha, beta = state
    for step in range(len(series)):
        impulse = series[step]
        alpha, beta = (
            scalar_multiply_add(aa, alpha, scalar_multiply_add(ab, beta, to_alpha * impulse)),
            scalar_multiply_add(ba, alpha, scalar_multiply_add(bb, beta, to_beta * impulse)),
        )
        series[step] = alpha
    state[0], state[1] = alpha, beta


@compiled
def iterate_state(matrix: Floats, state: Floats, path: Floats) -> None:
    """x ← matrix x + row for each row of `path`, which x then replaces."""
    for step in range(len(path)):
        for row in range(len(state)):
            value = path[step, row]
            for column in range(len(state)):
                value = scalar_multiply_add(matrix[row, column], state[column], value)
            path[step, row] = value
        for row in range(len(state)):
            state[row] = path[step, row]


@compiled
def follow_rates(
    rates: Floats,
    parts: int,
    by_strain: float,
    by_time: float,
    highest: float,
    decays: np.ndarray,
    gains: np.ndarray,
    elastic: np.ndarray,
    felt: Floats,
    mean: Floats,
) -> None:
    """Advance the modes of the mean stress, in so many `parts` of each step.

    `felt` holds the three stages by which the rate is felt, and the highest that was. The first
    keeps the sign, so that a fast and small oscillation is hardly felt.
    """
    last, scale = len(decays) - 1, 1 / highest
    first, second, third, peak = felt
    for step in range(len(rates)):
        rate, total = rates[step], 0.0
        # This is 1 − exp(−x) to second order, and never above 1.
        pace = abs(rate) * by_strain + by_time
        share = 1 - 1 / (1 + pace * (1 + pace / 2))
        for _ in range(parts):
            before = first, second, third
            first += share * (rate - first)
            second += share * ((abs(before[0]) + abs(first)) / 2 - second)
            third += share * ((before[1] + second) / 2 - third)
            place = last * math.sqrt(min((before[2] + third) / 2 * scale, 1.0))
            row = min(int(place), last - 1)
            above, total = place - row, 0.0
            for k in range(len(elastic)):
                decay = decays[row, k] + above * (decays[row + 1, k] - decays[row, k])
                gain = gains[row, k] + above * (gains[row + 1, k] - gains[row, k])
                # Without the tiny term, a stress at rest would decay to slow subnormal numbers.
                elastic[k] = decay * elastic[k] + gain * (rate + 1e-100 * highest)
                total += elastic[k].real
        if not rate and third < 1e-100 * highest:
            first = second = third = 0.0
        peak, mean[step] = max(peak, third), -total
    felt[0], felt[1], felt[2], felt[3] = first, second, third, peak


@compiled
def follow_noise(
    rng: np.random.Generator,
    levels: np.ndarray,
    mean: Floats,
    state: Floats,
    noise: Floats,
    propagators: Floats,
    mixings: Floats,
    readouts: Floats,
    effects: Floats,
    centrings: Floats,
    jumps: Floats,
) -> None:
    """Advance a state of unit covariance by each step's level. Its last entry times the next jump.

    The levels are those of a negative mean, so the jumps are mirrored where it is positive.
    """
    count = len(state) - 1
    normals, later = np.empty(count), np.empty(count)
    for step in range(len(levels)):
        level, sign = levels[step], -1.0 if mean[step] > 0 else 1.0
        for k in range(count):
            normals[k] = rng.standard_normal()
        for row in range(count):
            value = -sign * centrings[level, row]
            for k in range(count):
                value += propagators[level, row, k] * state[k] + mixings[level, row, k] * normals[k]
            later[row] = value
        state[count] -= jumps[level]
        while state[count] < 0:
            size = sign * rng.standard_exponential()
            part = int(rng.random() * effects.shape[1])
            for row in range(count):
                later[row] += size * effects[level, part, row]
            state[count] += rng.standard_exponential()
        value = 0.0
        for k in range(count):
            state[k] = later[k]
            value += readouts[level, k] * later[k]
        noise[step] = value
