"""Fit a sum of channels to C(t), the two-time third cumulant, and κ₁ to κ₄."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from ld_engine import ChannelSum, Model, Response
from ld_engine.model import Noise, check_q, jump_factor

from ..core.block_sums import BlockSums, standardise
from ..core.deferred import optimize
from ..core.estimate import Estimate, Floats, propagate
from ..series import Series
from .origin import ModelError, Origin, doubts_of, origin_of, with_origin
from .response_fit import misfit_of
from .third_order import Features, measure_features

MOST_FITTED = 3
_RATES = 4  # of a channel: a and b of two factors s² + a s + b²
_WIDTH = _RATES + 2  # and the logarithm of its weight in the variance, and its part of the skewness
_SHRINKAGE = 0.15  # of the features' covariance towards its diagonal, since it is itself estimated
_MOST_KICKS = 200  # between samples; beyond that a channel is Gaussian for all purposes
# No model follows the first lags as exactly as they are known. So the errors of C and of the third
# cumulant are raised to about their median over these numbers.
_CORRELATION_FLOOR, _THIRD_ORDER_FLOOR = 4, 30
# κ₃ is to be matched and κ₄ not exceeded, so their misses count this many times.
_SKEWNESS_WEIGHT, _KURTOSIS_WEIGHT = 10, 3
_PULL = 0.01  # on the logarithms, towards zero; it fixes the sum of the weights, which is free


@dataclass(frozen=True, kw_only=True, repr=False)
class ChannelFit:
    """A fitted sum, fastest channel first. `model` is ready to simulate.

    Attributes:
        variances, skewnesses: Each channel's share of κ₂, and its κ₃ over the whole κ₂^(3/2).
        times: Each channel's ∫C dt. These three have shape (channels,), and errors to first order;
            but none if there are more channels than held-out data support.
        scores: For each number of channels tried, the mean square miss on held-out data, in errors.
        half_models: The same number of channels fitted to each half of the data alone.
    """

    model: ChannelSum
    variances: Estimate
    skewnesses: Estimate
    times: Estimate
    scores: dict[int, Estimate]
    half_models: list[ChannelSum]

    def __repr__(self) -> str:
        variances, times = (x if x.replicates else x.value for x in (self.variances, self.times))
        return f"<channels with the variances {variances} and times {times}>"


class _Problem:
    """Least squares with time counted in samples, and the stress in standard deviations."""

    def __init__(self, features: Features, noise: Noise, q: float) -> None:
        self.features, self.noise, self.q = features, noise, q
        self.lags, self.gaps = features.lags, features.gaps
        self.factors = [jump_factor(noise, n, q) for n in range(1, 5)]
        self.upper = np.triu_indices(len(self.gaps), 1)
        reach = self.lags[-1]
        # Bounds that differ keep the poles apart, which sums of residues need.
        self.lowest = np.log(np.array([1.0, 1.2, 1.5, 1.9]) / reach)
        self.highest = np.log(np.array([9.0, 7.0, 14.0, 11.0]) / self.lags[0])
        self.correlation_time = max(self.gaps[-1] / 6, 0.5)

        whole = propagate(self.target, features.whole)
        errors = whole.error
        floors = np.full(len(errors), np.median(errors[len(self.lags) :]) / _THIRD_ORDER_FLOOR)
        floors[: len(self.lags)] = np.median(errors[: len(self.lags)]) / _CORRELATION_FLOOR
        diagonal = np.diag(_SHRINKAGE * errors**2 + floors**2)
        self.whitening = np.linalg.inv(
            np.linalg.cholesky((1 - _SHRINKAGE) * whole.covariance + diagonal)
        )
        kurtosis = propagate(lambda x: x[3] / x[1] ** 2, features.whole)
        self.kurtosis_error = float(kurtosis.error)
        self.skewness_error = float(errors[len(self.lags)])
        self._shapes: dict[bytes, tuple[Floats, Floats, float, float]] = {}

    def _third_order(self, grid: Floats) -> Floats:
        """The skewness, and what is even and odd under time reversal, which have unlike errors."""
        even, odd = (grid + grid.T) / 2, grid - grid.T
        return np.concatenate([grid[0, :1], np.diag(grid)[1:], even[self.upper], odd[self.upper]])

    def target(self, measured: Floats) -> Floats:
        variance, (second, third) = measured[1], np.split(measured[4:], [len(self.lags)])
        grid = third.reshape(len(self.gaps), -1) / variance**1.5
        return np.concatenate([second / variance, self._third_order(grid)])

    def poles(self, logs: Floats) -> np.ndarray:
        rates, roots = np.exp(np.minimum(np.maximum(logs, self.lowest), self.highest)).tolist(), []
        for a, b in (rates[:2], rates[2:]):
            split = cmath.sqrt(a * a - 4 * b * b)
            fast = -(a + (split if abs(split) > 0.01 * a else 0.01 * a)) / 2
            roots += [fast, -a - fast]
        return np.array(roots)

    def shape(self, logs: Floats) -> tuple[Floats, Floats, float, float]:
        """A channel's C and third-order features, each 1 at no lag; I₂I₄/I₃²; and ∫C dt.

        They are the integrals over s of g(s) g(s + t), g(s) g(s + t₁) g(s + t₂) and, for I_n, gⁿ.
        """
        if (key := logs.tobytes()) not in self._shapes:
            if len(self._shapes) > 100:
                self._shapes.clear()
            p = self.poles(logs)
            r = 1 / (p[:, None] - p + np.eye(_RATES)).prod(axis=1)  # g(t) = Σ r exp(pt)
            sums, products = p[:, None] + p, r[:, None] * r
            second = -(products / sums).sum(axis=0)
            third = -products * (r / (sums[..., None] + p)).sum(axis=2)
            flat = products.ravel()
            fourth = -flat @ (1 / (sums.reshape(-1, 1) + sums.ravel())) @ flat
            decays = np.exp(p[:, None] * self.gaps)
            grid = ((decays.T @ third * decays.T) @ decays).real
            I2, I3 = second.sum().real, grid[0, 0]
            correlation = (second @ np.exp(p[:, None] * self.lags)).real / I2
            time = -(second / p).sum().real / I2
            ratio = I2 * fourth.real / I3**2
            self._shapes[key] = correlation, self._third_order(grid / I3), ratio, time
        return self._shapes[key]

    def parts(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each channel's variance, skewness, time, and the least kurtosis that goes with them."""
        rows = x.reshape(-1, _WIDTH)
        weights = np.exp(np.minimum(np.maximum(rows[:, -2], -8), 8))
        variances, skewnesses = weights / weights.sum(), rows[:, -1] * bool(self.factors[2])
        *_, ratios, times = zip(*(self.shape(row[:_RATES]) for row in rows), strict=True)
        _, f2, f3, f4 = self.factors
        least = f2 * f4 / (f3**2 or 1) * np.array(ratios) * skewnesses**2 / variances
        return variances, skewnesses, np.array(times), least

    def predicted(self, x: Floats) -> tuple[Floats, float]:
        variances, skewnesses, _, least = self.parts(x)
        shapes = [self.shape(row[:_RATES]) for row in x.reshape(-1, _WIDTH)]
        second, third, *_ = zip(*shapes, strict=True)
        return np.concatenate([variances @ second, skewnesses @ third]), least.sum()

    def residuals(self, x: Floats, target: Floats, kurtosis: float) -> Floats:
        features, least = self.predicted(x)
        misses, skewness = features - target, len(self.lags)
        extra = [
            _SKEWNESS_WEIGHT * misses[skewness] / self.skewness_error,
            _KURTOSIS_WEIGHT * max(0, least - kurtosis) / self.kurtosis_error,
        ]
        pull = _PULL * x.reshape(-1, _WIDTH)[:, :-1].ravel()
        weighted = np.concatenate([self.whitening @ misses, extra, pull])
        return np.nan_to_num(weighted, nan=1e6, posinf=1e6, neginf=1e6)

    def target_and_kurtosis(self, measured: Floats) -> tuple[Floats, float]:
        return self.target(measured), max(measured[3] / measured[1] ** 2, self.kurtosis_error)

    def best(self, measured: Floats, starts: list[Floats]) -> Floats:
        aims = self.target_and_kurtosis(measured)

        def solve(start: Floats, rounds: int) -> tuple[float, Floats]:
            options = {"maxfev": rounds * len(start), "factor": 0.5, "epsfcn": 1e-12, "ftol": 1e-5}
            scales = np.tile([1] * (_WIDTH - 1) + [10], len(start) // _WIDTH)
            x = optimize.leastsq(
                self.residuals, start, aims, **options, diag=scales, full_output=True
            )[0]
            return float(np.sum(self.residuals(x, *aims) ** 2)), x

        with np.errstate(all="ignore"):
            trials = sorted((solve(start, 25) for start in starts), key=lambda trial: trial[0])
            return min((solve(x, 150) for _, x in trials[:2]), key=lambda trial: trial[0])[1]

    def search(self, measured: Floats, most: int) -> list[Floats]:
        """The best sums of 1 to `most` channels. Each extends the last, or starts anew."""
        rng, skewness = np.random.default_rng(0), measured[2] / measured[1] ** 1.5

        def channel(slowness: float, weight: float, share: float) -> Floats:
            rates = np.array([0.8, 0.0, 2.0, 1.5]) + rng.normal(0, 0.4, _RATES) - slowness
            rates -= math.log(self.correlation_time / 2)
            return np.array([*rates, weight, share * skewness])

        found: list[Floats] = []
        for count in range(1, most + 1):
            ladder = np.linspace(-0.7, 1.0, count) if count > 1 else [0.0]
            starts = [np.concatenate([channel(x, -x, 1 / count) for x in ladder]) for _ in range(5)]
            if found:
                for slowness in (-1.5, -0.5, 0.5, 1.2, 2):
                    starts.append(np.append(found[-1], channel(slowness, -2, 0)))
            found.append(self.best(measured, starts))
        return found

    def ordered(self, x: Floats) -> Floats:
        return x.reshape(-1, _WIDTH)[np.argsort(self.parts(x)[2])].ravel()

    def model(self, x: Floats, measured: Floats) -> ChannelSum:
        """Kicks carry the same share of each skewed channel's variance, such that κ₄ is matched."""
        mean, variance, _, fourth = measured[:4]
        variances, skewnesses, _, least = self.parts(x)
        athermal = float(np.clip(least.sum() / max(fourth / variance**2, 1e-300), 0.01, 1))
        (f1, f2, f3, _), dt, channels = self.factors, self.features.dt, []
        for row, share, skewness in zip(x.reshape(-1, _WIDTH), variances, skewnesses, strict=True):
            response = Response(tuple(np.poly(self.poles(row[:_RATES]) / dt).real[1:].tolist()))
            c1, c2 = share * mean / response.integral(1), share * variance / response.integral(2)
            B = tau = 0.0
            if skewness:
                B = skewness * variance**1.5 / response.integral(3) * f2 / (f3 * athermal * c2)
                tau = f2 * B**2 / (athermal * c2)
            if tau < dt / _MOST_KICKS:
                channels.append(Model(response=response, A=math.sqrt(c2), F=c1))
                continue
            A, F = math.sqrt((1 - athermal) * c2), c1 - f1 * B / tau
            channels.append(
                Model(response=response, A=A, F=F, noise=self.noise, B=B, tau=tau, q=self.q)
            )
        return ChannelSum(tuple(channels))

    def with_errors(self, x: Floats) -> Estimate:
        """Variances, skewnesses and times, shape (3, channels), to first order in the features."""
        whole = self.features.whole
        aims = self.target_and_kurtosis(whole.value)
        slopes = optimize.approx_fprime(x, self.residuals, 1e-6, *aims)
        effects = optimize.approx_fprime(x, lambda y: np.ravel(self.parts(y)[:3]), 1e-6)
        # Damped, since a rate that the data leave free would not move without limit.
        gain = effects @ np.linalg.solve(slopes.T @ slopes + np.eye(len(x)), slopes.T)
        centre, value = self.residuals(x, *aims), np.ravel(self.parts(x)[:3])
        in_covariance = (1 - _SHRINKAGE) * min(source.weights.min() for source in whole.replicates)

        def linearised(measured: Floats) -> Floats:
            change = self.residuals(x, *self.target_and_kurtosis(measured)) - centre
            # The weights come from the same blocks, and favour the directions in which these
            # happen to scatter little. So a block is left out of the weights too, which by the
            # Sherman-Morrison formula divides its effect by 1 − its leverage.
            whitened = slice(len(self.whitening))
            change[whitened] /= 1 - in_covariance * change[whitened] @ change[whitened]
            return (value - gain @ change).reshape(3, -1)

        return propagate(linearised, whole)


def fit_features(
    features: Features, channels: int | None, noise: Noise, q: float = 0.0
) -> ChannelFit:
    if channels is not None and not 1 <= channels <= MOST_FITTED + 1:
        raise ValueError(f"--channels must be auto, or from 1 to {MOST_FITTED + 1}, not {channels}")
    check_q(noise, q)
    problem, halves = _Problem(features, noise, q), features.halves
    found = [problem.search(half.value, channels or MOST_FITTED) for half in halves]

    def score(count: int) -> Estimate:
        expected = np.array([problem.predicted(sums[count - 1])[0] for sums in found[::-1]])

        def mean_square(*measured: Floats) -> float:
            misses = np.array([problem.target(half) for half in measured]) - expected
            # Each half has twice the whole's variance, and so has the fit to the other.
            return np.mean((misses @ problem.whitening.T) ** 2) / 2

        return propagate(mean_square, *halves)

    scores = {count: score(count) for count in range(1, len(found[0]) + 1)}
    lowest = min(scores.values(), key=float)
    supported = next(n for n, x in scores.items() if not (x - lowest).is_resolved)
    count = channels or supported
    starts = [sums[count - 1] for sums in found]
    x = problem.ordered(problem.best(features.whole.value, starts))
    # A spare channel can trade places with any other, which no error of first order describes.
    parts = problem.with_errors(x) if count <= supported else Estimate(np.array(problem.parts(x)))
    return ChannelFit(
        model=problem.model(x, features.whole.value),
        variances=parts[0],
        skewnesses=parts[1],
        times=parts[2] * features.dt,
        scores=scores,
        half_models=[
            problem.model(problem.ordered(y), half.value)
            for y, half in zip(starts, halves, strict=True)
        ],
    )


def fit_channels(
    series: Series, channels: int | None = None, *, noise: Noise = "exponential", q: float = 0.0
) -> ChannelFit:
    """Fit a sum of independent channels, each with four poles and its own force.

    Args:
        series: The stress, sampled about ten times per correlation time.
        channels: How many, up to 4. By default the fewest, up to 3, that meet held-out data not
            significantly worse than the best.
        noise, q: The kind of kicks, as for `fit_model`.
    """
    fit = fit_features(measure_features(series), channels, noise, q)
    if (error := origin_of(series).error) and fit.variances.replicates:
        fit = _with_error_of_model(fit, series, error)
    return replace(fit, model=with_origin(fit.model, channels_origin(fit, series)))


def _with_error_of_model(fit: ChannelFit, series: Series, error: ModelError) -> ChannelFit:
    """For a series that a model made. Each channel's weight and time follow its change of C(t)."""
    times, (shares, spans) = series.lag_times, np.array([fit.variances.value, fit.times.value])
    count = len(shares)

    def curve(logs: Floats) -> Floats:
        return _correlation(fit.model, times, np.exp(logs[:count]), np.exp(logs[count:]))

    # Damped, since a change that C(t) does not show would be without limit.
    slopes = optimize.approx_fprime(np.zeros(2 * count), curve, 1e-6)
    logs = propagate(np.linalg.pinv(slopes, 0.01).dot, error.correlation(times))
    weights = shares * propagate(np.exp, logs[:count])
    skewness = propagate(standardise, series.cumulants.value + error.cumulants)[2]
    return replace(
        fit,
        variances=fit.variances + (weights / propagate(np.sum, weights) - shares),
        skewnesses=fit.skewnesses + shares * (skewness - skewness.value),
        times=fit.times + spans * propagate(np.expm1, logs[count:]),
    )


def _correlation(model: ChannelSum, times: Floats, weights: Floats, stretches: Floats) -> Floats:
    """C, with each channel's variance and time multiplied by these factors."""
    variances = weights * [x.cumulants()[1] for x in model.channels]
    parts = zip(model.channels, stretches, strict=True)
    return variances @ [x.response.autocorrelation(times / k) for x, k in parts] / variances.sum()


def channels_origin(fit: ChannelFit, series: BlockSums) -> Origin:
    """The errors and doubts of a sum that was fitted to this series."""
    model, factors = fit.model, (fit.variances / fit.variances.value, fit.times / fit.times.value)

    def correlation(times: Floats) -> Estimate:
        return propagate(lambda *x: _correlation(model, times, *x), *factors)

    residuals = series.autocorrelation - model.autocorrelation(series.lag_times)
    misfit = misfit_of(series, residuals, float(fit.variances.value @ fit.times.value))
    return Origin(ModelError.of(model, series.cumulants, correlation, misfit), doubts_of(series))
