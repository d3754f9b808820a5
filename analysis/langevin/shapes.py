"""The responses of a law, which differ between shear rates by just two numbers.

The coefficients of an extended response are too poorly fixed, one by one, to be followed from
rate to rate. So all rates share one shape, whose clock runs faster and which decays sooner.
"""

import math

import numpy as np

from ld_engine import Response

from ..core.block_sums import BlockSums
from ..core.deferred import optimize
from ..core.estimate import Estimate, Floats, propagate
from .order_fit import choose_order, fit_order, score_orders
from .origin import Misfit
from .response_fit import fit_second_order, misfit_of

_STEP = 1e-4
_WIDEST = 12.0  # in the logarithm of the slowest decay rate


def favoured_shape(series: BlockSums) -> Response | None:
    """Fit the extended response, if held-out data favour it over the second-order one."""
    order = choose_order(score_orders(series, quiet=True))
    return None if order == (2, 0) else fit_order(series, order, quiet=True).response


def _deformed(shape: Response, speed: float, decay: float) -> Response:
    """Speed the shape up, and multiply its slowest decay rate by exp(`decay`)."""
    slowest = -shape.poles.real.max()
    extra = slowest * math.expm1(min(max(decay, -_WIDEST), _WIDEST))

    def coefficients(own: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(
            np.atleast_1d(np.poly(speed * (np.roots([1, *own]) - extra))).real[1:].tolist()
        )

    return Response(coefficients(shape.denominator), coefficients(shape.numerator))


def response_of(shape: Response | None, a: float, time: float) -> Response:
    """Make the response with the correlation `time`.

    Without a `shape`, `a` is the paper's damping. With one, it is that of the shape once sped up.
    """
    if not shape:
        return Response.second_order(a, math.sqrt(a / time))
    speed = a / shape.denominator[0]

    def excess(decay: float) -> float:
        return math.log(_deformed(shape, speed, decay).correlation_time / time)

    ends = -_WIDEST, _WIDEST
    if excess(ends[0]) * excess(ends[1]) > 0:
        return _deformed(shape, speed, min(ends, key=lambda x: abs(excess(x))))
    return _deformed(shape, speed, optimize.brentq(excess, *ends, xtol=1e-10))


def fit_shape(series: BlockSums, shape: Response | None) -> tuple[Estimate, Misfit | None]:
    """Fit `a` and `a`/`time` of `response_of` to C(t). For the paper's response these are a, b²."""
    if not shape:
        fit = fit_second_order(series, quiet=True)
        return fit.coefficients, misfit_of(series, fit.residuals, fit.response.correlation_time)
    correlation, times = series.autocorrelation, series.lag_times

    def curve(logs: Floats) -> Floats:
        """C(t), and then the logarithms of the two results."""
        speed = math.exp(min(max(logs[0], -5), 5))
        response, a = _deformed(shape, speed, logs[1]), speed * shape.denominator[0]
        return np.append(
            response.autocorrelation(times), np.log([a, a / response.correlation_time])
        )

    best = optimize.leastsq(
        lambda x: curve(x)[:-2] - correlation.value, np.zeros(2), epsfcn=1e-10, full_output=True
    )[0]
    fitted = curve(best)
    # The resamples lie so close that one linear step fits each of them.
    near = np.array([best[0], np.clip(best[1], -2, 5)])  # beyond, the decay has no slope
    slopes = np.transpose([(curve(near + _STEP * x) - curve(near)) / _STEP for x in np.eye(2)])
    follow = slopes @ np.linalg.pinv(slopes[:-2])
    found = propagate(lambda x: fitted + follow @ (x - correlation.value), correlation)
    if not np.all(found[-2:].error < 1):
        raise ValueError("C(t) does not fix the response")
    time = math.exp(fitted[-2] - fitted[-1])
    return propagate(np.exp, found[-2:]), misfit_of(series, correlation - found[:-2], time)
