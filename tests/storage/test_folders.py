"""A folder of `flow` reuses results by their content, and loses nothing."""

import json
import logging
import re
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import shear_langevin as sl
from analysis import SeriesWarning
from shear_langevin.campaign import many_states as table
from shear_langevin.campaign.folder import Folder
from shear_langevin.running import md_job

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

STORED = Path(__file__).parents[1] / "stored" / "version4"
RELEASED = json.loads((STORED / "values.json").read_text())
SMALL = {"particles": 64, "rates": 1, "error": 0.2, "output": "out"}
TWO = SMALL | {"density": [0.5, 0.7]}
ARGON = {"potential": "wca", "sigma": 0.3405, "epsilon": 119.8, "mass": 39.948}


@pytest.fixture(autouse=True)
def unplotted_in_own_folder(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if "plot" not in request.node.name:
        for kind in (sl.FlowCurve, sl.StateTable, sl.Sweep):
            monkeypatch.setattr(kind, "plot", lambda *_: None)


def without_md():
    return mock.patch.object(md_job, "record", side_effect=AssertionError("it ran MD"))


def pair(estimate):
    return [estimate.value, estimate.error]


def viscosities(found):
    return [pair(curve.rates[0].viscosity) for curve in found]


def listing():
    return {path: path.stat().st_mtime_ns for path in Path().rglob("*") if path.is_file()}


def write_table(name, factor):
    r = np.linspace(0.6, 1.3, 71)
    np.savetxt(name, np.c_[r, factor * (r**-12 - 1.3**-12)])


def test_potential_is_known_by_its_content():
    write_table("u.txt", 1)
    first = viscosities(sl.flow(**TWO, potential="u.txt"))
    Path("u.txt").rename("same.txt")
    with pytest.raises(ValueError, match="neither a file"):
        sl.flow(**TWO, potential="u.txt")
    write_table("u.txt", 4)
    harder = viscosities(sl.flow(**TWO, potential="u.txt"))
    assert harder == viscosities(sl.flow(**TWO | {"output": None}, potential="u.txt"))
    assert harder[1][0] > 1.2 * first[1][0]
    with without_md():
        assert viscosities(sl.flow(**TWO, potential="same.txt")) == first


def test_mixture_at_a_pressure_is_known_by_the_content_of_its_tables():
    Path("mix.yaml").write_text("fractions: [0.5, 0.5]\nmasses: [1, 2]\npotential: u.txt\n")
    densities = []
    for factor in (1, 4):
        write_table("u.txt", factor)
        densities.append(sl.flow(**SMALL, potential="mix.yaml", pressure=2)[1].density.value)
    assert densities[1] < 0.9 * densities[0]


def test_potential_that_is_edited_during_the_command_gives_no_result(monkeypatch):
    write_table("u.txt", 1)
    measure = table.measure_state
    monkeypatch.setattr(
        table, "measure_state", lambda *x, **y: (measure(*x, **y), write_table("u.txt", 4))
    )
    with pytest.raises(ValueError, match="changed during this command"):
        sl.flow(**TWO, potential="u.txt", cores=1)


def test_only_our_own_runs_are_discarded():
    sl.flow(**TWO)
    state = min(Path("out/states").iterdir())
    shutil.copytree(state / "rate1", state / "mine/rate1")
    for name in ("mine/replicas_merged.h5", "rate1/replica_all.h5", "rate1/replica0_old.h5"):
        shutil.copy(state / "rate1/replica0.h5", state / name)
    with without_md():
        assert sl.flow(**TWO, discard_runs=True)[0].rates[0].files == []
    assert len(list(state.rglob("*.h5"))) == len(list(Path("out").rglob("*.h5"))) == 5


@pytest.mark.parametrize("states", [TWO, SMALL])
def test_result_that_meets_the_goal_outlives_its_runs(states):
    def first_point(**changes):
        found = sl.flow(**states | changes)
        return pair((found[0] if "density" in states else found).rates[0].viscosity)

    precise = first_point(error=0.008, discard_runs=True)
    assert not list(Path("out").rglob("*.h5"))
    with without_md():
        assert first_point(discard_runs=True) == first_point(error=0.008) == precise
    assert first_point(dt=0.004) != precise
    assert first_point(rates=[1, 2]) == precise


def test_full_disk_is_an_error_and_no_result():
    fresh = viscosities(sl.flow(**TWO | {"output": None}))
    full = mock.patch("shutil.disk_usage", return_value=mock.Mock(free=0))
    with full, pytest.raises(ValueError, match="free some space"):
        sl.flow(**TWO)
    assert viscosities(sl.flow(**TWO)) == fresh


def test_comparison_that_met_a_full_disk_is_made_later():
    def free(folder):
        return mock.Mock(free=0 if "compared" in str(folder) else 10**12)

    with mock.patch("shutil.disk_usage", free), pytest.raises(ValueError, match="free some"):
        sl.flow(**TWO, discard_runs=True)
    found = sl.flow(**TWO, discard_runs=True)
    assert {x.status for x in found.checks if x.name == "box size"} == {"passed"}


def test_foreign_result_and_damaged_record_are_set_aside_and_made_anew():
    first = viscosities(sl.flow(**TWO))
    one, other = sorted(Path("out/states").glob("*/result.npz"))
    shutil.copy(one, other)
    Path("out/states.json").write_text("")
    with without_md(), pytest.warns(SeriesWarning, match="so it moves to") as warned:
        assert viscosities(sl.flow(**TWO)) == first
    assert len(warned) == 2
    assert (other.parent / "superseded/1-result.npz").read_bytes() == one.read_bytes()


@pytest.mark.parametrize("asked", [SMALL, TWO])
def test_folder_takes_one_command_at_a_time(asked):
    with Folder(Path("out")).locked(), pytest.raises(ValueError, match="another process"):
        sl.flow(**asked, force=True)


def test_dry_run_writes_nothing(caplog):
    sl.flow(**SMALL, density=0.5, dry_run=True)
    assert not list(Path().iterdir())
    sl.flow(**SMALL, density=0.7)
    before = listing()
    with caplog.at_level(logging.INFO, "shear_langevin"):
        sl.flow(**TWO, dry_run=True, plot="a.png")
    assert "1 of 2 states are to be run" in caplog.text
    sl.flow(**SMALL, density=0.6, dry_run=True, force=True)
    assert listing() == before


def test_one_state_grows_into_a_table_and_back():
    alone = pair(sl.flow(**SMALL, density=0.7)[1].viscosity)
    both = viscosities(sl.flow(**TWO))
    assert both[1] == alone
    assert len(list(Path("out/states").iterdir())) == 1
    with without_md():
        assert [pair(sl.flow(**SMALL, density=x)[1].viscosity) for x in (0.5, 0.7)] == both


def test_files_that_their_user_has_edited_are_kept():
    sl.flow(**SMALL)
    for name in ("flow.csv", "settings.yaml"):
        Path("out", name).write_text("mine")
    sl.flow(**TWO)
    assert Path("out/settings.yaml").read_text() == "mine"
    assert Path("out/superseded/1-flow.csv").read_text() == "mine"


@pytest.mark.parametrize("drive", [{"rates": "0,1"}, {"strain_amplitude": 0.5, "frequency": 1}])
@pytest.mark.parametrize("density", [0.8, [0.7, 0.8]])
def test_plot_of_no_numbers_hides_no_cause(drive, density):
    found = sl.flow(**drive, density=density, minutes=1e-9, output="out")
    assert not found.trusted
    assert Path("out/flow.png").read_bytes().startswith(b"\x89PNG")


def test_plot_that_fails_costs_no_result():
    Path("file").touch()
    with pytest.warns(SeriesWarning, match="could not be drawn"):
        assert sl.flow(**SMALL, plot="file/a.png").trusted


def released(name):
    return shutil.copytree(STORED / name, "out")


@pytest.mark.filterwarnings("ignore:the run began on")
def test_table_of_version_1_is_reused_and_extended():
    released("table")
    runs = {x.read_bytes() for x in Path("out").rglob("*.h5")}
    with without_md():
        found = sl.flow(**SMALL, states=STORED / "states.csv")
    np.testing.assert_allclose(viscosities(found), RELEASED["table"])
    assert {x.read_bytes() for x in Path("out").rglob("*.h5")} == runs
    before = sl.Simulation(found[0][1].files[0]).stress
    after = sl.Simulation(sl.flow(**TWO, steps=40_000)[0][1].files[0]).stress
    assert len(after) > len(before)
    np.testing.assert_array_equal(after[: len(before)], before)


def test_table_of_version_1_without_runs_serves_only_its_own_potential():
    released("discarded")
    write_table("u.txt", 4)
    assert not sl.flow(**TWO, potential="u.txt", dry_run=True)[0][1].viscosity
    shutil.copy(STORED / "u.txt", "u.txt")
    with without_md():
        found = viscosities(sl.flow(**TWO | {"error": 0.3}, potential="u.txt"))
    np.testing.assert_allclose(found, RELEASED["discarded"])


@pytest.mark.parametrize("is_killed", [False, True])
def test_pressure_of_version_1_is_reused_even_after_a_kill_in_its_migration(is_killed):
    released("pressure")
    asked = SMALL | ARGON | {"temperature": 150, "pressure": 100, "rates": 4e11}
    if is_killed:
        kill = mock.patch.object(Path, "rename", side_effect=KeyboardInterrupt)
        with kill, pytest.raises(KeyboardInterrupt):
            sl.flow(**asked)
    (point,) = sl.flow(**asked).rates
    assert [x.parents[1].name for x in point.files] == ["density0.52649"] * 2
    assert point.viscosity.value == pytest.approx(RELEASED["pressure"]["viscosity"][0])
    known, error = RELEASED["pressure"]["density"]
    assert abs(point.density.value - known) < 4 * np.hypot(error, point.density.error)


def test_sweep_of_the_last_release_is_reused_and_replaced_only_for_its_resonance():
    released("sweep")
    options = SMALL | {"rates": None, "strain_amplitude": 0.5, "frequency": 5}
    with without_md():
        found = sl.flow(**options, dt=0.008)[0.5, 5]
    for name, known in RELEASED["sweep"].items():
        assert pair(found.estimates[name])[0] == pytest.approx(known[0])
    assert "temperature that swings" in str(found.doubts)
    assert sl.flow(**options).trusted and list(Path("out/superseded").rglob("replica0.h5"))


def test_doubt_of_a_comparison_reaches_the_law_and_its_series():
    curve = sl.flow(particles=64, rates="0.5,1,2,3,4", error=0.01, output="out")
    assert [x.trusted for x in curve.rates] == [True] * 4 + [False]
    assert [sl.viscosity(f"out/rate{x}").trusted for x in (3, 4)] == [True, False]
    sl.fit(curve="out", output="law.json")
    assert not sl.viscosity(sl.ld("law.json", shear_rate=4, samples=1e5)).trusted
    large = sl.viscosity(sl.ld("law.json", shear_rate=1, particles=1e9, samples=1e5)).viscosity
    assert 0.01 < large.error / large.value < 0.1


def test_doubt_of_a_comparison_is_found_in_a_folder_of_the_last_release():
    assert "a box of 256 particles is not one" in sl.viscosity(STORED / "curve/rate4").doubts[0]
    law = sl.viscosity(sl.ld(STORED / "law.json", shear_rate=1, samples=1e5)).viscosity
    assert law.value == pytest.approx(1.5, abs=3 * law.error)


def test_cutoff_that_a_comparison_has_cleared_is_no_doubt_of_the_runs():
    point = sl.flow(**SMALL, potential="r**-12", cutoff=1.3)[1]
    assert point.trusted and sl.viscosity(point.files).trusted
    assert not sl.viscosity(shutil.copy(point.files[0], "alone.h5")).trusted


@pytest.mark.parametrize("state", [{"density": 1344}, {"pressure": 250}])
def test_law_is_fitted_to_a_curve_in_physical_units(state):
    rates = {"rates": [2e11, 4.637e11, 7e11, 1e12], "temperature": 119.8}
    found = sl.flow(**SMALL | ARGON | state | rates).rates[1].viscosity
    # The unit of viscosity is 0.09035 mPa s, and that of the rate 463.7/ns.
    mean = sl.fit(curve="out").statistics(1)["mean"] * -0.09035
    assert abs(mean.value - found.value) < 3 * np.hypot(mean.error, found.error)


def test_law_of_a_table_needs_one_of_its_states():
    rates = {"rates": "0.5,1,2"}
    sl.flow(**TWO | rates)
    with pytest.raises(ValueError, match="holds 2 states") as refusal:
        sl.fit(curve="out")
    named = re.search(r"(\S+) \(wca, T = 1, density 0.7", str(refusal.value))[1]
    sl.flow(**SMALL | rates, density=0.7)
    assert sl.fit(curve="out").law == sl.fit(curve=named).law
