"""Fit responses with any numbers of poles and zeros, and choose between them on held-out data."""

import cmath
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ld_engine import Response
from ld_engine.response import MAX_POLES

from ..checks.findings import warn
from ..checks.thresholds import SUGGESTIVE
from ..core.block_sums import BlockSums
from ..core.deferred import optimize
from ..core.estimate import Estimate, Floats, difference, propagate, stack
from .origin import sampled
from .response_fit import ResponseFit, largest_size, require_fine_sampling

Order = tuple[int, int]

ORDERS = ((2, 0), (2, 1), (3, 0), (3, 1), (4, 1), (4, 2), (5, 2), (6, 3))
_STARTS = 10
_FASTEST_RATE = 10.0  # per lag; anything faster cannot be seen in the data
_ERROR_FLOOR = 0.25  # of the median error of C, so that its exactly known start does not rule a fit
_TAIL_POINTS = 8  # at which C is held to zero past the last lag


@dataclass(frozen=True, kw_only=True)
class OrderScore:
    """How a fit to one half of the data meets the other half, both ways round.

    `mean_square` is the weighted miss over all lags and both halves, in about standard errors.
    `residuals` has one row for each half, with a column for each lag.
    """

    order: Order
    mean_square: Estimate
    residuals: Estimate = field(repr=False)

    @property
    def rms(self) -> float:
        return float(np.sqrt(self.mean_square.value))

    def misfit(self, lags: int | None = None) -> Estimate:
        """The largest miss of either half, in the first `lags` lags."""
        return largest_size(propagate(lambda rows: rows[:, :lags].ravel(), self.residuals))


def _lag_weights(correlation: Estimate) -> Floats:
    errors = sampled(correlation).error
    return 1 / np.maximum(errors, _ERROR_FLOOR * np.median(errors))


class _Problem:
    """Least squares in the logarithms of the coefficients of linear and quadratic factors.

    Every such response is stable. Its zeros are stable too: C(t) cannot tell a zero from its
    mirror image. Time is counted in lags.
    """

    def __init__(self, order: Order, weights: Floats) -> None:
        if not 0 <= order[1] < order[0] <= MAX_POLES:
            raise ValueError(f"an order needs 1 to {MAX_POLES} poles and fewer zeros, not {order}")
        self.order, lags = order, len(weights)
        # C is taken as zero for as long again, which bars slow modes that no data constrain.
        self.times = np.concatenate([np.arange(lags), np.linspace(lags, 2 * lags, _TAIL_POINTS)])
        tail = np.full(_TAIL_POINTS, np.sqrt(lags / _TAIL_POINTS))
        self.weights = np.append(weights / np.median(weights), tail)
        self.bounds = np.log([0.1 / lags, _FASTEST_RATE])

    def roots(self, logs: Floats) -> tuple[NDArray, NDArray]:
        rates = np.exp(np.minimum(np.maximum(logs, self.bounds[0]), self.bounds[1])).tolist()
        return _factor_roots(rates[: self.order[0]]), _factor_roots(rates[self.order[0] :])

    def curve(self, logs: Floats) -> Floats:
        """C(t) ∝ Σ_j exp(p_j t) Π_k (p_j² − z_k²) / [p_j Π_(k≠j) (p_j² − p_k²)].

        This sum over the poles p, with zeros z, is faster than `Response.autocorrelation`.
        """
        poles, zeros = self.roots(logs)
        squares = poles * poles
        gaps = squares[:, None] - squares
        np.fill_diagonal(gaps, 1)
        residues = np.prod(squares[:, None] - zeros * zeros, axis=1) / (poles * gaps.prod(axis=1))
        values = (residues @ np.exp(poles[:, None] * self.times)).real
        return values / values[0]

    def solve(self, correlation: Floats, start: Floats) -> tuple[float, Floats]:
        target = np.concatenate([correlation, np.zeros(_TAIL_POINTS)])

        def residuals(logs: Floats) -> Floats:
            misses = self.weights * (self.curve(logs) - target)
            return np.nan_to_num(misses, nan=1, posinf=1, neginf=1)

        with np.errstate(all="ignore"):
            options = {"epsfcn": 1e-12, "maxfev": 50 * len(start), "factor": 1.0}
            logs = optimize.leastsq(residuals, start, **options, full_output=True)[0]
            return float(np.sum(residuals(logs) ** 2)), logs

    def search(self, correlation: Floats) -> Floats:
        """The best of several starts, spread about the data's own decay rate."""
        decay = max(1, int(np.argmax(correlation < 0.5)))
        spread = np.random.default_rng(0).uniform(-2.0, 1.8, (_STARTS, sum(self.order)))
        fits = (self.solve(correlation, start - np.log(decay)) for start in spread)
        return min(fits, key=lambda fit: fit[0])[1]

    def coefficients(self, logs: Floats, step: float) -> Floats:
        return np.concatenate([np.atleast_1d(np.poly(r / step)).real[1:] for r in self.roots(logs)])


