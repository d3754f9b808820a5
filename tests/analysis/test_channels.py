"""The two-time third cumulant, and sums of channels fitted to it."""

import numpy as np
import pandas as pd
import pytest
import synthetic
from synthetic import assert_close

import shear_langevin as sl
from analysis import fit_channels, third_cumulant
from analysis.langevin.observables import window_statistics
from ld_engine import ChannelSum, Model, Response
from shear_langevin.study.steps.states import scaling

FAST = Model(response=Response.second_order(120, 70), A=400)
SLOW = Model(response=Response.second_order(40, 16), noise="exponential", A=15, B=-7, tau=0.04)
TWO = ChannelSum((FAST, SLOW))


def test_third_cumulant_matches_the_impulse_response():
    t = np.arange(0, 4, 1e-4)
    slow, fast = sorted(SLOW.response.poles.real, reverse=True)

    def g(lag):
        return (np.exp(slow * (t + 0.01 * lag)) - np.exp(fast * (t + 0.01 * lag))) / (slow - fast)

    pairs = [(0, 0), (0, 8), (8, 8), (3, 20)]
    exact = [SLOW.force_cumulant(3) * 1e-4 * np.sum(g(0) * g(u) * g(v)) for u, v in pairs]
    found = third_cumulant(synthetic.series(TWO, 1_000_000, 1), pairs)
    assert_close(found, exact)
    assert np.all(found.error < 0.15 * np.abs(exact))


def test_known_channels_are_recovered_and_simulated(tmp_path):
    data = synthetic.series(TWO, 2_000_000, 2)
    result = sl.fit(driven=data, channels="auto", output=tmp_path / "m.json")
    parts, whole = np.array([x.cumulants() for x in TWO.channels]), TWO.cumulants()
    assert len(result.model.channels) == 2
    assert_close(result.fit.variances, parts[:, 1] / whole[1])
    assert_close(result.fit.skewnesses, parts[:, 2] / whole[1] ** 1.5)
    assert_close(result.fit.times, [x.response.correlation_time for x in TWO.channels])
    assert_close(data.cumulants, result.model.cumulants(), errors=0.5)

    simulated = sl.ld(tmp_path / "m.json", samples=1e6, seed=3).series
    assert_close(window_statistics(simulated, 40) - window_statistics(data, 40), 0)


@pytest.mark.slow
def test_errors_of_channels_match_their_scatter():
    fits = [fit_channels(synthetic.series(TWO, 300_000, seed), 2) for seed in range(200, 224)]
    times = np.array([x.response.correlation_time for x in TWO.channels])
    misses = [(x.times.value - times) / x.times.error for x in fits if x.times.replicates]
    assert len(misses) > 20
    # The rms of n Gaussian misses has the standard error 1/√(2n).
    assert abs(np.sqrt(np.mean(np.square(misses))) - 1) < 3 / np.sqrt(2 * len(misses))


def test_spare_channels_have_no_errors(tmp_path):
    data = synthetic.series(synthetic.driven(), 100_000, 4)
    result = sl.fit(driven=data, channels=2, output=tmp_path / "m.json")
    assert [x["time"]["error"] for x in result.to_dict()["channels"]] == [None, None]
    assert "none can be given" in repr(result)
    assert "±" not in repr(result.fit) + str(result.time_1)
    assert sl.ld(tmp_path / "m.json", samples=200).samples == 200


def test_one_channel_is_kept_when_the_data_support_no_more():
    assert len(fit_channels(synthetic.series(synthetic.driven(), 300_000, 4)).model.channels) == 1


@pytest.mark.parametrize(("power", "verdict"), [(-1, "holds"), (-0.8, "fails")])
def test_scaling_with_size(power, verdict):
    sizes = np.array([64, 125, 500])
    table = pd.DataFrame({"particles": sizes, "variance": sizes ** float(power), "state": "a"})
    table["variance_error"] = 0.01 * table.variance
    for name in ("mean", "kappa3", "kappa4", "k"):
        table[name], table[f"{name}_error"] = 0.0, 1.0
    same = "density temperature thermostat thermostat_time potential dimensions shear_rate"
    (row,) = scaling(table.assign(**dict.fromkeys(same.split(), 1)))
    assert (row["exponent"], row["verdict"]) == (pytest.approx(power), verdict)
    assert row["error"] == pytest.approx(0.01 / (3**0.5 * np.log(sizes).std()))
