"""Fit the paper's a and b to an autocorrelation, and judge any fitted response."""

import math
from dataclasses import dataclass

import numpy as np

from ld_engine import Response
from ld_engine.response import second_order_autocorrelation

from ..checks.findings import Findings, remark, warn
from ..checks.thresholds import SUGGESTIVE
from ..core.block_sums import BlockSums, sampling_advice
from ..core.deferred import optimize
from ..core.estimate import Estimate, Floats, Source, propagate
from .origin import Misfit, origin_of, sampled

WINDOW_LEVEL = 0.05  # the fit ends where |C| has fallen to this for good
GROSS_MISFIT = 0.05  # of C(0); long runs resolve smaller misses, which leave a model useful
_FEW_POINTS = 0.55  # if C is below this at the first lag, only a few samples trace its fall
_FASTEST_DAMPING = 5  # a per lag; a faster mode has fallen under 1% by the first sample
_UNFIXED = 0.5  # the relative error of a at which it is only two errors from zero


@dataclass(frozen=True, kw_only=True, repr=False)
class ResponseFit:
    """A linear response fitted to C(t). `response` is ready to use, and `quality` judges it.

    Attributes:
        a, b: Estimates in 1/time, for the order (2, 0); else None.
        order: The numbers of poles and zeros.
        coefficients: The denominator's and then the numerator's, shape (poles + zeros,).
        window: The time up to which C(t) was fitted.
        residuals: The data less the model at all of the series' `lag_times`, shape (lags,).
        misfit: The largest of their sizes.
        findings: Remarks on how well the data fix the response.
    """

    order: tuple[int, int]
    coefficients: Estimate
    window: float
    residuals: Estimate
    findings: Findings = ()

    def __repr__(self) -> str:
        which = f"a = {self.a}, b = {self.b}" if self.a else f"order {self.order}"
        return f"<response of {which}, misfit {self.misfit}>"

    def build(self, coefficients: Floats) -> Response:
        values, poles = coefficients.tolist(), self.order[0]
        return Response(tuple(values[:poles]), tuple(values[poles:]))

    @property
    def response(self) -> Response:
        return self.build(self.coefficients.value)

    def correlation(self, times: Floats) -> Estimate:
        """The response's C at these times, with its errors."""
        return propagate(lambda x: self.build(x).autocorrelation(times), self.coefficients)

    @property
    def a(self) -> Estimate | None:
        return self.coefficients[0] if self.order == (2, 0) else None

    @property
    def b(self) -> Estimate | None:
        return propagate(math.sqrt, self.coefficients[1]) if self.order == (2, 0) else None

    @property
    def misfit(self) -> Estimate:
        return largest_size(self.residuals)

    @property
    def misfit_is_significant(self) -> bool:
        return any_significant(sampled(self.residuals))

    @property
    def is_poor(self) -> bool:
        return self.misfit_is_significant and self.misfit.value > GROSS_MISFIT

    @property
    def quality(self) -> str:
        """The goodness of fit, in words."""
        name = "the second-order model" if self.order == (2, 0) else f"the {self.order} model"
        if (
            not self.misfit_is_significant
            and np.max(sampled(self.residuals).margin()) > GROSS_MISFIT
        ):
            return f"C(t) is too noisy to judge {name} (largest misfit {self.misfit}); run longer"
        if not self.misfit_is_significant:
            return f"{name} fits C(t) within the noise (largest misfit {self.misfit})"
        if not self.is_poor:
            return f"{name} fits C(t) only approximately: it misses by up to {self.misfit}"
        return f"{name} does not describe these data: it misses C(t) by up to {self.misfit}"


def largest_size(values: Estimate) -> Estimate:
    peak = values[int(np.abs(values.value).argmax())]
    return propagate(lambda x: x * np.sign(peak.value), peak)


def any_significant(values: Estimate) -> bool:
    return bool(np.any(np.abs(values.value) > values.margin(len(values.value)) + 1e-12))


def misfit_of(series: BlockSums, residuals: Estimate, time: float) -> Misfit | None:
    """Of a model with this ∫C dt, whose C is the series' less the `residuals`.

    If a model made the series, the misfit of that one is added.
    """
    error = origin_of(series).error
    if not (earlier := error.misfit if error else Misfit()):
        return None
    gap = propagate(lambda x: x.sum() * series.lag_times[1] / time, residuals := sampled(residuals))
    size = float(largest_size(residuals).value) * any_significant(residuals)
    return Misfit(math.hypot(gap.value, gap.error, earlier.area), max(size, earlier.size))


