import math

import numpy as np
import pytest
import synthetic
from synthetic import AT_REST, FOURTH_ORDER, A, B, assert_close, autoregressive, driven, series

from analysis import (
    NoAthermalModelError,
    Series,
    SeriesWarning,
    choose_order,
    cumulant_ratio,
    fit_model,
    fit_order,
    fit_second_order,
    model_integral,
    running_integral,
    score_orders,
    spectral_integral,
)
from analysis.series import standardise
from ld_engine import Model, Response


@pytest.fixture(scope="module")
def rest():
    return series(AT_REST, 1_000_000, 1)


@pytest.mark.parametrize("a", [8.0, 40.0, 66.0, 200.0])
@pytest.mark.parametrize("time_unit", [1.0, 1e-12])
def test_a_and_b_are_recovered_in_every_regime_and_unit(a, time_unit):
    model = Model(response=Response.second_order(a / time_unit, B / time_unit), A=time_unit**-1.5)
    fit = fit_second_order(series(model, 500_000, 2, dt=0.005 * time_unit))
    assert_close(fit.a, a / time_unit)
    assert_close(fit.b, B / time_unit)
    assert "within the noise" in fit.quality


@pytest.mark.parametrize(("noise", "q"), [("exponential", 0), ("shot", 0), ("pade", 0.5)])
@pytest.mark.parametrize("pinned", [True, False])
def test_force_parameters_are_recovered(rest, noise, q, pinned):
    truth = driven(noise, q=q)
    sheared = series(truth, 1_000_000, 3)
    response = fit_second_order(rest if pinned else sheared)
    fit = fit_model(
        response, equilibrium=rest if pinned else None, driven=sheared, noise=noise, q=q
    )
    for name in ("A", "B", "tau", "F"):
        assert_close(getattr(fit, name), getattr(truth, name))
    matched = 3 if pinned else 4
    np.testing.assert_allclose(fit.model.cumulants()[:matched], sheared.cumulants.value[:matched])
    np.testing.assert_allclose(fit.statistics.value, standardise(fit.model.cumulants()))


def test_parameters_follow_the_papers_formulas(rest):
    sheared, response = series(driven(), 200_000, 4), fit_second_order(rest)
    a, b = response.a.value, response.b.value
    chi, third = sheared.cumulants.value[1] - rest.cumulants.value[1], sheared.cumulants.value[2]
    ex, sh = (
        fit_model(response, equilibrium=rest, driven=sheared, noise=x)
        for x in ("exponential", "shot")
    )
    assert ex.B.value == pytest.approx(3 * (2 * a * a + b * b) * third / (8 * a * chi))
    assert ex.tau.value == pytest.approx(
        9 * (2 * a * a + b * b) ** 2 * third**2 / (128 * a**3 * b**2 * chi**3)
    )
    assert (ex.B.value / sh.B.value, ex.tau.value / sh.tau.value) == pytest.approx((3 / 2, 9 / 8))


def assert_covered(estimates, truths):
    scores = [
        [(x.value - y) / x.error for x, y in zip(row, truths, strict=True)] for row in estimates
    ]
    for width, rate in ((1, 0.6827), (2, 0.9545)):
        covered = np.mean(np.abs(scores) < width, axis=0)
        np.testing.assert_allclose(
            covered, rate, atol=3.5 * math.sqrt(rate * (1 - rate) / len(scores))
        )


def statistics_by_seed(truth, samples, seeds, dt):
    return [list(series(truth, samples, 2 * k + 1, dt).statistics.values()) for k in range(seeds)]


def test_errors_of_statistics_cover_the_truth_in_long_runs():
    truth = driven(B=-25, tau=0.03)
    assert_covered(statistics_by_seed(truth, 120_000, 300, 0.05), standardise(truth.cumulants()))


@pytest.mark.slow
def test_errors_of_statistics_cover_the_truth_in_short_runs():
    truth = driven(B=-25, tau=0.03)
    exact, found = standardise(truth.cumulants()), statistics_by_seed(truth, 60_000, 1000, 0.01)
    assert_covered([row[:3] for row in found], exact[:3])
    # A run that has missed the rare large jumps understates both the kurtosis and its error. That
    # documented shortfall must stay small.
    assert np.mean([abs(row[3].value - exact[3]) < 2 * row[3].error for row in found]) > 0.9


