"""`md`, `fit`, `export` and `init` replace only what they wrote, and reuse only by content."""

import json
from pathlib import Path

import numpy as np
import pytest
import synthetic

import shear_langevin as sl

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

TINY = {"particles": 64, "steps": 100, "equilibration_steps": 0}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_fit_replaces_its_own_model_and_no_other_json():
    series = synthetic.sample(synthetic.AT_REST, 20_000, 1)
    model = sl.fit(equilibrium=series, dt=0.01, output="model.json")
    sl.fit(equilibrium=series, dt=0.02, output="model.json")
    assert json.loads(Path("model.json").read_text())["sample_interval"] == 0.02
    for text in ('{"name": "mine"}', '{"a": 1, "b": 2, "A": 3}', '{"format": "theirs"}'):
        Path("mine.json").write_text(text)
        with pytest.raises(ValueError, match="not a model file that `fit` wrote"):
            sl.fit(equilibrium=series, dt=0.01, output="mine.json")
        with pytest.raises(ValueError, match="not a model file that `fit` wrote"):
            model.save("mine.json")
        assert Path("mine.json").read_text() == text


@pytest.mark.parametrize("name", ["stress.f64", "frames.f64", "state.npz", "finished.h5"])
def test_checkpoint_spares_a_users_file_that_has_one_of_its_names(name):
    Path(name).write_text("mine")
    with pytest.raises(ValueError, match=f"{name} is not"):
        sl.md(**TINY, checkpoint=".", output="run.h5")
    assert Path(name).read_text() == "mine"


def test_checkpoint_of_a_run_that_was_killed_before_it_saved_is_ours():
    for name in ("stress.f64", "thermo.f64", "notes.txt"):
        Path(name).write_text("12345678")
    assert sl.md(**TINY, checkpoint=".", output="run.h5").samples == 10
    assert Path("notes.txt").exists()


def test_md_knows_an_edited_table_from_the_one_of_its_stored_run():
    r = np.linspace(0.6, 1.5, 400)
    np.savetxt("u.txt", np.c_[r, r**-12])
    sl.md(**TINY, potential="u.txt", output="run.h5")
    np.savetxt("u.txt", np.c_[r, 1.001 * r**-12])
    with pytest.raises(ValueError, match="comes from other parameters"):
        sl.md(**TINY, potential="u.txt", output="run.h5")


def test_stored_run_gets_the_verdict_on_its_cut_off_that_todays_command_would():
    harsh = TINY | {"potential": "r^-6", "cutoff": 1.3}
    for shift in ("plain", None, "plain"):
        stored, fresh = (sl.md(**harsh, shift=shift, output=x) for x in ("run.h5", None))
        assert stored.checks[-1].status == fresh.checks[-1].status
        assert (stored.checks[-1].status == "passed") == bool(shift)
        np.testing.assert_array_equal(stored.stress, fresh.stress)


def test_export_and_init_keep_what_is_there():
    Path("config").mkdir()
    for name in ("mine.csv", "config/config.yaml"):
        Path(name).write_text("mine")
    with pytest.raises(ValueError, match="exists"):
        sl.export(sl.md(**TINY), "mine.csv")
    sl.init()
    assert Path("mine.csv").read_text() == Path("config/config.yaml").read_text() == "mine"