def _factor_roots(rates: list[float]) -> NDArray:
    """Roots of Π (s² + a s + b²) for successive rates (a, b), times s + λ for an odd last one."""
    roots = [complex(-rates[-1])] if len(rates) % 2 else []
    for index, (a, b) in enumerate(zip(rates[::2], rates[1::2], strict=False), start=1):
        # Rates held at one bound would give equal roots, and residues that divide by zero.
        a, b = a * (1 + 1e-4 * index), b * (1 + 3e-4 * index)
        fast = -(a + cmath.sqrt(a * a - 4 * b * b)) / 2
        roots += [fast, b * b / fast]
    return np.array(roots, dtype=complex)


def fit_order(series: BlockSums, order: Order, *, quiet: bool = False) -> ResponseFit:
    """Fit a response by weighted least squares on C(t), over all of the series' lags.

    Args:
        series: The stress, sampled about ten times per correlation time.
        order: The numbers of poles (1 to 6) and zeros (fewer).
        quiet: Issue no warnings. The result has its `findings` all the same.
    """
    findings = require_fine_sampling(series)
    if not quiet:
        warn(findings)
    correlation, times = series.autocorrelation, series.lag_times
    problem = _Problem(order, _lag_weights(correlation))
    best = problem.solve(correlation.value, problem.search(correlation.value))[1]
    logs = propagate(lambda values: problem.solve(values, best)[1], correlation)
    return ResponseFit(
        order=order,
        coefficients=propagate(lambda x: problem.coefficients(x, times[1]), logs),
        window=float(times[-1]),
        residuals=propagate(lambda c, x: c - problem.curve(x)[: len(c)], correlation, logs),
        findings=findings,
    )


def score_orders(
    series: BlockSums, orders: tuple[Order, ...] = ORDERS, *, quiet: bool = False
) -> list[OrderScore]:
    """Fit each order to half of the data and score it on the other half, both ways round.

    Args:
        series: The stress. Alternate replicas are the halves, if there are several.
        orders: Pairs of the numbers of poles and zeros. One score is returned for each.
        quiet: Issue no warnings.
    """
    findings = require_fine_sampling(series)
    if not quiet:
        warn(findings)
    halves, times = series.halves(), series.lag_times
    weights, scores = _lag_weights(series.autocorrelation), []
    for order in orders:
        problem, misses = _Problem(order, weights), []
        for training, held_out in (halves, halves[::-1]):
            values = problem.coefficients(problem.search(training.value), times[1]).tolist()
            response = Response(tuple(values[: order[0]]), tuple(values[order[0] :]))
            misses.append(difference(held_out, Estimate(response.autocorrelation(times))))
        residuals = stack(misses)
        mean_square = propagate(lambda rows: np.mean((weights * rows) ** 2), residuals)
        scores.append(OrderScore(order=order, mean_square=mean_square, residuals=residuals))
    return scores


def choose_order(scores: list[OrderScore]) -> Order:
    """The (poles, zeros) with the fewest parameters that scores within two errors of the best.

    Args:
        scores: From `score_orders`.
    """
    best = min(scores, key=lambda score: score.rms)

    def is_as_good(score: OrderScore) -> bool:
        excess = difference(score.mean_square, best.mean_square)
        return bool(excess.value <= SUGGESTIVE * excess.error)

    return min(filter(is_as_good, scores), key=lambda score: (sum(score.order), score.rms)).order