def require_fine_sampling(series: BlockSums) -> Findings:
    """Refuses rows that are too coarse for any fit, and remarks on those that barely do."""
    if series.coarseness:
        raise ValueError(f"{series.name} {series.coarseness}")
    if (first := series.autocorrelation[1]).value < _FEW_POINTS:
        advice = sampling_advice(first, series.lag_times[1])
        return (
            remark(
                "few_fit_points",
                f"{series.name} has too few samples within its decay for a good fit: {advice}",
            ),
        )
    return ()


def _window_rule(correlation: Estimate) -> tuple[int, float]:
    """The first lag from which |C| stays under the level for as long again, and that level."""
    size = np.abs(correlation.value)
    level = max(WINDOW_LEVEL, SUGGESTIVE * float(np.median(sampled(correlation).error)))
    quiet = (lag for lag in range(1, len(size)) if size[lag : 2 * lag + 1].max() < level)
    return next(quiet, len(size) - 1), level


def fit_second_order(
    series: BlockSums, *, window: float | None = None, quiet: bool = False
) -> ResponseFit:
    """Fit a and b of the paper's Eq. (1), α̈ + a α̇ + b² α = r, by unweighted least squares on C(t).

    Args:
        series: The stress, sampled about ten times per correlation time.
        window: The time up to which to fit. By default, until |C| has fallen to 0.05; that end is
            found anew in each resample, so the errors include its own scatter.
        quiet: Issue no warnings. The result has its `findings` all the same.
    """
    findings = require_fine_sampling(series)
    correlation, times = series.autocorrelation, series.lag_times
    step, lags = times[1], np.arange(len(times), dtype=float)
    if window is not None and not 2 * step <= window < math.inf:
        raise ValueError(
            f"the fit window must be at least two intervals ({2 * step:g}), not {window}"
        )
    last, level = _window_rule(correlation)
    fall = max(abs(correlation.value[last - 1]) - abs(correlation.value[last]), 1e-9)

    def window_end(values: Floats) -> float:
        if window is not None:
            return min(window / step, lags[-1])
        shift = np.clip((abs(values[last - 1]) - level) / fall, -0.2 * last, 1 + 0.2 * last)
        return float(np.clip(last - 1 + shift, min(3, lags[-1]), lags[-1]))

    def rates(logs: Floats) -> tuple[float, float]:
        """(a, b) per lag, from the logarithms of a and b²/a, which are nearly independent."""
        a, slow = math.exp(min(max(logs[0], -20), 4)), math.exp(min(max(logs[1], -20), 8))
        return a, math.sqrt(a * slow)

    def solve(values: Floats, start: Floats) -> tuple[float, Floats]:
        weights = np.sqrt(np.clip(window_end(values) + 1 - lags, 0, 1))
        used = np.count_nonzero(weights)

        def residuals(logs: Floats) -> Floats:
            model = second_order_autocorrelation(*rates(logs), lags[:used])
            return weights[:used] * (model - values[:used])

        logs = optimize.leastsq(residuals, start, xtol=1e-11, ftol=1e-13, full_output=True)[0]
        return float(np.sum(residuals(logs) ** 2)), logs

    decay = max(1, int(np.argmax(correlation.value < 0.5)))
    starts = [np.log([ratio / decay, 1.5 / (ratio * decay)]) for ratio in (0.1, 1.0, 4.0)]
    best = min((solve(correlation.value, start) for start in starts), key=lambda fit: fit[0])[1]

    def coefficients(values: Floats) -> list[float]:
        a, b = rates(solve(values, best)[1])
        return [a / step, (b / step) ** 2]

    fitted = propagate(coefficients, correlation)
    if fitted.value[0] * step > _FASTEST_DAMPING:
        # Only a/b² is seen, and all resamples stop at one bound. Half or twice would fit too.
        fitted *= Estimate(1.0, {Source(np.array([0.5, 0.5]), math.inf): np.array([0.5, 2.0])})
    if sampled(fitted).error[0] > _UNFIXED * fitted.value[0]:
        text = (
            f"{series.name} does not fix a and b separately: its C(t) looks like a single "
            "exponential, which fixes only a/b²; sample more finely or run for longer"
        )
        findings += (remark("single_exponential", text),)
    if not quiet:
        warn(findings)
    residuals = propagate(
        lambda values, c: values - second_order_autocorrelation(c[0], math.sqrt(c[1]), times),
        correlation,
        fitted,
    )
    end = window_end(correlation.value) * step
    return ResponseFit(
        order=(2, 0), coefficients=fitted, window=end, residuals=residuals, findings=findings
    )
