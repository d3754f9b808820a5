import numpy as np
import pytest

from analysis import Estimate
from analysis.driven.flow_laws import fit_carreau, fit_eyring, fit_herschel_bulkley

RATES = np.array([0, 0.05, 0.1, 0.2, 0.6, 1, 2])
TRUTH = np.array([3.2, 6.0, 0.76])


def carreau(rates):
    return TRUTH[0] * (1 + (TRUTH[1] * np.asarray(rates)) ** 2) ** ((TRUTH[2] - 1) / 2)


def points(values, error, seed=None):
    noise = 0 if seed is None else np.random.default_rng(seed).standard_normal(len(values))
    drawn = values * (1 + error * noise)
    return [Estimate.independent(x, error * y) for x, y in zip(drawn, values, strict=True)]


def tried(fit, *arguments):
    try:
        return fit(*arguments)
    except ValueError:
        return None


def parameters(fit):
    return fit.zero_shear_viscosity, fit.time, fit.exponent


@pytest.mark.parametrize("scale", [1, -1e-6, 1e9])
def test_exact_points_give_their_parameters_in_any_unit(scale):
    fit = fit_carreau(RATES * scale, points(carreau(RATES), 0.01))
    found = [x.value for x in parameters(fit)]
    np.testing.assert_allclose(found, TRUTH / [1, abs(scale), 1], rtol=1e-5)
    np.testing.assert_allclose(fit(RATES * scale), carreau(RATES), rtol=1e-5)


def test_stress_may_have_a_unit_of_its_own():
    rates = np.array([1, 2, 4, 8]) * 1e11
    values = 138e9 * np.arcsinh(0.17 * rates / 138e9) / rates  # in mPa s, with σ_E = 138 MPa
    fit = fit_eyring(rates, points(values, 0.001)).with_stress_unit(1e9)
    assert fit.stress.value == pytest.approx(138, rel=1e-4)
    np.testing.assert_allclose(fit(rates), values, rtol=1e-4)


@pytest.mark.parametrize("error", [0.005, 0.02])
def test_errors_match_the_scatter_over_seeds(error):
    fits = [tried(fit_carreau, RATES, points(carreau(RATES), error, seed)) for seed in range(80)]
    scores = np.array(
        [[(x.value - y) / x.error for x, y in zip(parameters(fit), TRUTH, strict=True)]
         for fit in fits if fit]
    )  # fmt: skip
    assert len(scores) > 65
    assert np.all(abs(np.sqrt(np.mean(scores**2, axis=0)) - 1) < 3 / np.sqrt(2 * len(scores)))


@pytest.mark.parametrize(
    ("rates", "values", "words"),
    [
        ([0, 1, -1, 2], carreau([0, 1, 1, 2]), "at least 4"),
        (RATES, np.full(7, 3.0), "do not fix"),
        ([5, 10, 20, 40], carreau([5, 10, 20, 40]), "do not fix"),
        (RATES / 30, carreau(RATES / 30), "do not fix"),
        (RATES, carreau(RATES) * [1, 1, 1, 1, 1, 1, 1.5], "misses"),
        (RATES, -carreau(RATES), "positive"),
    ],
)
def test_no_fit_comes_with_its_reason(rates, values, words):
    with pytest.raises(ValueError, match=words):
        fit_carreau(rates, points(values, 0.01))


LAWS = {
    "eyring": (
        fit_eyring,
        lambda x: 0.4 * np.arcsinh(30 * x / 0.4),
        {"zero_shear_viscosity": 30, "stress": 0.4},
    ),
    "glass": (
        fit_herschel_bulkley,
        lambda x: 0.5 + 5 * x**0.6,
        {"yield_stress": 0.5, "exponent": 0.6},
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_stress_law_covers_its_own_curve_and_refuses_the_other(name):
    (fit, stress, known), rates = LAWS[name], np.geomspace(0.001, 0.3, 6)
    (other,) = (x[0] for key, x in LAWS.items() if key != name)
    rng, exact, scores = np.random.default_rng(4), stress(rates) / rates, []
    for _ in range(60):
        noisy = [Estimate.independent(rng.normal(x, x / 100), x / 100) for x in exact]
        assert tried(other, rates, noisy) is None
        if found := tried(fit, rates, noisy):
            scores.append(
                [(vars(found)[k].value - x) / vars(found)[k].error for k, x in known.items()]
            )
    assert len(scores) >= 58
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(scores), axis=0)), 1, atol=3 / 120**0.5)
