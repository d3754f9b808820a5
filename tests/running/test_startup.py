import math
import signal
import time
from dataclasses import replace

import numpy as np
import pytest

import shear_langevin as sl
from analysis.driven.transient import Transient, add_starts
from md_engine import KOB_ANDERSEN, WCA, Parameters, advance, initial_state, measure, tabulate
from md_engine.startup import MIRRORS, switch_on
from shear_langevin.readers.setup.potentials import resolve

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

SMALL = {"particles": 32, "density": 0.7, "dt": 0.004, "equilibration_steps": 2000}
TABLE = tabulate(lambda r: r**-12.0, 1.8, shift="force-shifted")


@pytest.mark.parametrize(("potential", "size"), [(WCA, 400), (KOB_ANDERSEN, 200), (TABLE, 64)])
def test_each_trajectory_is_that_of_a_mirrored_state(potential, size):
    fluid = Parameters(particles=size, density=0.9, shear_rate=0.7, dt=0.002, potential=potential)
    rest = replace(fluid, shear_rate=0.0)
    state = replace(initial_state(rest, seed=1), offset=0.001)
    found = switch_on(fluid, state, starts=2, spacing=50, steps=60)
    for stresses in found.stress:
        state = advance(rest, state, 50).state
        for (x, t), stress in zip(MIRRORS, stresses, strict=True):
            mirrored = replace(
                state,
                positions=state.positions * [x, 1, 1],
                momenta=t * state.momenta * [x, 1, 1],
                friction=t * state.friction,
                offset=x * state.offset,
            )
            first = measure(fluid, mirrored)[1].pressure[0, 0, 1]
            later = advance(fluid, mirrored, 60, sample_every=1).stress
            assert stress == pytest.approx([first, *later], abs=1e-8)
    assert np.array_equal(found.state.positions, state.positions)


@pytest.mark.parametrize(
    "thermostat",
    ["nose-hoover", "isokinetic", pytest.param("configurational", marks=pytest.mark.slow)],
)
def test_the_exponential_average_is_one_only_at_the_ensembles_temperature(thermostat):
    # Four particles, and a whole strain, after which the box has its first shape again.
    fluid = {"particles": 4, "density": 0.25, "shear_rate": 0.25, "dt": 0.005}
    found = sl.startup(
        **fluid, thermostat=thermostat, thermostat_time=0.5, starts=12_000, steps=800
    )
    assert found.verdict == "holds"
    assert abs(found.exponential_average.value - 1) < 3 * found.exponential_average.error
    assert abs(found.slope.value - 1) < 3 * found.slope.error
    # Taking 9 degrees of freedom for 8, in even half of the stress, would move the slope by 6%.
    assert 3 * found.slope.error < 0.05


def agree(first, second):
    apart = first - second
    return abs(apart.value) < 3 * apart.error and apart.error < 0.1 * first.value


def test_ttcf_is_green_kubo_at_a_vanishing_rate():
    found = sl.startup(**SMALL, shear_rate=1e-8, starts=8000, steps=200)
    rest = sl.viscosity(sl.md(**SMALL, steps=1e6, sample_every=3))
    assert found.plateau_reached
    statuses = {x.name: x.status for x in found.checks}
    assert "not checked" not in statuses.values()
    assert (statuses["precision"], statuses["box size"]) == ("passed", "failed")
    assert agree(found.viscosity, rest.viscosity)
    assert found.slope is None


def test_ttcf_is_the_direct_average_under_shear():
    found = sl.startup(**SMALL, shear_rate=0.5, starts=5000, steps=200)
    assert found.use == "direct_viscosity"
    assert agree(found.viscosity, found.direct_viscosity)


def test_no_verdict_where_negative_values_are_rare_and_no_trust_before_the_plateau():
    found = sl.startup(shear_rate=2, starts=200, steps=250, equilibration_steps=2000)
    assert found.verdict is None
    assert found.slope is None
    assert "too rare" in found.to_dict()["reason"]
    assert not found.plateau_reached
    assert not found.trusted


@pytest.mark.slow
def test_a_glass_former_is_not_certified_half_way():
    # Its viscosity is about 54, which it reaches near t = 30.
    fluid = {"potential": "kob-andersen", "density": 1.2, "temperature": 0.7, "particles": 160}
    found = sl.startup(**fluid, dt=0.005, shear_rate=1e-3, starts=200, steps=600, seed=2)
    assert [x.name for x in found.checks if x.name == "plateau" and x.status == "failed"]
    assert not found.trusted
    assert found.verdict is None
    assert "holds" not in repr(found)


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"dt": 0.018, "shear_rate": 1}, "time step"),
        ({"potential": "lj", "density": 0.3, "temperature": 0.7}, "one disordered phase"),
    ],
)
def test_the_fluid_and_its_time_step_are_checked(changes, check):
    options = {"particles": 256, "dt": 0.005, "shear_rate": 0.1, "starts": 2, "steps": 10}
    found = sl.startup(**options | changes, chains=2)
    assert {x.name: x.status for x in found.checks}[check] == "failed"


