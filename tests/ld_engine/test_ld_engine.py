import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, signal, stats

from ld_engine import Model, Response, simulate
from ld_engine.noises import impulses
from ld_engine.normal import normal
from ld_engine.verlet import step_map

PAPER = Response.second_order(76, 33)
FOURTH_ORDER = Response(tuple(np.poly([-9, -60, -20 + 30j, -20 - 30j]).real[1:]), (15.0,))
NOISES = {
    "gaussian": {},
    "exponential": {"B": -40.0, "tau": 0.06},
    "shot": {"B": 30.0, "tau": 0.05},
    "pade": {"B": -40.0, "tau": 0.06, "q": 0.4},
}


def make_model(noise, response=PAPER, **changes):
    return Model(
        response=response, noise=noise, **{"A": 100, "F": -900, **NOISES[noise], **changes}
    )


def assert_batches_agree(values, statistic, expected):
    batches = np.array([statistic(batch) for batch in np.array_split(values, 50)])
    errors = batches.std(axis=0, ddof=1) / math.sqrt(50)
    np.testing.assert_array_less(abs(batches.mean(axis=0) - expected), 4.5 * errors)


def four_cumulants(values):
    d = values - values.mean()
    d2 = d * d
    return values.mean(), d2.mean(), (d2 * d).mean(), (d2 * d2).mean() - 3 * d2.mean() ** 2


@given(st.floats(1e-2, 1e2), st.sampled_from([1e-6, 1.0, 1e13]))
def test_cancelling_pole_and_zero_leave_the_closed_forms_at_any_scale(ratio, b):
    a, z = ratio * b, 3 * b
    plain, padded = Response.second_order(a, b), Response((a + z, b * b + a * z, b * b * z), (z,))
    for n in range(1, 5):
        assert padded.integral(n) == pytest.approx(plain.integral(n), rel=1e-7, abs=0)
    assert padded.correlation_time == pytest.approx(a / b**2, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    "response", [*(Response.second_order(a, 33) for a in (20, 66, 66 + 1e-9, 150)), FOURTH_ORDER]
)
def test_statistics_match_quadrature_of_the_impulse_response(response):
    t = np.linspace(0, 4, 20001)
    g = signal.impulse(([1, *response.numerator], [1, *response.denominator]), T=t)[1]
    for n in range(1, 5):
        assert response.integral(n) == pytest.approx(integrate.simpson(g**n, x=t), rel=1e-6, abs=0)
    for lags in ([0, 100, 200, 300], [500, 0, 70]):
        overlap = [integrate.simpson(g[k:] * g[: len(g) - k], dx=t[1]) for k in lags]
        expected = np.array(overlap) / response.integral(2)
        np.testing.assert_allclose(response.autocorrelation(t[lags]), expected, atol=1e-6)
    assert response.autocorrelation([1e6])[0] == 0


def test_first_order_equation_with_coloured_noise_is_the_overdamped_model():
    # α̇ = −λα + η, where ⟨η(0)η(t)⟩ ∝ exp(−μt).
    slow, fast, t = 7.0, 50.0, np.linspace(0, 1, 50)
    expected = (fast * np.exp(-slow * t) - slow * np.exp(-fast * t)) / (fast - slow)
    response = Response.second_order(slow + fast, math.sqrt(slow * fast))
    np.testing.assert_allclose(response.autocorrelation(t), expected, atol=1e-13)


def test_normal_variates_have_the_right_body_and_tails():
    values = normal(np.random.default_rng(1), 20_000_000)
    edges = np.array([-np.inf, *np.linspace(-4.6, 4.6, 461), np.inf])
    expected = len(values) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(values, edges)[0], expected).pvalue > 1e-3


