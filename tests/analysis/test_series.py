import warnings

import numpy as np
import pytest
import synthetic
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from synthetic import assert_close, autoregressive

from analysis import Estimate, Series, SeriesWarning, propagate
from analysis.core.estimate import format_measurement
from analysis.langevin.observables import (
    density,
    tail_probabilities,
    time_asymmetry,
    turning_rate,
    window_statistics,
)


def notes(values):
    with warnings.catch_warnings(action="ignore", category=SeriesWarning):
        return " ".join(map(str, Series(values).findings))


@given(st.sampled_from([1e-12, 1.0, 1e9]), st.floats(-1e5, 1e5))
def test_statistics_match_scipy_at_any_scale_and_offset(scale, offset):
    values = scale * (np.random.default_rng(1).gamma(2, size=5000) + offset)
    found = [x.value for x in Series([values[:3000], values[3000:]]).statistics.values()]
    expected = [values.mean(), values.var(), stats.skew(values), stats.kurtosis(values)]
    np.testing.assert_allclose(found, expected, rtol=1e-7)


def test_autocorrelation_matches_direct_sums_and_never_spans_replicas():
    replicas = [autoregressive(4, 200_000, 1), autoregressive(4, 7001, 2)]
    series = Series(replicas, 0.5)
    centred = [x - np.concatenate(replicas).mean() for x in replicas]
    direct = [
        np.concatenate([x[: len(x) - lag] * x[lag:] for x in centred]).mean()
        for lag in range(len(series.lag_times))
    ]
    np.testing.assert_allclose(series.autocorrelation.value, direct / direct[0], atol=1e-12)


def test_error_of_the_mean_matches_the_closed_form_for_many_short_replicas():
    series = Series([autoregressive(5, 1000, seed) for seed in range(400)])
    expected = np.sqrt(1 / np.tanh(0.1) / series.samples)
    assert series.cumulants.error[0] == pytest.approx(expected, rel=4 / np.sqrt(2 * 99))


def test_finely_sampled_series_keeps_its_autocorrelation():
    series = Series(autoregressive(1500, 4_000_000, 3))
    assert len(series.lag_times) < 3300
    assert_close(series.autocorrelation[100], np.exp(-series.lag_times[100] / 1500))


def test_shared_data_give_the_exact_covariance():
    x, y = Estimate.independent(3.0, 0.3), Estimate.independent(1.0, 0.4)
    both = propagate(lambda x, y: [x + y, x - y, x - x], x, y)
    np.testing.assert_allclose(both.covariance, [[0.25, -0.07, 0], [-0.07, 0.25, 0], [0, 0, 0]])


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (-1.52149, 0.00071, "-1.52149 ± 0.00071"),
        (1342.0, 140, "1340 ± 140"),
        (2.5e-7, 1e-8, "(2.50 ± 0.10)e-7"),
    ],
)
def test_measurements_show_two_digits_of_error(value, error, text):
    assert format_measurement(value, error) == text


def test_sound_series_rarely_draw_a_warning():
    alarms = sum(bool(notes(autoregressive(8, 20_000, seed))) for seed in range(200))
    assert alarms <= 2


def test_short_drifting_and_averaged_series_are_named():
    values = autoregressive(8, 20_000, 1)
    assert "too short" in notes(values[:1500])
    assert "too short" in notes(values + 0.5 * autoregressive(3000, 20_000, 2))
    assert any(word in notes(values + np.linspace(0, 1, 20_000)) for word in ("drift", "transient"))
    assert "running average" in notes(np.cumsum(values) / np.arange(1, 20_001))


def test_skipping_the_reported_transient_removes_it():
    values = autoregressive(8, 50_000, 1) + 10 * np.exp(-np.arange(50_000) / 300)
    skip = int(notes(values).split("skip ")[-1].split()[0])
    assert 900 < skip < 4000
    assert notes(values[skip:]) == ""


def test_one_outlying_first_row_is_no_transient():
    values = autoregressive(8, 50_000, 1)
    values[0] = 60
    assert "one outlying row" in notes(values)
    assert "transient" not in notes(values)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1.0, 2.0], "only 2 samples"),
        ([3.0] * 50, "constant"),
        ([0.0, 1.0, np.nan] * 9, "sample 2"),
    ],
)
def test_series_without_statistics_are_refused(values, message):
    with pytest.raises(ValueError, match=message):
        Series(np.array(values))


def test_observables_of_a_gaussian_process_match_closed_forms():
    series = synthetic.series(synthetic.AT_REST, 1_000_000, 1)
    variance, correlation = synthetic.AT_REST.cumulants()[1], synthetic.PAPER.autocorrelation
    assert_close(tail_probabilities(series, [-3, 2]), stats.norm.sf([3, 2]))
    edges = np.linspace(-1, 1, 6)
    assert_close(density(series, edges), np.diff(stats.norm.cdf(edges / variance**0.5)) / 0.4)
    gaps = 0.01 * np.subtract.outer(np.arange(20), np.arange(20))
    assert_close(window_statistics(series, 20), [variance * correlation(gaps).mean(), 0])
    assert_close(time_asymmetry(series, [2, 10]), 0)
    c1, c2 = correlation([0.01, 0.02])
    assert_close(turning_rate(series), np.arccos((2 * c1 - 1 - c2) / (2 - 2 * c1)) / np.pi / 0.01)


def test_time_asymmetry_matches_the_impulse_response():
    model = synthetic.driven()
    t = np.arange(0, 2, 1e-4)
    slow, fast = sorted(model.response.poles.real, reverse=True)
    g = (np.exp(slow * t) - np.exp(fast * t)) / (slow - fast)
    now, later = g[:-500], g[500:]
    expected = model.force_cumulant(3) * np.sum(now**2 * later - now * later**2) * 1e-4
    found = time_asymmetry(synthetic.series(model, 1_000_000, 2), [5])
    assert_close(found, expected / model.cumulants()[1] ** 1.5)
    assert found[0].is_resolved
