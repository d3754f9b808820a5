"""Integrals with a known value. `make validate` has the large battery."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, signal
from synthetic import assert_close, autoregressive

import shear_langevin as sl
from analysis import Series, helfand_integral, spectral_integral
from analysis.green_kubo.mobility import Mobility, spread
from analysis.green_kubo.spectrum import sampling_excess
from analysis.green_kubo.window import Decay, left_out, noise

UNIT = "--units lj --volume 1 --temperature 1"
STATE = {"dt": 1, "units": "lj", "volume": 1, "temperature": 1}

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")


def assert_near(measured, truth, errors=3):
    assert abs(measured["value"] - truth) < errors * measured["error"]


def test_weak_slow_tail_is_found(ask):
    np.save("x.npy", autoregressive(5, 10**6, 1) + 0.002**0.5 * autoregressive(3000, 10**6, 2))
    result = ask(f"viscosity x.npy --dt 1 {UNIT} --plot gk.png")
    assert_near(result["viscosity"], 11)
    assert_near(result["einstein_helfand"], 11)
    assert result["viscosity"]["value"] > 7.5
    assert Path("gk.png").read_bytes().startswith(b"\x89PNG")


def test_helfand_slopes_follow_the_running_integral():
    times, slopes = helfand_integral(Series(autoregressive(20, 10**6, 3)), np.array([5, 20, 100]))
    fall = np.exp(-times / 20) - np.exp(-times / 10)
    assert_close(slopes, 20 * (1 - 20 * fall / times))


@pytest.mark.parametrize("time", [1.05, 2, 5])
def test_excess_from_sampling_matches_the_closed_form(time):
    exact = 0.5 / np.tanh(0.5 / time) - time
    assert sampling_excess(Series(autoregressive(time, 400_000, 4))) == pytest.approx(
        exact, rel=0.3
    )


def test_coarse_rows_are_never_trusted_and_all_commands_agree(ask):
    np.save("x.npy", autoregressive(1 / 0.95, 400_000, 5))
    result = ask(f"viscosity x.npy --dt 0.95 {UNIT}")
    assert not result["trusted"]
    found = result["viscosity"]
    assert_near(found | {"value": found["value"] - result["sampling_allowance"]}, 1)

    np.save("x.npy", autoregressive(0.9, 100_000, 5))  # C is 0.33 after one row
    assert "too coarsely" in " ".join(ask("stats x.npy")["warnings"])
    assert "too coarsely" in " ".join(ask(f"viscosity x.npy --dt 1 {UNIT}")["doubts"])
    with pytest.raises(ValueError, match="too coarsely"):
        ask("fit --equilibrium x.npy --dt 1 -o m.json")


def statuses(result):
    found = {check.name: check.status for check in result.checks}
    return [found[name] for name in ("sampling", "plateau", "precision")]


def test_sound_run_gives_evidence_and_shares_its_blocks():
    values = autoregressive(10, 40_000, 1)
    first, second = (sl.viscosity(values.copy(), **STATE) for _ in range(2))
    assert statuses(first) == ["passed"] * 3
    assert not first.to_dict()["is_lower_bound"]
    apart = first.viscosity - second.viscosity
    assert (apart.value, apart.error) == (0, 0)


@pytest.mark.parametrize("shape", [(1, 20_000), (100, 800)])
def test_errors_match_the_misses(shape):
    scores = []
    for seed in range(20):
        values = autoregressive(4, np.prod(shape), seed).reshape(shape)
        found = spectral_integral(Series(list(values)), slowest_time=4)
        pair = (x - 0.5 / np.tanh(0.5 / 4) for x in (found.integral, found.helfand))
        scores.append([x.value / x.error for x in pair])
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(1, abs=3 / 40**0.5)


@pytest.mark.parametrize("frequency", [0, 0.013, 0.1])
def test_what_a_window_leaves_out_matches_quadrature(frequency):
    def missed(t):
        return min(1, t / 5 - 1) * np.exp(-t / 7) / 7 * np.cos(2 * np.pi * frequency * t)

    exact = sum(integrate.quad(missed, *ends, limit=500)[0] for ends in ((5, 10), (10, 400)))
    assert left_out(5, 7, frequency) == pytest.approx(exact, abs=1e-9)


def test_planned_length_gives_its_error_and_a_third_of_that_as_bias():
    decay = Decay((2.0,)).with_tail(30, 0.1)
    window = decay.window(total := decay.time_for(0.02))
    assert noise(window, total) == pytest.approx(0.02)
    assert decay.missed(window) == pytest.approx(0.02 / 3)


@pytest.mark.parametrize("variance", [0.003, 0.03, 0.05, 0.5, 40])
def test_displacements_follow_from_the_boxes_that_they_end_in(variance):
    rng = np.random.default_rng(1)
    cells = np.floor(rng.random(10**6) + rng.normal(0, variance**0.5, 10**6))
    assert spread(cells) == pytest.approx(variance, rel=0.03)  # over three errors of the count


def test_shear_waves_of_a_large_box_give_the_long_time_tail():
    one = np.ones(1)
    fluid = Mobility(
        diffusion=one, masses=one, counts=1e6 * one, temperature=1, length=100, dimensions=3
    )
    decay = fluid.decay(viscosity=2)
    times, shares = np.array(decay.times[1:]), np.array(decay.shares[1:])
    modulus = 2 * shares / times @ np.exp(-1 / times)
    assert modulus == pytest.approx(7 / 15 / (8 * np.pi * 2) ** 1.5, rel=2e-3)


def test_sound_series_are_trusted_and_their_values_do_not_chase_noise():
    found = [spectral_integral(Series(autoregressive(4, 60_000, seed))) for seed in range(40)]
    trusted = [x for x in found if x.trusted]
    assert len(trusted) >= 34  # 94% are, so chance gives fewer about once in a hundred
    scores = [(x.integral.value - 4.02) / x.statistical_error for x in trusted]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=3 / 80**0.5)
    assert np.median([x.statistical_error for x in trusted]) < 0.06 * 4


def test_more_data_win_the_verdict_and_the_error():
    found = spectral_integral(Series(autoregressive(4, 8 * 10**6, 1)))
    assert found.trusted
    assert found.integral.error < 0.015 * 4
    assert_close(found.integral, 0.5 / np.tanh(0.5 / 4))


def test_a_tail_that_is_not_seen_is_carried_in_the_error_or_ends_the_trust():
    misled = 0
    for seed in range(25):
        values = autoregressive(4, 30_000, seed) + 0.12 * autoregressive(300, 30_000, 99 + seed)
        found = spectral_integral(Series(values))
        misled += found.trusted and 8.34 - found.integral.value > 5 * found.integral.error
    assert misled <= 1


def test_a_stated_slowest_time_spares_the_allowance_but_hides_no_clear_tail(ask):
    np.save("x.npy", values := autoregressive(4, 60_000, 1))
    bare, told = (ask(f"viscosity x.npy --dt 1 {UNIT}{x}") for x in ("", " --slowest-time 4"))
    assert bare["viscosity"]["value"] == told["viscosity"]["value"]
    assert bare["viscosity"]["error"] > 2 * bare["statistical_error"]
    assert told["viscosity"]["error"] == pytest.approx(told["statistical_error"])
    assert [x["facts"]["slowest_time"]["origin"] for x in (bare, told)] == ["assumed", "user"]

    tailed = autoregressive(4, 240_000, 2)
    tailed += 0.15 * autoregressive(200, 240_000, 3)
    assert_close(sl.viscosity(tailed, slowest_time=4, **STATE).viscosity, 4 + 4.5)
    with pytest.raises(ValueError, match="only for a series of the stress at rest"):
        sl.viscosity(values - 1, slowest_time=4, shear_rate=1, units="lj")


def test_own_run_measures_its_slowest_time_even_in_pieces(tmp_path):
    settings = {"dt": 0.008, "sample_every": 4, "tensor": True, "output": tmp_path / "run.h5"}
    sl.md(steps=3e4, **settings)
    found = sl.viscosity(run := sl.md(steps=1.5e5, **settings))
    assert found.trusted
    # The frames of long runs give D = 0.080(1), from which the time is 0.175.
    assert found.facts["slowest_time"].value == pytest.approx(0.175, rel=0.3)
    assert found.viscosity.error < 0.045 * 1.7
    assert_close(found.viscosity, 1.70)
    assert sl.viscosity(run, slowest_time=2).details["window"] > 4


def test_advised_length_suffices():
    cleared = []
    for seed in range(20):
        doubts = spectral_integral(Series(autoregressive(4, 600, seed))).doubts
        factors = {int(x) for x in re.findall(r"about (\d+) times as long", " ".join(doubts))}
        assert len(factors) == 1
        longer = autoregressive(4, 600 * factors.pop(), 50 + seed)
        cleared.append(spectral_integral(Series(longer)).trusted)
    assert sum(cleared) >= 17


def test_coarse_short_series_is_no_lower_bound():
    found = spectral_integral(Series(autoregressive(0.5, 150, 1)))
    assert {"coarse_sampling", "too_short"} <= {x.name for x in found.findings}
    assert not found.is_lower_bound


def test_short_run_gives_a_lower_bound():
    # Like a few picoseconds of water.
    runs = [autoregressive(4, 1000, k) + 0.4 * autoregressive(80, 1000, 9 + k) for k in range(3)]
    found = sl.viscosity(runs, **STATE)
    content = found.to_dict()
    assert content["is_lower_bound"]
    assert "lower bound" in str(found).splitlines()[0]
    assert content["model_viscosity"] is None
    assert statuses(found)[1] == "failed"
    assert all(re.search(r"about \d+ times as long", doubt) for doubt in found.doubts)


@pytest.mark.parametrize(("rows", "time"), [(400_000, 400), (100_000, 400), (100_000, 1500)])
def test_slow_negative_tail_is_followed_or_doubted(rows, time):
    values = autoregressive(10, rows, 3)
    values -= 0.7 * signal.lfilter([1 / time], [1, 1 / time - 1], values)
    found = spectral_integral(Series(values))
    assert not found.is_lower_bound
    assert not found.trusted or abs(found.integral.value - 0.9) < 3 * found.integral.error


def test_slow_tail_does_not_make_the_rows_look_coarse():
    series = Series(autoregressive(5, 10**6, 1) + 0.55 * autoregressive(5000, 10**6, 2))
    assert series.autocorrelation.value[1] < 1 / np.e  # at a lag of many rows
    assert series.coarseness == series.reduced().coarseness == ""


def test_white_noise_is_named_and_finer_sampling_is_not_promised_to_clear_it():
    values = autoregressive(4, 100_000, 1) + 2 * np.random.default_rng(2).normal(size=100_000)
    found = sl.viscosity(values, **STATE)
    assert statuses(found)[0] == "failed"
    assert "no sampling can clear" in found.doubts[0]
    assert "times as often" not in found.doubts[0]
    assert found.to_dict()["sampling_allowance"] == pytest.approx(2, rel=0.2)


def save_tensor(diagonal_size, rows=60_000):
    """An isotropic fluid's diagonal entries have √2 times the spread of the others."""
    x, y, z, *diagonal = (autoregressive(10, rows, seed) for seed in range(6))
    a, b, c = (5 + diagonal_size * 2**0.5 * values for values in diagonal)
    np.save("t.npy", np.array([[a, x, y], [x, b, z], [y, z, c]]).transpose(2, 0, 1))


