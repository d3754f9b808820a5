"""Each verdict, on data where the claim is true, where it is false, and where data are too few."""

from types import SimpleNamespace

import numpy as np
import pytest
from synthetic import AT_REST, FOURTH_ORDER, PAPER, A, B, driven, series

from analysis import (
    Estimate,
    fit_model,
    fit_second_order,
    model_integral,
    propagate,
    running_integral,
)
from analysis.langevin.observables import turning_rate
from ld_engine import Model, Response
from shear_langevin.study.paper import claim_tests as claims
from shear_langevin.study.steps.sweep import k_fits

HOLDS, FAILS, UNRESOLVED = "holds", "fails", "not resolved"
measured = Estimate.independent


@pytest.fixture(scope="module")
def rest():
    return series(AT_REST, 4_000_000, 1)


@pytest.fixture(scope="module")
def richer():
    return series(Model(response=FOURTH_ORDER, A=1), 2_000_000, 2)


@pytest.mark.parametrize(
    ("value", "error", "verdict"),
    [(1.02, 0.001, HOLDS), (1.04, 0.001, FAILS), (1.04, 0.05, UNRESOLVED)],
)
def test_table_column(value, error, verdict):
    ours = {"mean": measured(5, 0.001), "variance": measured(value, error)}
    assert (
        claims.table_column("MD", ours, [measured(5, 0.01), measured(1, 0.01)]).verdict == verdict
    )
    assert claims.table_column("MD", ours, None).verdict == "not applicable"


@pytest.mark.parametrize(
    ("F", "samples", "verdict"),
    [(-1200, 100_000, HOLDS), (0, 4_000_000, FAILS), (0, 30_000, UNRESOLVED)],
)
def test_constant_force(rest, F, samples, verdict):
    truth = driven(F=F)
    fit = fit_model(fit_second_order(rest), equilibrium=rest, driven=series(truth, samples, 3))
    assert claims.constant_force(fit.F, truth.force_cumulant(1)).verdict == verdict


@pytest.mark.parametrize(
    ("law", "error", "verdict", "accepted"),
    [
        (lambda g: 0.1 * g, 0.001, HOLDS, {"proportional", "offset", "quadratic"}),
        (lambda g: 0.1 * g - 0.02, 0.001, FAILS, {"offset"}),
        (lambda g: 0.1 * g * g / np.sqrt(1 + g * g), 0.001, FAILS, {"quadratic"}),
        (lambda g: 0.1 * g - 0.02, 0.03, UNRESOLVED, {"proportional", "offset", "quadratic"}),
    ],
)
def test_k_is_proportional(law, error, verdict, accepted):
    rng = np.random.default_rng(4)
    shared = measured(rng.normal(0, error), error)
    ratios = {
        rate: propagate(np.add, measured(rng.normal(law(rate), error), error), shared)
        for rate in (0.25, 0.5, 1.0, 1.5, 2.0)
    }
    fits = k_fits(ratios)
    assert claims.k_is_proportional(fits, 0.2).verdict == verdict
    assert {form for form, fit in fits.items() if not fit.is_rejected} == accepted
    rates, k = np.array(list(ratios)), np.array([x.value for x in ratios.values()])
    weights = np.linalg.inv(error**2 * (np.eye(5) + 1))
    slope = fits["proportional"].parameters[0]
    assert slope.value == pytest.approx(rates @ weights @ k / (rates @ weights @ rates))
    assert slope.error == pytest.approx((rates @ weights @ rates) ** -0.5)


@pytest.mark.parametrize("name", "ab")
@pytest.mark.parametrize(
    ("factor", "samples", "verdict"),
    [(1, 1_000_000, HOLDS), (0.8, 1_000_000, FAILS), (1, 10_000, UNRESOLVED)],
)
def test_independent_of_rate(rest, name, factor, samples, verdict):
    sheared = series(driven(response=Response.second_order(A * factor, B * factor)), samples, 5)
    fits = {rate: fit_second_order(x, window=0.2) for rate, x in ((0, rest), (1, sheared))}
    assert claims.independent_of_rate(name, [fits] * 3).verdict == verdict


