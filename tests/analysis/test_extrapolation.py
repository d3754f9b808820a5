"""The extrapolation from weak shear to rest."""

import numpy as np
import pytest

from analysis import Estimate
from analysis.driven.newtonian import Thinning, extrapolate

EXPECTED = Thinning(7.0, 0.22)


def eyring(rates, time):
    return np.arcsinh(time * rates) / (time * rates)


@pytest.mark.parametrize(
    "curve",
    [
        lambda x: (1 + (4.5 * x) ** 2) ** -0.15,
        lambda x: (1 + (9 * x) ** 2) ** -0.09,
        lambda x: eyring(x, 5.0),
        lambda x: 0.7 * eyring(x, 2.5) + 0.3 * eyring(x, 12.0),
    ],
)
def test_error_covers_curves_of_other_shapes(curve):
    rates, rng, errors = np.array([0.22, 0.055]), np.random.default_rng(1), np.array([0.015, 0.024])
    found = []
    for _ in range(100):
        values = curve(rates) * (1 + errors * rng.standard_normal(2))
        rungs = [*map(Estimate.independent, values, errors * curve(rates))]
        fit = extrapolate(rates, rungs, EXPECTED).viscosity
        found.append((fit.value, fit.error))
    values, stated = np.transpose(found)
    assert abs(values.mean() - 1) < 0.5 * stated.mean()
    assert 0.85 < stated.mean() / values.std() < 1.3


def test_pair_beyond_the_plateau_is_not_precise():
    # Lennard-Jones at its triple point has 3.27(2), and γ² would lead these rates to 2.98.
    rungs = [Estimate.independent(2.884, 0.016), Estimate.independent(2.596, 0.017)]
    fit = extrapolate([0.2, 0.4], rungs, EXPECTED)
    assert fit.systematic > 0.03
    assert abs(fit.viscosity.value - 3.27) < fit.viscosity.error


def test_precise_run_at_rest_outweighs_the_rungs():
    rungs = [Estimate.independent(0.85, 0.02), Estimate.independent(1.0, 0.03)]
    fit = extrapolate([0.2, 0.05], rungs, EXPECTED, Estimate.independent(0.97, 0.003)).viscosity
    assert (fit.value, fit.error) == pytest.approx((0.97, 0.004), abs=0.002)
