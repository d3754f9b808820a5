"""Cumulants, fits and parameters at every shear rate. A rate without a model is marked."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from analysis import (
    Estimate,
    NoAthermalModelError,
    ResponseFit,
    SeriesWarning,
    cumulant_ratio,
    excess_variance,
    fit_model,
    fit_second_order,
)
from analysis.resampling import stack
from analysis.verdicts import K_FORMS, CurveFit, fit_k_form
from ld_engine.model import Noise

from ..api.measuring import Viscosity, measure_viscosity
from ..storage.files import to_json, write_text
from .data import Study, cells


def response_fits(study: Study, window: float | None) -> dict[float, ResponseFit]:
    """Without the sheared rates whose series cannot be fitted."""
    fits = {}
    for rate in study.rates:
        series = study.md(rate)
        try:
            fits[rate] = fit_second_order(series, window=window)
        except ValueError as error:
            if rate == 0:
                raise
            series.warn(f"has no fit: {error}")
    return fits


def fits_by_window(study: Study, usual: ResponseFit) -> list[dict[float, ResponseFit]]:
    """With a quarter of, once and five times the window at rest, the same at every rate."""
    shortest = 3 * max(study.md(rate).lag_times[1] for rate in study.rates)
    notes = {rate: study.md(rate).notes.copy() for rate in study.rates}
    # Doubts about these trial windows are not doubts about the results.
    with warnings.catch_warnings(action="ignore", category=SeriesWarning):
        fits = [response_fits(study, max(shortest, usual.window * x)) for x in (0.25, 1, 5)]
    for rate in study.rates:
        study.md(rate).notes = notes[rate]
    return fits


def cumulant_ratios(study: Study) -> tuple[dict[float, Estimate], dict[float, str]]:
    """k where it exists, and the reason where it does not."""
    found, reasons = {}, {}
    for rate in filter(None, study.rates):
        try:
            found[rate] = cumulant_ratio(study.md(0), study.md(rate))
        except NoAthermalModelError as error:
            reasons[rate] = f"no athermal model: {error}"
    return found, reasons


def k_fits(ratios: dict[float, Estimate]) -> dict[str, CurveFit]:
    if not ratios:
        return {}
    rates, k = np.array(list(ratios)), stack(list(ratios.values()))
    return {form: fit for form in K_FORMS if (fit := fit_k_form(form, rates, k))}


def run(study: Study) -> None:
    fits = response_fits(study, study.window)
    ratios, reasons = cumulant_ratios(study)
    driven = {x: measure_viscosity(study.loaded(x), study.given(x)) for x in study.rates if x}
    study.write(
        "tables/cumulants.csv",
        [_cumulant_row(study, x, ratios, reasons, driven.get(x)) for x in study.rates],
    )
    study.write("tables/parameters.csv", [_parameter_row(study, x, fits) for x in study.rates])
    curves = [curve(study, rate, fit) for rate, fit in fits.items()]
    study.write("tables/autocorrelation.csv", pd.concat(curves))
    study.write(
        "tables/windows.csv",
        [
            {"shear_rate": rate, "window": fit.window, **cells("a", fit.a), **cells("b", fit.b)}
            for fits_at_window in fits_by_window(study, fits[0])
            for rate, fit in fits_at_window.items()
        ],
    )
    study.write(
        "tables/k_fits.csv",
        [
            {
                "form": form,
                "chi_squared": fit.chi_squared,
                "freedom": fit.freedom,
                "p_value": fit.p_value,
            }
            | cells("first", fit.parameters[0])
            | cells("second", fit.parameters[1] if K_FORMS[form][1] > 1 else None)
            for form, fit in k_fits(ratios).items()
        ],
        [
            "form",
            "first",
            "first_error",
            "second",
            "second_error",
            "chi_squared",
            "freedom",
            "p_value",
        ],
    )
    facts = study.at_rest.facts
    notes = [note for rate in study.rates for note in study.md(rate).notes]
    diagnostics = {
        "format_version": 1,
        "units": {
            "viscosity": study.at_rest.conversion.unit,
            "stress": facts["stress_unit"].value,
            "time": facts["dt"].unit,
        },
        "facts": {name: str(fact) for name, fact in facts.items()},
        "sources": [line for rate in study.rates for line in study.md(rate).sources],
        "warnings": notes
        + [
            f"At γ = {rate:g}, {doubt}"
            for rate, x in driven.items()
            for doubt in x.doubts
            if doubt not in notes
        ],
    }
    write_text(study.folder / "diagnostics.json", to_json(diagnostics))


def curve(study: Study, rate: float, fit: ResponseFit) -> pd.DataFrame:
    series = study.md(rate)
    return pd.DataFrame(
        {"shear_rate": rate, "time": series.lag_times}
        | cells("correlation", series.autocorrelation)
        | cells("residual", fit.residuals)
        | {"fit": fit.response.autocorrelation(series.lag_times), "window": fit.window}
    )


def _cumulant_row(
    study: Study,
    rate: float,
    ratios: dict[float, Estimate],
    reasons: dict[float, str],
    driven: Viscosity | None,
) -> dict[str, Any]:
    series = study.md(rate)
    row: dict[str, Any] = {"shear_rate": rate, "samples": series.samples}
    named = series.statistics | {"kappa3": series.cumulants[2], "kappa4": series.cumulants[3]}
    for name, estimate in named.items():
        row |= cells(name, estimate)
    row |= cells("chi", excess_variance(study.md(0), series) if rate else None)
    row |= cells("k", ratios.get(rate))
    row |= cells("viscosity", driven.viscosity if driven else None) | {"note": reasons.get(rate)}
    return row | {
        "trusted": driven and driven.trusted,
        "doubts": driven and "; ".join(driven.doubts),
    }


def _parameter_row(study: Study, rate: float, fits: dict[float, ResponseFit]) -> dict[str, Any]:
    """a and b are this rate's own. The force uses those at rest, as the paper does."""
    own = fits.get(rate)
    row: dict[str, Any] = {"shear_rate": rate, "window": own.window if own else None}
    for name in ("a", "b", "misfit"):
        row |= cells(name, getattr(own, name, None))
    row |= cells("A", fit_model(fits[0], equilibrium=study.md(0), noise="gaussian").A)
    note = None
    suffixes: dict[Noise, str] = {"exponential": "ex", "shot": "sh"}
    for noise, suffix in suffixes.items():
        model = None
        if rate:
            try:
                model = fit_model(
                    fits[0], equilibrium=study.md(0), driven=study.md(rate), noise=noise
                )
            except NoAthermalModelError as error:
                note = f"no athermal model: {error}"
        for name in ("B", "tau", "F"):
            row |= cells(f"{name}_{suffix}", getattr(model, name, None))
    return row | {"note": note}