def test_the_deciding_change_is_the_one_up_to_the_papers_rate():
    a = {0: 100, 1: 93, 2: 82}
    fits = {
        rate: SimpleNamespace(a=measured(x, 1.2 * bool(rate)), window=1) for rate, x in a.items()
    }
    claim = claims.independent_of_rate("a", [fits] * 3)
    assert (claim.standing, claim.ours.value) == (UNRESOLVED, pytest.approx(0.18))
    assert claim.deciding == "change up to γ = 1: 7.0(1.2)%; we allow 10%"


def test_claims_about_the_autocorrelation(rest, richer):
    for data, verdict in ((rest, HOLDS), (richer, FAILS), (series(AT_REST, 20_000, 6), UNRESOLVED)):
        short, long = (fit_second_order(data, window=window) for window in (0.05, 1))
        assert claims.independent_of_window(short, long).verdict == verdict
        fit = fit_second_order(data)
        assert claims.fits_autocorrelation(fit).verdict == verdict
        direct = running_integral(data)[-1]
        assert claims.green_kubo(model_integral(data, fit), direct, None).verdict == verdict


def test_kurtoses(rest):
    sheared = series(driven(B=-20, tau=0.06), 4_000_000, 7)
    exact = fit_model(fit_second_order(rest), equilibrium=rest, driven=sheared).statistics[3]
    kappa = driven(B=-20, tau=0.06).cumulants()
    assert claims.model_kurtosis("exponential", exact, kappa[3] / kappa[1] ** 2).verdict == HOLDS
    assert claims.model_kurtosis("exponential", exact, 17e-5).verdict == FAILS
    assert claims.model_kurtosis("exponential", exact, None).verdict == "not applicable"
    for data, verdict in (
        (rest, HOLDS),
        (sheared, FAILS),
        (series(AT_REST, 20_000, 6), UNRESOLVED),
    ):
        assert claims.kurtosis_is_zero(data.statistics["excess_kurtosis"]).verdict == verdict


def test_noises_are_equivalent():
    def statistics(model):
        return list(series(model, 1_000_000, 8 + len(model.noise)).statistics.values())

    exponential = statistics(driven())
    B, tau = -40 / 1.5, 0.08 * 8 / 9
    matched = driven("shot", B=B, tau=tau, F=driven().force_cumulant(1) - B / tau)
    assert claims.noises_are_equivalent((exponential, statistics(matched))).verdict == HOLDS
    assert claims.noises_are_equivalent((exponential, statistics(driven("shot")))).verdict == FAILS
    assert claims.noises_are_equivalent(None).verdict == UNRESOLVED


def test_md_is_smoother():
    def rate(response, seed):
        return turning_rate(series(Model(response=response, A=1), 200_000, seed, dt=0.001))

    rough, again, smooth = rate(PAPER, 1), rate(PAPER, 2), rate(FOURTH_ORDER, 3)
    assert claims.md_is_smoother(smooth, [rough, again]).verdict == HOLDS
    assert claims.md_is_smoother(rough, [again]).verdict == FAILS
    assert claims.md_is_smoother(rough, [smooth]).verdict == FAILS
    assert claims.md_is_smoother(measured(20, 3), [measured(25, 3)]).verdict == UNRESOLVED


@pytest.mark.parametrize(
    ("kurtosis", "standing"), [(0.001, "reproduced"), (0.08, "refined"), (0.5, "contradicted")]
)
def test_claims_are_sorted_by_the_papers_own_precision(kurtosis, standing):
    claim = claims.kurtosis_is_zero(measured(kurtosis, 0.005))
    assert claim.standing == standing
    assert "0.07" in claim.precision


def test_assumed_precisions_are_named_and_our_own_tests_are_ours(rest, richer):
    for model, standing in ((1.07, "refined"), (1.2, "contradicted")):
        claim = claims.green_kubo(measured(model, 0.005), Estimate(1.0), None)
        assert (claim.standing, claim.precision[:7]) == (standing, "Assumed")
    short, long = (fit_second_order(richer, window=window) for window in (0.05, 1))
    assert claims.independent_of_window(short, long).standing == "our own test"
