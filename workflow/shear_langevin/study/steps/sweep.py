"""Gather each rate's results into tables. A rate without a model is marked."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from analysis import Estimate, ResponseFit, model_integral, running_integral
from analysis.checks.findings import (
    checklist,
    texts,
)
from analysis.checks.verdicts import K_FORMS, CurveFit, fit_k_form
from analysis.core.estimate import stack

from ...results.cells import cells, verdict_cells
from ...storage.files import to_json, write_text
from .data import Study

_K_COLUMNS = "form first first_error second second_error chi_squared freedom p_value"


def k_fits(ratios: dict[float, Estimate]) -> dict[str, CurveFit]:
    if not ratios:
        return {}
    rates, k = np.array(list(ratios)), stack(list(ratios.values()))
    return {form: fit for form in K_FORMS if (fit := fit_k_form(form, rates, k))}


def run(study: Study) -> None:
    fits = {rate: study.stored("fits", rate) for rate in study.rates}
    study.write("tables/cumulants.csv", [_cumulant_row(study, rate) for rate in fits])
    study.write("tables/parameters.csv", [_parameter_row(study, rate) for rate in fits])
    study.write("tables/thermo.csv", [_thermo_row(study, rate) for rate in fits])
    curves = [_curve(study, rate, x["response"]) for rate, x in fits.items() if x["response"]]
    study.write("tables/autocorrelation.csv", pd.concat(curves))
    study.write(
        "tables/windows.csv",
        [
            {"shear_rate": rate, "window": fit.window, **cells("a", fit.a), **cells("b", fit.b)}
            for trial in range(3)
            for rate in fits
            if (fit := fits[rate]["by_window"][trial])
        ],
    )
    ratios = {rate: x["k"] for rate, x in fits.items() if "k" in x}
    forms = k_fits(ratios)
    rows = [
        {"form": form, **vars(fit), **cells("first", fit.parameters[0])}
        | cells("second", fit.parameters[1] if K_FORMS[form][1] > 1 else None)
        for form, fit in forms.items()
    ]
    study.write("tables/k_fits.csv", rows, _K_COLUMNS.split())
    study.store("sweep", None, {"k": ratios, "k_fits": forms, **_write_viscosities(study)})

    compared = (0, study.table_rate)
    study.write("tables/orders.csv", [row for x in compared for row in _order_rows(study, x)])
    curves = [_curve(study, x, study.stored("orders", x)["response"]) for x in compared]
    study.write("tables/extended.csv", pd.concat(curves))
    diagnostics = {
        "format_version": 2,
        "units": study.stored("sums", 0)["units"],
        "facts": study.stored("sums", 0)["facts"],
        "checks": {
            f"{rate:g}": [asdict(x) for x in checklist(study.stored("sums", rate)["findings"])]
            for rate in fits
        },
        "sources": [line for rate in fits for line in study.sums(rate).sources],
        "warnings": texts(x for found in fits.values() for x in found["findings"]),
    }
    write_text(study.folder / "diagnostics.json", to_json(diagnostics))


def _curve(study: Study, rate: float, fit: ResponseFit) -> pd.DataFrame:
    series = study.sums(rate)
    return pd.DataFrame(
        {"shear_rate": rate, "time": series.lag_times}
        | cells("correlation", series.autocorrelation)
        | cells("residual", fit.residuals)
        | {"fit": fit.response.autocorrelation(series.lag_times), "window": fit.window}
    )


def _cumulant_row(study: Study, rate: float) -> dict[str, Any]:
    series, reduced, fits = study.sums(rate), study.stored("sums", rate), study.stored("fits", rate)
    row: dict[str, Any] = {"shear_rate": rate, "samples": series.samples}
    named = series.statistics | {"kappa3": series.cumulants[2], "kappa4": series.cumulants[3]}
    for name, estimate in (named | {"chi": fits.get("chi"), "k": fits.get("k")}).items():
        row |= cells(name, estimate)
    row |= cells("viscosity", reduced["viscosities"].get("viscosity") if rate else None)
    verdict = verdict_cells(reduced["findings"])
    return row | {"note": fits.get("why_no_k")} | (verdict if rate else dict.fromkeys(verdict))


def _thermo_row(study: Study, rate: float) -> dict[str, Any]:
    """External series give only the viscosity."""
    reduced, row = study.stored("sums", rate), {"shear_rate": rate}
    means = reduced.get("thermo", {})
    second = means.keys() & {"configurational_temperature"}
    for name in ("temperature", *second, "pressure", "potential_energy", "N1", "N2"):
        row |= cells(name, means.get(name))
    row |= cells("viscosity", reduced["viscosities"].get("viscosity"))
    return row | verdict_cells(reduced["findings"])


def _parameter_row(study: Study, rate: float) -> dict[str, Any]:
    """a and b are this rate's own. The force belongs to a_rest and b_rest, as in the paper."""
    fits, rest = study.stored("fits", rate), study.stored("fits", 0)
    row: dict[str, Any] = {"shear_rate": rate, "window": getattr(fits["response"], "window", None)}
    for name in ("a", "b", "misfit"):
        row |= cells(name, getattr(fits["response"], name, None))
    row |= cells("A", rest["A"])
    for name in (f"{x}_{noise}" for noise in ("ex", "sh") for x in ("B", "tau", "F")):
        row |= cells(name, fits.get(name))
    row["note"] = fits.get("why_no_force")
    return row | cells("a_rest", rest["response"].a) | cells("b_rest", rest["response"].b)


def _write_viscosities(study: Study) -> dict[str, Estimate]:
    """Returns the model's and the direct integral, which share their blocks."""
    reduced, series = study.stored("sums", 0), study.sums(0)
    found, verdict = reduced["viscosities"], verdict_cells(reduced["findings"])
    direct = running_integral(series)[-1] * reduced["factor"]
    model = model_integral(series, study.stored("fits", 0)["response"]) * reduced["factor"]
    methods = {
        "model-free": found.get("viscosity"),
        f"direct integral to t = {series.lag_times[-1]:.3g}": direct,
        "second-order model": model,
        "Einstein-Helfand": found.get("einstein_helfand"),
    }
    unit = reduced["units"]["viscosity"]
    rows = [{"method": name, **cells("value", x), "unit": unit} for name, x in methods.items()]
    rows[0] |= {"warning": verdict.pop("doubts")} | verdict
    study.write("tables/viscosity.csv", rows)
    return {"model_viscosity": model, "direct_viscosity": direct}


def _order_rows(study: Study, rate: float) -> Iterator[dict[str, Any]]:
    series, orders = study.sums(rate), study.stored("orders", rate)
    # For the paper's fluid, 0 ≤ t < 1; for any other, every lag.
    lags = int(np.sum(series.lag_times < (1 - 1e-9 if study.is_papers_fluid else np.inf)))
    first, second = (half.value[:lags] for half in series.halves())
    for score in orders["scores"]:
        chosen = score.order == orders["response"].order
        integral = model_integral(series, orders["response"]) if chosen and rate == 0 else None
        yield (
            {"shear_rate": rate, "poles": score.order[0], "zeros": score.order[1]}
            | {"score": score.rms, **cells("misfit", score.misfit(lags))}
            | {"up_to": series.lag_times[lags - 1], "chosen": chosen}
            | {"halves_apart": np.abs(first - second).max()}
            | cells("viscosity", integral, study.stored("sums", 0)["factor"])
        )
