"""A viscosity with its unit, the facts behind it, and every reason to doubt it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis import (
    Estimate,
    Series,
    SeriesWarning,
    driven_viscosity,
    fit_second_order,
    helfand_integral,
    model_integral,
    propagate,
    running_integral,
    spectral_integral,
)
from analysis.given_correlation import given_integral
from analysis.resampling import Floats, difference
from analysis.spectrum import Spectrum
from analysis.viscosity import SpectralIntegral

from ..readers.conditions import Conditions, Given, settle
from ..readers.facts import Fact
from ..readers.loading import Loaded


@dataclass(frozen=True)
class Curves:
    """In the viscosity's unit: running integrals against time, and a spectrum with its fit."""

    running: list[tuple[Floats, Estimate]]
    spectrum: Spectrum | None = None
    fit: tuple[Floats, ...] = ()


def _no_curves() -> Curves:
    raise ValueError("--plot shows a Green-Kubo integral, which needs a series at rest")


@dataclass(frozen=True)
class _Found:
    """What one method gives, before the verdict."""

    estimates: dict[str, Estimate | None]
    details: dict[str, Any]
    doubts: list[str]
    curves: Callable[[], Curves] = _no_curves


@dataclass(frozen=True)
class Viscosity:
    estimates: dict[str, Estimate | None]
    unit: str
    details: dict[str, Any]
    facts: dict[str, Fact]
    doubts: list[str]
    sources: list[str]
    warnings: list[str]
    curves: Callable[[], Curves] = field(repr=False)

    @property
    def viscosity(self) -> Estimate:
        return self.estimates["viscosity"] or Estimate(np.nan)

    @property
    def trusted(self) -> bool:
        return not self.doubts

    def content(self) -> dict[str, Any]:
        verdict = {"unit": self.unit, "trusted": self.trusted, "doubts": self.doubts}
        facts = {name: fact.content() for name, fact in self.facts.items()}
        origin = {"facts": facts, "sources": self.sources, "warnings": self.warnings}
        return self.estimates | verdict | self.details | origin


def measure_viscosity(loaded: Loaded, given: Given) -> Viscosity:
    """Trust is decided here and nowhere else: a result is trusted if nobody has a doubt."""
    conditions = settle(loaded, given)
    if loaded.readings[0].correlation:
        found = _from_correlation(loaded, conditions)
        notes, known = loaded.notes, loaded.doubts
    else:
        found = (_under_shear if conditions.shear_rate else _at_rest)(loaded, conditions)
        notes, known = loaded.series.notes, loaded.series.doubts
    further = [doubt for doubt in conditions.doubts + found.doubts if doubt]
    for doubt in further:
        warnings.warn(doubt, SeriesWarning, stacklevel=2)
    return Viscosity(
        found.estimates,
        conditions.conversion.unit,
        found.details,
        conditions.facts,
        further + known,
        loaded.sources,
        notes + further,
        found.curves,
    )


def _scaled(estimate: Estimate, factor: float) -> Estimate:
    return propagate(lambda x: x * factor, estimate)


def _under_shear(loaded: Loaded, conditions: Conditions) -> _Found:
    series, rate = loaded.series, conditions.shear_rate
    if series.components > 1:
        raise ValueError(
            "only one component carries the shear; use neither --tensor nor two columns"
        )
    estimate, doubts = driven_viscosity(series, rate), []
    if not estimate.is_resolved:
        doubts.append("the mean stress cannot be told from zero; run for longer or shear harder")
    elif estimate.value < 0:
        doubts.append(
            "the viscosity is negative; check the sign of the rate, and whether the column is the "
            "stress, which is minus the pressure"
        )
    details = {"method": "-<P_yx>/shear rate", "shear_rate": rate}
    return _Found({"viscosity": _scaled(estimate, conditions.factor)}, details, doubts)


