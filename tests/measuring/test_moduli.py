"""G(t), G′ and G″ against closed forms, from series and from LAMMPS's correlation files."""

import json
import pickle

import numpy as np
import pytest
from synthetic import A, B, assert_close, autoregressive, sample

import shear_langevin as sl
from ld_engine import Model, Response

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")
STATE = {"volume": 1, "temperature": 1, "units": "lj"}
MAXWELL, TWO_TIMES = {10: 1.0}, {4: 1.0, 400: 0.03}  # the variance of each time, in rows


def maxwell(modes, samples, seed):
    parts = (np.sqrt(g) * autoregressive(t, samples, [seed, t]) for t, g in modes.items())
    return sum(parts)


def exact(modes, found):
    s = 1j * found.frequencies
    relaxation = sum(g * np.exp(-found.times / t) for t, g in modes.items())
    return relaxation, sum(g * s * t / (1 + s * t) for t, g in modes.items())


def scores(found, relaxation, modulus):
    truths = (
        (found.relaxation, relaxation),
        (found.storage, modulus.real),
        (found.loss, modulus.imag),
    )
    return [(curve.value - truth) / curve.error for curve, truth in truths]


def assert_errors_hold(all_scores):
    """Each run counts as only three independent points of a curve."""
    for curve in zip(*all_scores, strict=True):
        rms = np.sqrt(np.mean(np.concatenate(curve) ** 2))
        assert abs(rms - 1) < 3 / np.sqrt(6 * len(curve))