@pytest.mark.parametrize("dt", [0.001, 0.2])
@pytest.mark.parametrize(
    ("noise", "factors"),
    [
        ("exponential", [1, 1, 2, 6]),
        ("shot", [1, 2, 6, 24]),
        ("pade", [1 - 0.4, 1 - 0.4**2, 2 * (1 - 0.4**3), 6 * (1 - 0.4**4)]),
    ],
)
def test_impulses_have_the_cumulants_of_their_noise(noise, factors, dt):
    model = make_model(noise)
    rates = np.array(factors) * model.B ** np.arange(1, 5) / model.tau + [-900, 100**2, 0, 0]
    values = impulses(model, dt, 2_000_000, np.random.default_rng(2))
    assert_batches_agree(values, four_cumulants, rates * dt)


@pytest.mark.parametrize("A", [0.0, 130.0])
def test_exponential_noise_is_gamma_distributed(A):
    rng, count = np.random.default_rng(3), 500_000
    ours = impulses(make_model("exponential", A=A, F=0), 0.001, count, rng)
    direct = rng.normal(0, A * 0.001**0.5, count) - 40 * rng.gamma(0.001 / 0.06, size=count)
    assert stats.ks_2samp(ours, direct).pvalue > 1e-3


@pytest.mark.parametrize("damping_outside", [False, True])
def test_step_map_is_the_papers_update(damping_outside):
    a, b, dt, alpha, beta, impulse = 76, 33, 0.004, 0.3, -5.0, 2.0
    matrix, entry = step_map(a, b, dt, damping_outside=damping_outside)
    ours = matrix @ [alpha, beta * dt] + entry * impulse
    decay = math.exp(-a * dt / 2)
    alpha += beta * (decay if damping_outside else 1) * dt / 2
    beta = (decay * beta - b**2 * alpha * dt + impulse) * decay
    alpha += beta / (decay if damping_outside else 1) * dt / 2
    np.testing.assert_allclose(ours, [alpha, beta * dt])


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    ("scheme", "response", "dt", "every"),
    [
        ("verlet", PAPER, 0.001, 10),
        ("verlet-footnote", Response.second_order(20, 33), 0.001, 10),
        ("exact", PAPER, 0.1, 1),
        ("exact", FOURTH_ORDER, 0.05, 1),
    ],
)
def test_simulated_cumulants_and_autocorrelation_are_exact(noise, scheme, response, dt, every):
    model = make_model(noise, response)
    values = simulate(model, 1_000_000 * every, dt=dt, sample_every=every, seed=4, scheme=scheme)
    mean, variance = model.cumulants()[:2]
    assert_batches_agree(values, four_cumulants, model.cumulants())
    lags = np.array([1, 3, 10])
    assert_batches_agree(
        values - mean,
        lambda x: [np.mean(x[k:] * x[:-k]) / variance for k in lags],
        response.autocorrelation(lags * dt * every),
    )


def test_sampling_and_length_only_select_from_one_path():
    model = make_model("shot")
    whole = simulate(model, 100_000, dt=0.001, seed=5)
    part = simulate(model, 70_001, dt=0.001, seed=5, sample_every=7)
    np.testing.assert_array_equal(part, whole[6:70_001:7])


@pytest.mark.parametrize(("noise", "constant"), [("exponential", 3 / 16), ("shot", 1 / 4)])
def test_cumulant_ratio_is_proportional_to_q(noise, constant):
    model = Model.from_q_phi(response=PAPER, A=0, q=0.2, phi=-90, tau=0.06, noise=noise)
    mean, chi, third, _ = model.cumulants()
    assert chi**2 / (mean * third) == pytest.approx(constant * (2 + 33**2 / 76**2) * 0.2)
    assert model.to_q_phi() == pytest.approx((0.2, -90))


def test_bad_steps_and_models_are_refused():
    with pytest.raises(ValueError, match="unstable"):
        simulate(make_model("gaussian", Response.second_order(5, 33)), 10, dt=0.07, seed=1)
    with pytest.warns(UserWarning, match="biases the variance"):
        simulate(make_model("gaussian"), 10, dt=0.01, seed=1)
    with pytest.raises(ValueError, match="unstable"):
        Response((1.0, 1.0, 5.0))
    with pytest.raises(ValueError, match="tau"):
        make_model("shot", tau=-1.0)