def ornstein_uhlenbeck(rng, rate, weight, starts=20, memory=0.9):
    """Starts that are strongly correlated, and η(t) = (1 − e^(−t)) × weight."""
    chains, dt, decay = [], 0.25, math.exp(-0.25)
    for _ in range(16):
        first = [rng.normal()]
        while len(first) < starts:
            first.append(memory * first[-1] + math.sqrt(1 - memory**2) * rng.normal())
        stress = [np.outer(first, [1, 1, -1, -1])]
        for kick in rng.normal(size=(24, starts, 4)) * math.sqrt(1 - decay**2):
            stress.append(decay * stress[-1] - rate * weight * (1 - decay) + kick)
        paths = np.stack(stress, axis=2)
        chains.append(add_starts({}, paths, paths, np.zeros(starts), dt, -rate * weight))
    return Transient(chains, 24, dt, rate, weight)


def test_errors_cover_although_starts_are_correlated():
    rng = np.random.default_rng(1)
    exact = 3 * (1 - np.exp(-0.25 * np.arange(19, 25)).mean())
    runs = [ornstein_uhlenbeck(rng, 0.05, 3.0, starts=40).viscosities for _ in range(200)]
    for method in ("TTCF", "direct"):
        covered = np.mean([abs(x[method].value - exact) < 2.13 * x[method].error for x in runs])
        assert abs(covered - 0.95) < 3 * math.sqrt(0.95 * 0.05 / len(runs))


@pytest.mark.slow
def test_neither_cores_nor_an_extension_nor_a_kill_change_the_result(command, tmp_path):
    options = {**SMALL, "shear_rate": 0.3, "steps": 300, "chains": 8}
    whole = sl.startup(**options, starts=3000, cores=1).to_dict()
    sl.startup(**options, starts=45, cores=3, output=tmp_path / "s.h5")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    line = ["startup", *flags, "--starts=3e3", "--checkpoint-seconds=0", "--cores=1", "-o", "s.h5"]
    process = command.start(*line)
    while not (tmp_path / "s.h5.checkpoint").exists() and process.poll() is None:
        time.sleep(0.01)
    process.kill()
    process.communicate()
    assert process.returncode == -signal.SIGKILL
    assert command.json(*line, "--cores=2", "--plot=s.png") == whole
    assert not (tmp_path / "s.h5.checkpoint").exists()


def test_file_holds_its_whole_potential(tmp_path):
    options = {**SMALL, "shear_rate": 0.3, "steps": 20, "starts": 4, "chains": 2, "particles": 40}
    result = sl.startup(**options, potential=TABLE, output=tmp_path / "s.h5")
    assert resolve(tmp_path / "s.h5") == TABLE
    assert "potential_definition" not in result.to_dict()["parameters"]


def test_files_are_pooled_and_never_mistaken(tmp_path):
    options = {**SMALL, "shear_rate": 0.3, "steps": 20, "starts": 16, "chains": 4}
    paths = [tmp_path / f"{seed}.h5" for seed in range(2)]
    parts = [sl.startup(**options, seed=k, output=path) for k, path in enumerate(paths)]
    pooled = sl.Startup(*paths).viscosity
    assert pooled.value == pytest.approx(np.mean([x.viscosity.value for x in parts]))
    for mistake, cause in [
        (lambda: sl.Startup(paths[0], paths[0]), "one seed"),
        (lambda: sl.startup(**options, seed=7, output=paths[0]), "seed is 0, not 7"),
        (lambda: sl.startup(**options | {"starts": 8}, output=paths[1]), "a longer run"),
        (lambda: sl.stats(paths[0]), "no series"),
        (lambda: sl.startup(**options | {"shear_rate": 0}), "at least 1e-12"),
        (lambda: sl.startup(**options, thermostat="none"), "needs the thermostat"),
    ]:
        with pytest.raises(ValueError, match=cause):
            mistake()


@pytest.mark.parametrize(("rate", "use"), [(1, "direct_viscosity"), (1e-6, "viscosity")])
def test_first_line_is_the_viscosity_that_was_judged(rate, use):
    found = sl.startup(**SMALL, shear_rate=rate, starts=16, steps=1500, chains=4, cores=1)
    first, second = repr(found).splitlines()[:2]
    assert found.use == use and first.split()[0] == use and str(found.estimates[use]) in first
    assert "cross-check" in second and "cross-check" not in first


def test_strings_at_the_end_of_a_start_up_are_a_doubt():
    for rate in (1, 8):
        found = sl.startup(shear_rate=rate, dt=0.002, steps=8000, starts=2, chains=2, cores=1)
        assert ("as in a string phase" in str(found.doubts)) == (rate == 8)
