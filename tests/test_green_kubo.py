"""Integrals with a known value. `make validate` has the large battery."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, signal, stats
from synthetic import assert_close, autoregressive

import shear_langevin as sl
from analysis import Series, helfand_integral, spectral_integral
from analysis.green_kubo.spectrum import Spectrum, sampling_excess
from analysis.green_kubo.tails import Residuals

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
def test_errors_match_the_misses_and_so_does_that_of_the_helfand_difference(shape):
    scores = []
    for seed in range(20):
        values = autoregressive(4, np.prod(shape), seed).reshape(shape)
        found = spectral_integral(Series(list(values)))
        pair = found.integral - 0.5 / np.tanh(0.5 / 4), found.integral - found.helfand
        scores.append([x.value / x.error for x in pair])
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(1, abs=3 / 40**0.5)


@pytest.mark.parametrize("added", [0, 1.0])
def test_support_for_a_tail_match_the_chi_squared_likelihood(added):
    frequencies = np.arange(1, 201) / 200
    shape = 1 / (1 + (frequencies / 0.01) ** 2)  # the slowest that a duration of 200 allows
    power = (1 + added * shape) * np.random.default_rng(1).chisquare(8, 200) / 8

    def best(share):
        def cost(x):
            mean = np.exp(x[0] + x[1] * frequencies**2) * (1 + share * shape)
            return -stats.chi2.logpdf(power, 8, scale=mean / 8).sum()

        return optimize.minimize(cost, [0, 0], method="Nelder-Mead")

    plain, squares = best(0), np.append(0, frequencies) ** 2
    curve = np.exp(plain.x[0] + plain.x[1] * squares)
    residuals = Residuals(
        bands=Spectrum(frequencies, power, np.full(200, 8.0)),
        curve=curve,
        slopes=np.column_stack([curve, curve * squares]),
        error=0.0,
    )
    ratio = np.mean([np.exp(plain.fun - best(x).fun) for x in np.geomspace(0.05, 6.4, 15)])
    tails = residuals.tails(200, 1)
    assert tails[0].support * len(tails) == pytest.approx(ratio, rel=0.02)


def test_plateau_passes_most_sound_runs_and_few_with_a_tail_that_the_fit_misses():
    sound, misled = [], []
    for seed in range(25):
        values = autoregressive(4, 30_000, seed)
        sound.append(spectral_integral(Series(values)).trusted)
        found = spectral_integral(Series(values + 0.12 * autoregressive(300, 30_000, 99 + seed)))
        misled.append(found.trusted and 8.34 - found.integral.value > 3 * found.integral.error)
    # The shares are 0.77 and 0.14, so chance passes either limit less than once in a hundred.
    assert sum(sound) >= 14
    assert sum(misled) <= 8


def test_short_run_gives_a_lower_bound_and_not_the_failed_fit():
    # Like a few picoseconds of water.
    runs = [autoregressive(4, 1000, k) + 0.4 * autoregressive(80, 1000, 9 + k) for k in range(3)]
    found = sl.viscosity(runs, **STATE)
    content = found.to_dict()
    assert content["is_lower_bound"]
    assert "lower bound" in str(found).splitlines()[0]
    assert content["viscosity"] == content["einstein_helfand"]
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
