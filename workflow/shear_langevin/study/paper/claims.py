"""Put the study's measurements to each claim, and write claims.csv."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from analysis import Estimate
from analysis.checks.verdicts import fit_k_form
from analysis.core.estimate import stack
from analysis.series import STATISTICS

from ...results.cells import cells
from ..steps.data import PAPER_MODELS, SOURCES, Study
from . import claim_tests as tests
from .published import MODEL_KURTOSIS, TABLE_I, WORDS


def _measured(row: Any) -> Estimate:
    return Estimate.independent(row["value"], row["error"])


def _claims(study: Study) -> Iterator[tests.Claim]:
    table, compared = study.read("table1.csv"), study.read("tables/comparison.csv")
    models = {name: study.model(name) for name in PAPER_MODELS}
    athermal = not any(model["fallback"] for model in models.values())
    fits = {rate: study.stored("fits", rate) for rate in study.rates}
    rest, driven, sweep = fits[0]["response"], study.sums(study.table_rate), study.stored("sweep")

    def simulated(source: str, quantity: str) -> Estimate:
        return _measured(
            compared[(compared.source == source) & (compared.quantity == quantity)].iloc[0]
        )

    for source, published in TABLE_I.items():
        ours = {
            row["statistic"]: _measured(row) for _, row in table[table.source == source].iterrows()
        }
        yield tests.table_column(
            source,
            ours if athermal or source == "MD" else None,
            [Estimate.independent(*entry) for entry in published]
            if study.is_papers_state
            else None,
        )
    mean_force = driven.cumulants.value[0] / rest.response.integral(1)
    yield tests.constant_force(
        _measured(models["exponential"]["F"]) if athermal else None, mean_force
    )
    largest = max((abs(k.value) for k in sweep["k"].values()), default=0)
    loose = {
        rate: tests.with_papers_errors(k.value, *(study.sums(x).cumulants.value for x in (0, rate)))
        for rate, k in sweep["k"].items()
    }
    line = (
        fit_k_form("proportional", np.array(list(loose)), stack([*loose.values()]))
        if loose
        else None
    )
    yield tests.k_is_proportional(sweep["k_fits"], largest, line)
    by_window = [
        {rate: fit for rate in fits if (fit := fits[rate]["by_window"][trial])}
        for trial in range(3)
    ]
    yield tests.independent_of_rate("a", by_window)
    yield tests.independent_of_rate("b", by_window)
    yield tests.independent_of_window(by_window[0][0], by_window[2][0])
    yield tests.fits_autocorrelation(rest)
    for name, model in models.items():
        exact = _measured(model["statistics"]["excess_kurtosis"]) if athermal else None
        yield tests.model_kurtosis(
            name, exact, MODEL_KURTOSIS[name] if study.is_papers_state else None
        )
    yield tests.kurtosis_is_zero(driven.statistics["excess_kurtosis"])
    first, second = ([simulated(SOURCES[name], x) for x in STATISTICS] for name in PAPER_MODELS)
    yield tests.noises_are_equivalent((first, second) if athermal else None)
    spectral = study.stored("sums", 0)["viscosities"].get("viscosity")
    yield tests.green_kubo(sweep["model_viscosity"], sweep["direct_viscosity"], spectral)
    turns = [simulated(SOURCES[name], "turning_rate") for name in PAPER_MODELS]
    yield tests.md_is_smoother(simulated("MD", "turning_rate"), turns)


def run(study: Study) -> None:
    study.write(
        "claims.csv",
        [
            {"claim": x.claim, "paper": x.paper, **cells("value", x.ours), "quantity": x.quantity}
            | {"verdict": str(x.verdict), "test": x.test, "detail": x.detail, "topic": x.topic}
            | {"at_papers_precision": str(x.at_papers_precision), "precision": x.precision}
            | dict(zip(("papers_words", "section"), WORDS.get(x.topic, ("", "")), strict=True))
            | {"standing": x.standing, "deciding": x.deciding}
            for x in _claims(study)
        ],
    )
