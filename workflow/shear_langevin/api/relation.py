"""`relation`: the steady-state fluctuation relation, in a series and in Langevin models."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis import BlockSums, Estimate, driven_viscosity, propagate
from analysis.checks.findings import (
    Finding,
    Findings,
    doubt,
    passed,
    remark,
    unchecked,
)
from analysis.checks.time_step import BIAS_OF_VARIANCE
from analysis.driven.fluctuation import LONG_WINDOW, SteadySlopes, steady_slopes
from analysis.driven.steady import check_sign
from analysis.langevin.origin import ModelError, alone, origin_of
from ld_engine import ChannelSum, Model
from ld_engine.large_deviations import ratio_slope
from md_engine.startup import inverse_temperature

from ..options.declaration import listed
from ..options.reading import ReadingOptions, UserFacts
from ..readers.facts.conditions import Conditions, resolve_conditions
from ..readers.facts.fact import Fact
from ..readers.series.loading import Replicas
from ..storage.files import require_distinct
from .checks import check_model, fluctuation_doubts, shared_checks
from .fit import fit_force, fit_response
from .inputs import Blocks, Columns, Data, PathLike, read
from .ld import parse_model
from .result import Result, plot_path

# A model of other data differs in its mean or variance by more than this share, beyond twice the
# noise. The share leaves room for one that was fitted to another run of the same state.
_OTHER_STATE = 0.1


@dataclass(frozen=True, repr=False)
class Relation(Result):
    """What `relation` returns.

    Attributes:
        slopes: That of ln p(A)/p(−A), for each averaging time that has enough negative values.
        long_time_slope: Extrapolated to long times, where the relation puts it at 1; or None.
        predictions: For each model, its slope at each time, the last being infinite.
        verdict: "consistent with 1" or "differs from 1"; or None, for the given `reason`.
        facts, trusted, checks, doubts: As for `viscosity`.
    """

    found: SteadySlopes
    models: dict[str, Model | ChannelSum]
    factor: float
    facts: dict[str, Fact]
    findings: Findings

    @property
    def estimates(self) -> dict[str, Estimate | None]:  # type: ignore[override]
        return {"long_time_slope": self.found.limit}

    @property
    def slopes(self) -> dict[float, Estimate]:
        return self.found.slopes

    @cached_property
    def predictions(self) -> dict[str, dict[float, float]]:
        times = [*sorted(self.slopes | self.found.reasons), math.inf]
        return {
            name: {time: ratio_slope(model, self.factor, time) for time in times}
            for name, model in self.models.items()
        }

    @property
    def verdict(self) -> str | None:
        if limit := self.found.limit:
            return "differs from 1" if (limit - 1).is_resolved else "consistent with 1"
        return None

    @property
    def reason(self) -> str:
        if self.found.limit:
            return ""
        causes = list(self.found.reasons.values()) or ["the series is too short"]
        return f"{causes[-1]} in windows of {LONG_WINDOW} correlation times and more"

    def _rows(self) -> dict[str, object]:
        rows: dict[str, object] = {"averaging time": " | ".join(["slope", *self.models])}
        for time, slope in (self.slopes | {math.inf: self.found.limit or "–"}).items():
            predicted = (f"{slopes[time]:.3f}" for slopes in self.predictions.values())
            rows[f"{time:.4g}" if time < math.inf else "∞"] = " | ".join(
                [f"{slope:<15}", *predicted]
            )
        rows["limit"] = self.verdict or f"no verdict: {self.reason}"
        return rows | self._verdict_rows() | self.facts | self._doubt_rows()

    def _content(self) -> dict[str, Any]:
        def at(time: float) -> dict[str, float | None]:
            slopes = {name: x[time] for name, x in self.predictions.items()}
            return {name: x if math.isfinite(x) else None for name, x in slopes.items()}

        reasons = self.found.reasons
        return {
            **self.estimates,
            "long_time_models": at(math.inf),
            "verdict": self.verdict,
            "reason": self.reason,
            "windows": [
                {
                    "time": t,
                    "slope": self.slopes.get(t),
                    "reason": reasons.get(t, ""),
                    "models": at(t),
                }
                for t in sorted(self.slopes | reasons)
            ],
            "facts": {name: fact.content() for name, fact in self.facts.items()},
            **self._verdict_content(),
        }

    def _draw(self, path: Path | None) -> Any:
        from ..figures.startup import plot_relation

        return plot_relation(self.slopes, self.predictions, self.facts["dt"].unit, path)


def dissipation_factor(loaded: Replicas, conditions: Conditions) -> float:
    """−βγV, which turns ∫P_yx dt into Ω_t."""
    volume, temperature = (conditions.facts[x].value for x in ("volume", "temperature"))
    beta = 1 / temperature
    if loaded.run.get("thermostat") == "isokinetic":
        count, dimensions = loaded.run["particles"], loaded.run.get("dimensions", 3)
        beta = inverse_temperature(count, temperature, "isokinetic", dimensions)
    return float(-beta * conditions.shear_rate * volume * conditions.conversion.energy)


def _given_models(given: Any, series: BlockSums) -> dict[str, Model | ChannelSum]:
    found: dict[str, Model | ChannelSum] = {}
    for number, item in enumerate(listed(given), start=1):
        name = str(item) if isinstance(item, str | Path) else f"model {number}"
        found[name] = model = parse_model(item)[0]
        ours, theirs = series.cumulants[:2], model.cumulants()[:2]
        if any(abs(theirs - ours.value) > 2 * ours.margin() + _OTHER_STATE * abs(ours.value)):
            raise ValueError(
                f"{name} has the mean and variance {theirs}, but the series {ours}; give a model "
                "that was fitted at this shear rate, in these units"
            )
    return found


def _fitted_model(series: BlockSums) -> dict[str, Model | ChannelSum]:
    response = fit_response(series, (2, 0))
    model = fit_force(response, None, series, noise="exponential", or_gaussian=True).model
    return {f"second-order fit, {model.noise} noise": model}


def _with_error(found: SteadySlopes, series: BlockSums, error: ModelError) -> SteadySlopes:
    """With that of the model that made the series. A slope goes as A's mean over its variance."""
    mean, variance = (1 + error.cumulants[n] / series.cumulants.value[n] for n in (0, 1))

    def widened(slope: Estimate, window: float) -> Estimate:
        def weights(times: np.ndarray) -> np.ndarray:
            return np.maximum(0, 1 - times / window)

        step = series.lag_times[1]
        area = step * (weights(series.lag_times) @ series.autocorrelation.value - 0.5)
        area = area if window < math.inf else error.time
        return slope * mean / (variance * (1 + error.integral(weights) / area))

    slopes = {window: widened(x, window) for window, x in found.slopes.items()}
    return replace(found, slopes=slopes, limit=found.limit and widened(found.limit, math.inf))


