"""Oscillatory shear, from the engine's steps to a sweep of `flow`."""

import math
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
import reference_md
from scipy import signal
from synthetic import autoregressive

import shear_langevin as sl
from analysis.checks.findings import is_trusted
from analysis.core.estimate import difference
from analysis.driven.harmonics import Oscillation, fit_harmonics
from md_engine import KOB_ANDERSEN, LennardJones, Parameters, advance, initial_state, measure

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

SWING = {"strain_amplitude": 0.4, "frequency": 12.0}


def start(steps=500, **settings):
    parameters = Parameters(**SWING | settings)
    return parameters, advance(parameters, initial_state(parameters, seed=2), steps).state


@pytest.mark.parametrize("thermostat", ["nose-hoover", "isokinetic", "none"])
def test_trajectory_converges_to_the_equations_at_second_order(thermostat):
    parameters, state = start(100, particles=20, thermostat=thermostat)
    exact = reference_md.runge_kutta(parameters, state, 0.02, 100)

    def miss(steps):
        finer, same_time = replace(parameters, dt=0.02 / steps), replace(state, step=5 * steps)
        return np.linalg.norm(advance(finer, same_time, steps).state.momenta - exact)

    assert miss(10) / miss(40) == pytest.approx(16, rel=0.25)


def test_energy_balance_closes_as_dt_squared():
    parameters, state = start()
    state = replace(state, step=0)
    before = measure(parameters, state)[1].conserved[0]
    coarse, fine = (
        advance(replace(parameters, dt=0.002 / n), state, 300 * n, thermo_every=n) for n in (1, 2)
    )
    errors = [np.abs(x.thermo.conserved - before).max() for x in (coarse, fine)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.3)
    assert errors[0] < 1e-3 * (coarse.state.work - state.work)


@pytest.mark.parametrize(
    "settings",
    [
        {"strain_amplitude": 2.3, "frequency": 6.0},
        {"particles": 300, "strain_amplitude": 0.1, "frequency": 150.0},
        {"potential": KOB_ANDERSEN, "particles": 160, "density": 1.2},
        # Cold and dilute: only the strain brings particles together.
        {"density": 0.3, "temperature": 0.01, "strain_amplitude": 0.7},
        {"potential": LennardJones(), "dimensions": 2, "temperature": 0.01, "density": 0.6},
    ],
)
def test_lists_miss_no_pair_as_the_strain_turns_back_and_a_pause_changes_no_bit(settings):
    parameters, state = start(**settings)
    whole = advance(parameters, state, 600, sample_every=1).stress
    for step in range(600):
        block = advance(parameters, state, 1, sample_every=1)
        state = block.state
        fresh = measure(parameters, replace(state, memory=None))[1].pressure[0, 1, 0]
        assert block.stress[0] == whole[step] == pytest.approx(fresh, abs=1e-9)


@pytest.mark.parametrize("thermostat", ["nose-hoover", "none"])
@pytest.mark.parametrize("equilibration", [0, 100, 777])
def test_images_lie_at_the_strain_and_an_extended_run_keeps_its_phase(
    tmp_path, thermostat, equilibration
):
    run = SWING | {"particles": 32, "equilibration_steps": equilibration, "thermostat": thermostat}
    whole = sl.md(**run, steps=1500, trajectory_every=130, output=tmp_path / "a.h5")
    sl.md(**run, steps=333, trajectory_every=130, output=tmp_path / "b.h5")
    extended = sl.md(**run, steps=1500, trajectory_every=130, output=tmp_path / "b.h5")
    np.testing.assert_array_equal(extended.stress, whole.stress)
    with h5py.File(tmp_path / "a.h5") as file:
        edges = file["particles/trajectory/box/edges/value"][:]
        assert file["parameters"].attrs["format_version"] == 4
    strains = 0.4 * np.sin(12 * 0.13 * np.arange(1, 12))
    np.testing.assert_allclose(edges[:, 1, 0] / edges[:, 0, 0], strains, atol=1e-10)


MODULI = np.array([0.4, 3.5, -0.13, 0.03])


def synthetic(seed, samples_per_period, periods, drift=0.0):
    """A noise that is stronger where the rate is higher, as a sheared fluid's is."""
    oscillation = Oscillation(0.5, 2.0, math.pi / samples_per_period)
    count = int(samples_per_period * periods)
    phases = oscillation.phases(7, range(count))
    waves = [f(n * phases) for n in (1, 3) for f in (np.sin, np.cos)]
    stress = 0.5 * (MODULI @ waves) * np.linspace(1, 1 + drift, count) + 0.2
    noise = 0.3 * autoregressive(3, count, seed) * (1 + 0.4 * np.cos(phases) ** 2)
    return fit_harmonics([noise - stress], [7], oscillation, "it")