@pytest.mark.parametrize(("diagonal_size", "components"), [(0, 3), (1, 5)])
def test_tensor_uses_every_shear_component(ask, diagonal_size, components):
    save_tensor(diagonal_size)
    result = ask(f"viscosity t.npy --tensor --dt 1 {UNIT}")
    assert (result["components"], result["doubts"]) == (components, [])
    assert_near(result["viscosity"], 10)
    mean = ask("stats t.npy --tensor")["mean"]
    assert mean["error"] == pytest.approx((20 / (components * 60_000)) ** 0.5, rel=0.3)


def test_diagonal_that_disagrees_is_named(ask):
    save_tensor(1.5)
    assert "diagonal" in " ".join(ask(f"viscosity t.npy --tensor --dt 1 {UNIT}")["doubts"])
    assert "diagonal" in " ".join(ask("stats t.npy --tensor")["warnings"])


def test_simultaneous_components_share_their_blocks():
    common = autoregressive(10, 100_000, 1)
    alike = [common + 0.1 * autoregressive(10, 100_000, seed) for seed in (2, 3, 4)]
    error = Series(alike, components=3).cumulants.error[0]
    assert error == pytest.approx(Series(common).cumulants.error[0], rel=0.1)


def correlation_file(values, *, lags, records, running):
    lines = ["# Time-correlated data for fix S", "# Timestep Number-of-time-windows"]
    lines.append("# Index TimeDelta Ncount v_pxy*v_pxy v_pxx*v_pxx")
    size = len(values) // records
    for end in range(size, len(values) + 1, size):
        x = values[0 if running else end - size : end]
        lines.append(f"{end} {lags}")
        for k in range(lags):
            mean = x[k:] @ x[: len(x) - k] / (len(x) - k)
            lines.append(f"{k + 1} {k} {len(x) - k} {mean:.6g} {2 * mean:.6g}")
    Path("c.dat").write_text("\n".join(lines) + "\n")