@pytest.mark.slow
def test_errors_of_fitted_parameters_cover_the_truth_at_their_stated_rate():
    truth, found = driven(B=-25, tau=0.03), []
    for seed in range(300):
        rest, sheared = series(AT_REST, 60_000, 2 * seed), series(truth, 60_000, 2 * seed + 1)
        response = fit_second_order(rest)
        fit = fit_model(response, equilibrium=rest, driven=sheared)
        found.append(
            [response.a, response.b, fit.A, fit.B, fit.tau, fit.F, cumulant_ratio(rest, sheared)]
        )
    kappa, chi = truth.cumulants(), truth.cumulants()[1] - AT_REST.cumulants()[1]
    assert_covered(found, [A, B, 156, -25, 0.03, -1200, chi**2 / (kappa[0] * kappa[2])])


@pytest.mark.parametrize(
    ("model", "pinned", "reason"),
    [
        (Model(response=synthetic.PAPER, A=156, F=-900), True, "χ .* cannot be told from zero"),
        (driven(A=50, B=-10), True, "χ .* is negative"),
        (Model(response=synthetic.PAPER, A=190, F=-900), True, "κ₃ .* cannot be told from zero"),
        (Model(response=synthetic.PAPER, A=190), False, "cannot be told from zero"),
    ],
)
def test_missing_athermal_model_is_explained(rest, model, pinned, reason):
    sheared, response = series(model, 200_000, 5), fit_second_order(rest)
    with pytest.raises(NoAthermalModelError, match=reason):
        fit_model(response, equilibrium=rest if pinned else None, driven=sheared)
    gaussian = fit_model(response, driven=sheared, noise="gaussian").model
    np.testing.assert_allclose(gaussian.cumulants()[:2], sheared.cumulants.value[:2])


def test_four_cumulants_have_no_solution_when_the_kurtosis_is_too_small():
    # Shot noise alone has less kurtosis for its skewness than exponential noise can give.
    sheared = series(driven("shot", A=0, tau=0.05), 1_000_000, 6)
    with pytest.raises(NoAthermalModelError, match="kurtosis is too small"):
        fit_model(fit_second_order(sheared), driven=sheared, noise="exponential")


def test_coarse_sampling_is_refused_with_advice():
    with pytest.raises(ValueError, match=r"too coarsely.*every 0\.00\d+ or less"):
        fit_second_order(series(AT_REST, 50_000, 7, dt=0.1))
    with pytest.warns(SeriesWarning, match="too few samples within its decay"):
        fit_second_order(series(AT_REST, 50_000, 7, dt=0.06))


def test_first_order_process_is_said_not_to_fix_a():
    with pytest.warns(SeriesWarning, match="single exponential"):
        fit = fit_second_order(Series(autoregressive(20, 300_000, 1)))
    assert fit.response.correlation_time == pytest.approx(20, rel=0.1)
    assert fit.a.error > 0.5 * fit.a.value
    assert (fit.a / fit.b**2).error < 2


def test_sheared_series_given_as_equilibrium_draws_a_warning():
    sheared = series(driven(), 50_000, 8)
    with pytest.warns(SeriesWarning, match="significant mean"):
        fit_model(fit_second_order(sheared), equilibrium=sheared, noise="gaussian")


def test_held_out_data_choose_the_true_order(rest):
    orders = ((2, 0), (3, 0), (4, 1), (5, 2))
    assert choose_order(score_orders(rest, orders)) == (2, 0)
    richer = series(Model(response=FOURTH_ORDER, A=1), 2_000_000, 9)
    assert choose_order(score_orders(richer, orders)) == (4, 1)
    fit = fit_order(richer, (4, 1))
    assert_close(fit.coefficients, FOURTH_ORDER.denominator + FOURTH_ORDER.numerator)
    assert not fit.misfit_is_significant
    assert fit_second_order(richer).misfit_is_significant


@pytest.mark.filterwarnings("ignore:.*single exponential")
def test_ringing_on_a_slow_decay_is_said_not_to_be_second_order():
    ringing = Model(response=Response.second_order(10, 60), A=270)
    values = synthetic.sample(ringing, 300_000, 1, dt=0.005) + autoregressive(40, 300_000, 2)
    assert "does not describe" in fit_second_order(Series(values, 0.005)).quality


@pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")
def test_green_kubo_does_not_miss_a_slow_tail_behind_a_fast_fall():
    # Like water: the tail holds a seventh of the variance and most of the integral.
    data = Series(
        [autoregressive(4, 5000, k) + 0.4 * autoregressive(80, 5000, 9 + k) for k in range(6)]
    )
    assert data.lag_times[-1] > 3 * 80
    assert_close(spectral_integral(data).integral, 4 + 0.16 * 80, errors=3)


def test_green_kubo_estimates_agree_with_the_closed_form(rest):
    truth = AT_REST.cumulants()[1] * A / B**2
    spectral = spectral_integral(rest)
    assert spectral.trusted
    assert_close(spectral.integral, truth)
    assert_close(running_integral(rest)[-1], truth)
    assert_close(model_integral(rest, fit_second_order(rest)), truth)