@pytest.mark.parametrize(("samples", "periods"), [(20, 300), (37.7, 120.4), (4000.5, 1.3)])
def test_errors_cover_and_sound_series_are_trusted(samples, periods):
    fits = [synthetic(seed, samples, periods) for seed in range(60)]
    found = [(x.storage[0], x.loss[0], x.storage[1], x.loss[1]) for x in fits]
    misses = np.array(
        [[(x.value - true) / x.error for x, true in zip(row, MODULI, strict=True)] for row in found]
    )
    assert abs(misses.mean()) < 3.5 / math.sqrt(misses.size)
    assert misses.std() == pytest.approx(1, abs=3.5 / math.sqrt(2 * misses.size))
    assert sum(is_trusted(x.findings) for x in fits) >= 57


def test_a_drifting_modulus_and_too_few_samples_are_doubted():
    assert not any(is_trusted(synthetic(x, 40, 300, drift=0.3).findings) for x in range(10))
    assert "coarse_sampling" in {x.name for x in synthetic(1, 10, 2000).findings}


def test_small_amplitude_meets_the_moduli_at_rest_and_the_work_meets_the_loss():
    steps = {"dt": 0.005, "sample_every": 3, "steps": 3e5}
    rest = sl.moduli(sl.md(**steps, tensor=True), column=["P_yx", "P_xz", "P_yz"])
    k = int(np.argmin(np.abs(rest.frequencies - 10)))
    run = sl.md(**steps, strain_amplitude=0.03, frequency=rest.frequencies[k], seed=2)
    found = sl.moduli(run)
    assert found.trusted and found.third_harmonic.value < 4 * found.third_harmonic.error
    for name in ("storage", "loss"):
        apart = getattr(found, name)[0] - getattr(rest, name)[k]
        assert abs(apart.value) < 3.5 * apart.error < 0.2 * getattr(rest, name).value[k]
    later = sl.moduli(run, skip=1001).storage[0]
    assert later.value == pytest.approx(found.storage.value[0], abs=later.error)
    # The area of the Lissajous curve is π γ₀² G″.
    x, y = found.strain, found.stress.value
    area = 0.5 * np.sum(y * (np.roll(x, -1) - np.roll(x, 1)))
    assert area == pytest.approx(math.pi * 0.03**2 * found.loss.value[0], rel=0.02)


def test_no_command_takes_it_for_a_fluid_at_rest(ask, tmp_path):
    ask("md --strain-amplitude 0.4 --frequency 12 --steps 2e4 --tensor -o a.h5")
    found = ask("moduli a.h5 --plot a.png")
    assert (found["frequencies"], len(found["storage"]["value"])) == ([12], 1)
    assert (tmp_path / "a.png").stat().st_size > 10_000
    summary = ask("thermo a.h5")
    assert (summary["viscosity"], summary["loss"]["value"]) == (None, found["loss"]["value"][0])
    for line in (
        "viscosity a.h5",
        "viscosity a.h5 --shear-rate 0",
        "moduli a.h5 --tensor",
        "stats a.h5 --tensor",
        "fit --equilibrium a.h5 -o m.json",
        "fit --driven a.h5 -o m.json",
        "relation a.h5 --shear-rate 1",
    ):
        with pytest.raises(ValueError, match="under oscillatory shear"):
            ask(line)
    assert "oscillates" in ask("stats a.h5")["doubts"][0]
    passed_on = sl.viscosity(sl.read_series("a.h5"), volume=156.25, temperature=1, units="lj")
    assert any("oscillates" in x for x in passed_on.doubts)
    ask("export a.h5 --skip 7 -o a.csv")
    _, pressure, strain = np.loadtxt("a.csv", delimiter=",", skiprows=1, unpack=True)
    in_phase = -2 * np.mean(pressure * strain) / 0.4**2
    assert in_phase == pytest.approx(found["storage"]["value"][0], rel=0.03)
    for name in ("viscosity", "moduli"):
        with pytest.raises(ValueError, match='"strain" oscillates'):
            ask(f"{name} a.csv --units lj --volume 156.25 --temperature 1")
    doubts = ask("fit --equilibrium a.csv -o m.json")["doubts"]
    assert any("neither at rest nor steadily sheared" in x for x in doubts)
    ask("md --steps 2e4 --seed 2 -o rest.h5")
    for files in ("a.h5 rest.h5", "rest.h5 a.h5"):
        with pytest.raises(ValueError, match="not a replica"):
            ask(f"moduli {files}")