@pytest.mark.parametrize("running", [False, True])
def test_autocorrelation_from_lammps(ask, running):
    values = autoregressive(10, 400_000, 6)
    correlation_file(values, lags=120, records=40, running=running)
    result = ask(f"viscosity c.dat --dt 1 {UNIT} --plot c.png")
    assert result["doubts"] == []
    assert_near(result["viscosity"], 10)
    shown = {check["name"] for check in result["checks"] if check["status"] == "passed"}
    assert shown >= {"sampling", "plateau", "precision"}
    # The variance of an integral up to t is 4t/T of its square.
    assert result["viscosity"]["error"] == pytest.approx(10 * (4 * 120 / 400_000) ** 0.5, rel=0.4)
    other = ask(f"viscosity c.dat --dt 1 {UNIT} --column v_pxx")["viscosity"]["value"]
    assert other == pytest.approx(2 * result["viscosity"]["value"], rel=1e-4)
    with pytest.raises(ValueError, match="autocorrelations, not a series"):
        ask("stats c.dat")


def test_autocorrelation_without_an_error_or_a_plateau_is_not_trusted(ask):
    values = autoregressive(10, 100_000, 7)
    correlation_file(values, lags=120, records=1, running=True)
    result = ask(f"viscosity c.dat --dt 1 {UNIT}")
    assert (result["viscosity"]["error"], result["trusted"]) == (None, False)
    correlation_file(values, lags=20, records=20, running=False)
    result = ask(f"viscosity c.dat --dt 1 {UNIT}")
    assert "no plateau" in " ".join(result["doubts"])
    assert result["is_lower_bound"]
    correlation_file(values, lags=1000, records=20, running=False)  # too noisy to show one
    assert "no plateau" in " ".join(ask(f"viscosity c.dat --dt 1 {UNIT}")["doubts"])
