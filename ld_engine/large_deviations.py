"""What a model predicts for ln p(A)/p(−A), where A is the integral of α over a window."""

import math

import numpy as np
from scipy import integrate, linalg, optimize, special

from .channels import ChannelSum, channels_of
from .model import Model, jump_factor
from .response import Floats, Response, propagate_evenly

_MOST_POINTS = 100_000


def _window_response(response: Response, time: float) -> tuple[Floats, float]:
    """What a unit impulse adds to the integral, by its time before the end; and the step."""
    if time == math.inf:
        return np.array([response.integral(1)]), 1.0
    reach = time + 20 / -response.poles.real.max()
    inside = max(1, min(200, int(_MOST_POINTS * time / reach)))
    step, (matrix, entry, readout) = time / inside, response.state_space
    count = min(math.ceil(reach / step), 10 * _MOST_POINTS)
    rising = propagate_evenly(matrix, linalg.solve(matrix, entry), step, count) @ readout
    rising -= rising[0]
    return rising - np.concatenate([np.zeros(inside), rising[:-inside]]), step


def ratio_slope(model: Model | ChannelSum, factor: float, time: float = math.inf) -> float:
    """The slope of ln p(A)/p(−A), for A = factor · ∫α dt over `time`.

    The cumulant generating function is exact, and so is the limit of long times, which is the slope
    at A = 0. Before it, p is taken at the saddle point, and a line is fitted as it is to data.
    The slope is infinite if A never changes its sign.
    """
    parts = [(x, *_window_response(x.response, time)) for x in channels_of(model)]

    def cumulant(n: int, k: float) -> float:
        """The n-th derivative of ln⟨exp(kA)⟩."""
        total = 0.0
        for x, shape, step in parts:
            weights = factor * shape
            kicks = jump_factor(x.noise, n, x.q, np.minimum(k * weights * x.B, 1 - 1e-9))
            smooth = {1: x.F + x.A**2 * k * weights, 2: x.A**2}.get(n, 0.0)
            total += step * np.sum(weights**n * (smooth + kicks * x.B**n / x.tau))
        return total

    if not (mean := cumulant(1, 0)):
        return 0.0
    for far in -mean / cumulant(2, 0) * 2.0 ** np.arange(1, 40):
        if cumulant(1, far) * mean < 0:
            saddle = far * optimize.brentq(lambda x, far=far: cumulant(1, x * far), 0, 1)
            if time == math.inf:
                return -2 * saddle
            tilts = saddle + np.linspace(-7, 7, 43) / math.sqrt(cumulant(2, saddle))
            return _fitted_slope(
                tilts, *np.array([[cumulant(n, k) for k in tilts] for n in (1, 2)])
            )
    return math.copysign(math.inf, mean)


def _fitted_slope(tilts: Floats, means: Floats, variances: Floats) -> float:
    """By maximum likelihood, from the mean and variance of A under each tilt."""
    sizes = np.linspace(-1, 1, 2001) * min(-means[0], means[-1])
    tilt = np.interp(sizes, means, tilts)
    logs = -integrate.cumulative_trapezoid(tilt, sizes, initial=0)
    logs -= np.interp(sizes, means, np.log(variances)) / 2
    weights = sizes * np.exp(logs - logs.max())
    limit = 4 * np.abs(tilts).max()
    return optimize.brentq(lambda slope: weights @ special.expit(-slope * sizes), -limit, limit)