def _check_limit(found: SteadySlopes, limit: Estimate, series: BlockSums) -> Finding:
    """A slow tail of C(t) bends 1/slope against 1/t, so that a parabola ends elsewhere."""
    long = {t: x for t, x in found.slopes.items() if t >= LONG_WINDOW * series.correlation_time}
    inverse, weights = np.reciprocal(list(long)), [x.value**2 / x.error for x in long.values()]
    end = propagate(
        lambda *x: np.polyfit(inverse, np.reciprocal(x), 2, w=weights)[2], *long.values()
    )
    if not (end - 1 / limit).is_resolved:
        return passed("plateau", "the slopes reach long times, and are extrapolated from there")
    return doubt(
        "no_plateau",
        "the slopes still bend at the longest times, as with a slow tail in the stress's "
        f"correlations, so their limit may be {1 / end} or lie further off",
    )


def _check_slopes(found: SteadySlopes, series: BlockSums) -> Findings:
    if not found.slopes:
        text = "no averaging time has enough values of both signs for a slope; shear more gently"
        return (doubt("no_slopes", text),)
    plateau = unchecked("plateau", "the slopes do not reach long times")
    if found.limit:
        plateau = _check_limit(found, found.limit, series)
    return plateau, passed("precision", f"{len(found.slopes)} averaging times have a slope")


def relation(
    files: Data,
    *,
    model: Any = None,
    volume: float | None = None,
    temperature: float | None = None,
    units: str | None = None,
    stress_unit: str | None = None,
    shear_rate: float | None = None,
    column: Columns = None,
    block: Blocks = None,
    dt: float | None = None,
    skip: int = 0,
    stop: int | None = None,
    plot: PathLike | None = None,
) -> Relation:
    """The steady-state fluctuation relation: the slope of ln p(A)/p(−A) by averaging time.

    Args:
        files: A sheared series, as for `stats`.
        model: One or a list of what `ld` takes, to compare with. By default a second-order fit.
        volume, temperature, units, stress_unit, shear_rate: As for `viscosity`.
        column, block, dt, skip, stop: As for `stats`.
        plot: A .png, .pdf or .svg file for the slopes.
    """
    picture = plot_path(plot)
    for item in listed(model):
        require_distinct(model=Path(item) if isinstance(item, str | Path) else None, plot=picture)
    loaded = read(files, ReadingOptions.among(locals()), picture)
    given = UserFacts.among(locals())
    conditions, series = resolve_conditions(loaded, given, needs_state=True), alone(loaded.series)
    if series.components > 1:
        raise ValueError("only one component carries the shear; name one column")
    findings = conditions.findings + conditions.check_variance(series.cumulants.value[1])
    if series.coarseness:
        text = f"the series {series.coarseness}; unless its rows are averages, slopes are too low"
        findings += (doubt("coarse_sampling", text),)
    else:
        findings += (passed("sampling", "the rows follow the correlations of the stress"),)
    findings += check_sign(driven_viscosity(series, conditions.shear_rate)) + series.findings
    factor, models = dissipation_factor(loaded, conditions), _given_models(model, series)
    try:
        models = models or _fitted_model(series)
    except ValueError as error:
        findings += (remark("no_model", f"no model stands beside the slopes: {error}"),)
    for name, one in models.items():
        texts = origin_of(one).doubts if model is not None else ()
        findings += tuple(doubt("inherited", f"{name} comes with a doubt: {x}") for x in texts)
    found = steady_slopes(series, factor)
    findings += _check_slopes(found, series)
    if loaded.model_error:
        found = _with_error(found, series, loaded.model_error)
    sharpest = min(found.slopes.values(), key=lambda slope: slope.error, default=None)
    findings += shared_checks(loaded, sharpest, BIAS_OF_VARIANCE) + fluctuation_doubts(loaded)
    findings += check_model(loaded, found.limit or sharpest, needs_times=True)
    loaded.warn_further(findings)
    result = Relation(found, models, factor, conditions.facts, findings)
    result.try_to_plot(picture)
    return result
