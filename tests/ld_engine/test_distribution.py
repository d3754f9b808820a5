"""Densities and tails from the cumulant-generating function."""

import numpy as np
import pytest
from scipy import stats

from ld_engine import ChannelSum, Model, Response, simulate


def test_gaussian_tails_keep_their_relative_precision():
    model = Model(response=Response.second_order(5, 30), A=40, F=900)
    known, sizes = stats.norm(1, model.cumulants()[1] ** 0.5), np.array([-12, -4, 0, 0.5, 7])
    values = 1 + sizes * known.std()
    assert model.density(values) == pytest.approx(known.pdf(values), rel=1e-5, abs=0)
    assert model.probability(below=values) == pytest.approx(known.cdf(values), rel=1e-5, abs=0)
    assert model.probability(above=values) == pytest.approx(known.sf(values), rel=1e-5, abs=0)


def test_shot_noise_through_one_pole_has_the_gamma_distribution():
    model = Model(response=Response((2.0,)), A=0, noise="shot", B=-0.5, tau=0.05)
    known, values = stats.gamma(10, scale=0.5), np.array([2, 5, 12, 25])
    assert model.probability(below=-values) == pytest.approx(known.sf(values), rel=1e-3, abs=0)
    assert model.density(-values) == pytest.approx(known.pdf(values), rel=1e-3, abs=0)


def test_sum_of_channels_has_the_tails_of_its_simulation():
    slow = Model(response=Response((7.0, 14.0, 8.0), (1.5,)), A=1, noise="exponential", B=2, tau=1)
    model = ChannelSum([slow, Model(response=Response.second_order(3, 6), A=3)])
    mean, variance = model.cumulants()[:2]
    thresholds = mean + variance**0.5 * np.array([-2, 0, 3])
    series = simulate(model, 400_000, dt=2, seed=1, scheme="exact")
    seen = np.mean(series[:, None] > thresholds, axis=0)
    errors = np.sqrt(seen * (1 - seen) / len(series))
    assert np.all(np.abs(model.probability(above=thresholds) - seen) < 4 * errors)