def write_long(path, values, records, levels=20, first=0):
    """As fix ave/correlate/long does, with 16 lags to a level and 5 steps of 0.2 to a row."""
    lags, means = [], []
    ends = np.linspace(first, len(values), records + 1).astype(int)[1:]
    for level in range(levels):
        width = 2**level
        x = values[: len(values) // width * width].reshape(-1, width).mean(axis=1)
        for lag in range(8 if level else 0, min(16, len(x))):
            sums, counts = np.cumsum(x[lag:] * x[: len(x) - lag]), ends // width - lag
            lags.append(lag * width)
            means.append(np.where(counts > 0, sums[counts.clip(1) - 1] / counts.clip(1), np.nan))
    lines = ["# Time-correlated data for fix a", "# Time v_pxy*v_pxy"]
    for end, record in zip(ends, np.transpose(means), strict=True):
        lines.append(f"# Timestep: {70_000 + 5 * end}")
        lines += [f"{t:g} {c:g} " for t, c in zip(lags, record, strict=True) if np.isfinite(c)]
    path.write_text("\n".join(lines) + "\n")
    return path


@pytest.mark.parametrize(
    ("modes", "samples", "seeds"),
    [(MAXWELL, 50_000, 6), pytest.param(TWO_TIMES, 1_000_000, 16, marks=pytest.mark.slow)],
)
def test_errors_hold_over_seeds(modes, samples, seeds):
    results = [sl.moduli(maxwell(modes, samples, seed), dt=1, **STATE) for seed in range(seeds)]
    assert_errors_hold([scores(found, *exact(modes, found)) for found in results])


def test_limits_are_the_viscosity_with_its_slow_tail_and_the_instantaneous_modulus():
    found = sl.moduli(maxwell(TWO_TIMES, 2_000_000, 1), dt=1, **STATE)
    omega = found.frequencies
    assert np.all(np.diff(omega) > 0)
    assert 2 * np.pi / 2e6 < omega[0] < 0.3 / 400
    assert omega[-1] < np.pi / 2
    assert_close(found.loss[0] / omega[0], 16)
    assert_close(found.loss[0] / omega[0], found.viscosity.value, errors=2)
    assert found.storage.value[-1] == pytest.approx(1.03, rel=0.1)
    assert np.abs(np.concatenate(scores(found, *exact(TWO_TIMES, found)))).max() < 4.5


@pytest.mark.parametrize("a", [A, 4.0], ids=["the paper's", "ringing"])
def test_second_order_model_and_its_prediction(a):
    model = Model(response=Response.second_order(a, B), A=156)
    found = sl.moduli(sample(model, 500_000, seed=1), dt=0.01, **STATE)
    height, s = model.cumulants()[1], 1j * found.frequencies
    relaxation = height * model.response.autocorrelation(found.times)
    modulus = height * s * (a + s) / (B**2 + s**2 + a * s)
    assert np.abs(np.concatenate(scores(found, relaxation, modulus))).max() < 4.5
    assert_close(found.model.storage, modulus.real)
    assert_close(found.model.loss, modulus.imag)


def test_white_noise_counts_as_in_the_viscosity():
    noise = 3 * np.random.default_rng(0).standard_normal(400_000)
    found = sl.moduli(maxwell(MAXWELL, 400_000, 1) + noise, dt=1, **STATE)
    assert_close(found.loss[0] / found.frequencies[0], 14.5)


def test_physical_units_json_and_plot(tmp_path):
    state = {"units": "real", "volume": 27_000, "temperature": 300, "dt": 2}
    found = sl.moduli(500 * maxwell(MAXWELL, 100_000, 2), **state, plot=tmp_path / "g.svg")
    height = (500 * 101325) ** 2 * 27e-27 / (1.380649e-23 * 300) / 1e9
    assert_close(found.relaxation[0], height)
    assert_close(found.loss[0] / found.frequencies[0], height * 0.02)
    assert_close(found.viscosity, height * 0.02)
    content = json.loads(pickle.loads(pickle.dumps(found)).to_json())
    assert content["times"][1] == pytest.approx(0.002)
    assert content["units"]["modulus"] == "GPa"
    assert len(content["checks"]) == 11
    assert len(content["loss"]["error"]) == len(content["frequencies"]) == len(found.to_frame())
    assert "G″ (GPa)" in str(found)
    assert (tmp_path / "g.svg").stat().st_size


@pytest.mark.parametrize("told", [{"shear_rate": 0.5}, {}])
def test_sheared_series_is_refused(told):
    with pytest.raises(ValueError, match="is sheared"):
        sl.moduli(maxwell(MAXWELL, 20_000, 1) - 1, dt=1, **STATE, **told)


def test_short_run_gives_no_frequency_that_its_lags_cannot_hold():
    found = sl.moduli(maxwell({300: 1.0}, 20_000, 1), dt=1, **STATE)
    assert not found.trusted
    assert found.frequencies[0] * found.times[-1] >= np.pi


def test_evenly_spaced_correlations(tmp_path):
    lines = ["# Time-correlated data for fix a", "# Timestep Number-of-time-windows"]
    lines.append("# Index TimeDelta Ncount v_pxy*v_pxy")
    for k, x in enumerate(maxwell(MAXWELL, 200_000, 3).reshape(40, -1), start=1):
        lines.append(f"{5000 * k} 150")
        lines += [f"{t + 1} {t} {5000 - t} {np.mean(x[t:] * x[: 5000 - t]):g}" for t in range(150)]
    (tmp_path / "c.dat").write_text("\n".join(lines) + "\n")
    found = sl.moduli(tmp_path / "c.dat", dt=1, **STATE)
    assert np.abs(np.concatenate(scores(found, *exact(MAXWELL, found)))).max() < 4.5
    assert found.loss.value[0] / found.frequencies[0] == pytest.approx(found.viscosity.value, 0.02)


@pytest.mark.parametrize(("modes", "samples"), [(MAXWELL, 100_000), (TWO_TIMES, 1_000_000)])
def test_logarithmic_lags_give_a_viscosity_whose_errors_hold(modes, samples, tmp_path):
    truth, misses = sum(t * g for t, g in modes.items()), []
    for seed in range(12):
        path = write_long(tmp_path / "long.dat", maxwell(modes, samples, seed), 40)
        found = sl.viscosity(path, **STATE).viscosity
        misses.append((found.value - truth) / found.error)
        assert found.error < 0.3 * truth
    assert abs(np.sqrt(np.mean(np.square(misses))) - 1) < 3 / np.sqrt(24)


@pytest.mark.parametrize("layout", [{}, {"levels": 5}, {"first": 100_000}])
def test_moduli_from_logarithmic_lags(layout, tmp_path):
    path = write_long(tmp_path / "long.dat", maxwell(MAXWELL, 300_000, 4), 40, **layout)
    found, whole = sl.moduli(path, **STATE), sl.moduli(maxwell(MAXWELL, 300_000, 4), dt=1, **STATE)
    assert np.abs(np.concatenate(scores(found, *exact(MAXWELL, found)))).max() < 4.5
    assert found.relaxation.error[0] == pytest.approx(whole.relaxation.error[0], rel=0.4)


@pytest.mark.parametrize("levels", [20, 9])
def test_one_logarithmic_record_has_no_errors_but_finds_the_tail(levels, tmp_path):
    path = write_long(tmp_path / "long.dat", maxwell(TWO_TIMES, 2_000_000, 5), 1, levels)
    content = sl.moduli(path, **STATE).to_dict()
    assert content["viscosity"]["value"] == pytest.approx(16, rel=0.3)
    assert content["loss"]["error"] is None
    assert content["frequencies"][0] < 1.5e-3
    assert not content["trusted"]


def test_logarithmic_records_are_skipped_dropped_or_refused(tmp_path):
    values = maxwell(MAXWELL, 200_000, 6)
    values[:10_000] *= 3
    path = write_long(tmp_path / "long.dat", values, 40)
    assert_close(sl.moduli(path, skip=2, **STATE).relaxation[0], 1)
    text = path.read_text()
    path.write_text(text[:-900])
    cut = sl.viscosity(path, **STATE)
    assert "39 records" in cut.sources[0]
    assert any("cut off" in x for x in cut.warnings)
    path.write_text(text + text.split("\n", 2)[2])
    with pytest.raises(ValueError, match="not of one run"):
        sl.viscosity(path, **STATE)
