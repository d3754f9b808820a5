"""What a model predicts for ln p(A)/p(−A), where A is the integral of α over a window."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, optimize, special

from .channels import ChannelSum, channels_of
from .model import Model
from .response import Floats, Response, propagate_evenly

_MOST_POINTS = 100_000


def _window_response(response: Response, time: float) -> tuple[Floats, float]:
    """What a unit impulse adds to the integral, by its time before the end; and the step."""
    if time == math.inf:
        return np.array([response.integral(1)]), 1.0
    reach = time + 20 / -response.poles.real.max()
    inside = max(1, min(100, int(_MOST_POINTS * time / reach)))
    step, (matrix, entry, readout) = time / inside, response.state_space
    count = min(math.ceil(reach / step), 10 * _MOST_POINTS)
    rising = propagate_evenly(matrix, linalg.solve(matrix, entry), step, count) @ readout
    rising -= rising[0]
    return rising - np.concatenate([np.zeros(inside), rising[:-inside]]), step


def ratio_slope(model: Model | ChannelSum, factor: float, time: float = math.inf) -> float:
    """The slope of ln p(A)/p(−A), for A = factor · ∫α dt over `time`.

    It is that of a line fitted as it is to data, which for long times tends to the slope at A = 0.
    It is infinite if A never changes its sign.
    """
    parts = [(x, *_window_response(x.response, time)) for x in channels_of(model)]

    def cumulant(n: int, k: Any) -> Any:
        """The n-th derivative, up to 2, of ln⟨exp(kA)⟩ = ∫ λ(k w(t)) dt.

        λ generates the force's cumulants per unit time, and w is what an impulse at t adds to A.
        """
        total = 0.0
        for x, shape, step in parts:
            weights = factor * shape
            total += step * np.sum(weights**n * x.force_generator(n, k * weights))
        return total

    if not (mean := cumulant(1, 0)):
        return 0.0
    for far in -mean / cumulant(2, 0) * 2.0 ** np.arange(1, 40):
        if cumulant(1, far) * mean < 0:
            saddle = far * optimize.brentq(lambda x, far=far: cumulant(1, x * far), 0, 1)
            return -2 * saddle if time == math.inf else _fitted_slope(cumulant, saddle)
    return math.copysign(math.inf, mean)


def _fitted_slope(cumulant: Callable[[int, Any], Any], saddle: float) -> float:
    """The slope c for which 1/(1 + exp(−cA)) is the likeliest chance of A rather than −A.

    p(A) exp(saddle · A) is centred on 0, which suits a Fourier sum.
    """
    width = math.sqrt(cumulant(2, saddle))
    waves, sizes = np.arange(0.05, 20, 0.1) / width, np.linspace(-20, 20, 2001) * width
    logs = np.array([cumulant(0, saddle + 1j * x) for x in waves]) - cumulant(0, saddle)
    tilted = np.exp(logs - 1j * np.outer(sizes, waves)).real.sum(axis=1)

    def score(slope: float) -> float:
        return sizes * tilted @ np.exp(special.log_expit(-slope * sizes) - saddle * sizes)

    ends = -saddle, -20 * saddle
    return optimize.brentq(score, *ends) if score(ends[0]) * score(ends[1]) < 0 else math.nan