@pytest.mark.parametrize("strain", [lambda t: 0 * t + 0.3, lambda t: 50 * t, lambda t: t / 2 % 1])
def test_a_steady_column_of_strain_changes_nothing(tmp_path, strain):
    times = 0.01 * np.arange(4000)
    noise = signal.lfilter([0.1], [1, -0.7], np.random.default_rng(1).normal(size=len(times)))
    table = np.column_stack([times, noise - 1, strain(times)])
    for name, count in (("bare.txt", 2), ("full.txt", 3)):
        header = " ".join(["time", "Pxy", "strain"][:count])
        np.savetxt(tmp_path / name, table[:, :count], header=header)
    bare, full = (sl.stats(tmp_path / name) for name in ("bare.txt", "full.txt"))
    assert (full.mean.value, full.warnings) == (bare.mean.value, bare.warnings)


def test_a_run_shorter_than_a_period_says_so():
    run = sl.md(strain_amplitude=0.1, frequency=1, steps=2000, equilibration_steps=0)
    assert any("0.32 of a period" in x for x in run.doubts)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": 0}, "needs both"),
        ({"strain_amplitude": -1}, "needs both"),
        ({"frequency": math.nan}, "needs both"),
        ({"shear_rate": 1}, "not both"),
        ({"strain_amplitude": 20}, "dt must be at most 0.000417"),
        ({"strain_amplitude": 0.01, "frequency": 500}, "dt must be at most 0.0004"),
        ({"frequency": 100}, "lower --sample-every to 3"),
    ],
)
def test_bad_oscillations_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sl.md(**SWING | options, steps=100)


def test_sweep_reaches_its_error_shows_the_end_of_linearity_and_resumes(tmp_path):
    asked = {"strain_amplitude": "0.06,1.2", "frequency": 4, "error": 0.05, "particles": 108}
    sweep = sl.flow(**asked, output=tmp_path / "a")
    small, large = sweep[0.06, 4], sweep[1.2, 4]
    assert small.trusted and sweep.rest.viscosity.value > 1
    for point in (small, large):
        assert point.complex_viscosity.error < 0.05 * point.complex_viscosity.value
    assert abs(small.over_linear.value - 1) < 3.5 * small.over_linear.error
    assert large.over_linear.value < 1 - 3 * large.over_linear.error
    assert large.third_harmonic.is_resolved
    assert sl.moduli(large.files).loss.value[0] == large.loss.value
    assert list(sweep.to_frame().loss) == [small.loss.value, large.loss.value]
    assert (tmp_path / "a/flow.png").exists() and "|G*|/linear" in repr(sweep)
    # One point alone has the same runs, and the folder's law rests on none of them.
    shutil.rmtree(large.files[0].parent)
    alone = sl.flow(**asked | {"strain_amplitude": 1.2}, linear=False, output=tmp_path / "a")
    assert (alone[1.2, 4].loss.value, alone.rest) == (large.loss.value, None)
    with pytest.raises(ValueError, match="rates"):
        sl.fit(curve=tmp_path / "a")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": None}, "needs both"),
        ({"rates": 1}, "either --rates or"),
        ({"strain_amplitude": "0,1"}, "must be positive"),
        ({"frequency": np.arange(1, 30)}, "58 oscillations"),
        ({"strain_amplitude": None, "frequency": None, "linear": False}, "--no-linear need"),
    ],
)
def test_bad_sweeps_are_refused_before_anything_is_written(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sl.flow(**{"strain_amplitude": "0.1,1", "frequency": 1} | options, output=tmp_path / "a")
    assert not list(tmp_path.iterdir())


def test_thermostat_does_not_resonate_with_the_heating():
    state = {"density": 0.6, "temperature": 1.5, "particles": 64, "error": 0.02, "linear": False}
    found, held = (
        sl.flow(**state, strain_amplitude=0.5, frequency=6, thermostat=x)[0.5, 6]
        for x in ("nose-hoover", "isokinetic")
    )
    assert found.trusted
    for name in ("storage", "third_harmonic"):
        assert not difference(found.estimates[name], held.estimates[name]).is_resolved