def _at_rest(loaded: Loaded, conditions: Conditions) -> _Found:
    series, factor = loaded.series, conditions.factor
    spectral = spectral_integral(series)
    doubts = [conditions.implausibility(series.cumulants.value[1])]
    estimates: dict[str, Estimate | None] = {
        "viscosity": _scaled(spectral.integral, factor),
        "einstein_helfand": _scaled(spectral.helfand, factor),
    }
    if loaded.shear_and_diagonal:
        with warnings.catch_warnings(action="ignore", category=SeriesWarning):
            fits = [spectral_integral(part).fit for part in loaded.shear_and_diagonal]
        # A tail that is only hinted at would be in both, so it is no part of their difference.
        shear, diagonal = (
            Estimate.independent(x.integral * factor, x.error * factor) for x in fits
        )
        estimates |= {"off_diagonal": shear, "diagonal": diagonal}
        if difference(shear, diagonal).is_resolved:
            doubts.append(
                f"the diagonal combinations disagree with the off-diagonal components, {diagonal} "
                f"against {shear}; the box may be too small, so pick the latter with --column"
            )
    try:
        fit = fit_second_order(series)
        estimates["model_viscosity"] = _scaled(model_integral(series, fit), factor)
        quality = fit.quality
        if fit.is_poor or difference(model_integral(series, fit), spectral.helfand).is_resolved:
            quality += "; do not use model_viscosity"
    except ValueError as error:
        estimates["model_viscosity"], quality = None, str(error)
    details = {
        "method": "Green-Kubo (STACIE)",
        "components": series.components,
        "tail_allowance": float(f"{spectral.tail_allowance * factor:.2g}"),
        "effective_points": round(spectral.effective_points, 1),
        "cost_zscore": round(spectral.cost_zscore, 2),
        "criterion_zscore": round(spectral.criterion_zscore, 2),
        "goodness_of_fit": quality,
    }
    return _Found(estimates, details, doubts, lambda: _curves(series, spectral, factor))


def _curves(series: Series, spectral: SpectralIntegral, factor: float) -> Curves:
    duration = series.dt * max(map(len, series.replicas))
    first = min(max(series.correlation_time, series.condensed[1]), duration / 50)
    starts, slopes = helfand_integral(series, np.geomspace(first, duration / 25, 40))
    running = [(series.lag_times[1:], running_integral(series)[1:]), (1.5 * starts, slopes)]
    low = spectral.spectrum.below(10 * max(spectral.fit.cutoff, 0.1 / series.correlation_time))
    bands = low[int(low.frequencies[0] == 0) :].in_bands(1.35)
    frequencies, curve = spectral.fit.curve
    return Curves(
        [(times, _scaled(values, factor)) for times, values in running],
        Spectrum(bands.frequencies, bands.power * factor, bands.freedom),
        (frequencies[frequencies > 0], curve[frequencies > 0] * factor),
    )


def _from_correlation(loaded: Loaded, conditions: Conditions) -> _Found:
    runs = [reading.correlation for reading in loaded.readings if reading.correlation]
    if conditions.shear_rate or len(runs) < len(loaded.readings):
        raise ValueError(
            "autocorrelations give a viscosity only at rest, and not mixed with series"
        )
    try:
        given = given_integral(runs, conditions.facts["dt"].value)
    except ValueError as error:
        raise ValueError(f"{loaded.name}: {error}") from error
    running = _scaled(given.running, conditions.factor)
    details = {
        "method": f"Green-Kubo (trapezoid rule up to t = {given.times[-1]:.4g})",
        "by_column": [float(f"{x * conditions.factor:.5g}") for x in given.components],
    }
    doubts = [f"{loaded.name} {doubt}" for doubt in given.doubts]
    doubts.append(conditions.implausibility(float(runs[0].means[-1, 0].mean())))
    curves = Curves([(given.times[1:], running[1:])])
    return _Found({"viscosity": running[-1]}, details, doubts, lambda: curves)
