"""What `flow` makes of a stored folder, of a deadline and of points that fail."""

import json
import logging
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import shear_langevin as sl
from analysis import SeriesWarning
from analysis.checks.findings import doubt, merged
from shear_langevin import FlowCurve
from shear_langevin.running import md_blocks, md_job

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

SMALL = {"particles": 64, "error": 0.05, "rates": [1, 2]}


@pytest.fixture(autouse=True)
def unplotted_in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(FlowCurve, "plot", lambda *_: None)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return sl.flow(**SMALL, output=tmp_path_factory.mktemp("points"))


@pytest.fixture
def stored(first):
    return Path(shutil.copytree(first.folder, "a"))


@pytest.fixture
def blocks(monkeypatch):
    """The run of each block of steps that is recorded."""
    runs, record = [], md_job.record
    monkeypatch.setattr(md_job, "record", lambda *x: runs.append(x[0]) or record(*x))
    return runs


def of_replicas(runs):
    return [run for run in runs if run.equilibration_steps]


def outcome(curve):
    return [x | {"files": len(x["files"])} for x in curve.to_dict()["rates"]]


@pytest.mark.parametrize(
    "dropped",
    [{"dt": 0.004}, {"sample_every": 2, "tensor": True}, {"steps": 2000}, {"thermostat_time": 0.3}],
)
def test_dropped_options_leave_no_trace(first, dropped):
    given = sl.flow(**SMALL, **dropped, output="a")
    assert {given[1].reasons[name] for name in dropped} == {"It was given."}
    assert outcome(sl.flow(**SMALL, output="a")) == outcome(first)


def test_runs_that_were_set_aside_come_back_when_they_fit(first, stored, blocks):
    other = sl.flow(**SMALL, equilibration_steps=5000, output=stored)
    assert other[1].viscosity.value != first[1].viscosity.value
    blocks.clear()
    assert outcome(sl.flow(**SMALL, output=stored)) == outcome(first)
    assert not of_replicas(blocks)


def test_choice_that_is_given_as_it_was_chosen_reuses_the_runs(first, stored, blocks):
    assert sl.flow(**SMALL | {"rates": 2}, dt=first[2].chosen["dt"], output=stored)[2].trusted
    assert not blocks
    assert outcome(sl.flow(**SMALL, output=stored)) == outcome(first)


def test_plan_of_the_last_release_forgets_a_refused_length(first, stored):
    path = stored / "rate1/plan.json"
    plan = json.loads(path.read_text()) | {"format_version": 1, "rate": 1.0}
    del plan["point"], plan["given"]
    plan["chosen"]["steps"], plan["reasons"]["steps"] = 3, "It was given."
    path.write_text(json.dumps(plan))
    assert outcome(sl.flow(**SMALL, output=stored)) == outcome(first)


def flip_a_sample(path):
    sample = sl.Simulation(path).stress[500:502].tobytes()
    path.write_bytes(path.read_bytes().replace(sample, bytes(len(sample))))


def edit_plan(**changes):
    def edit(path):
        plan = json.loads(path.read_text())
        path.write_text(json.dumps(plan | {"chosen": plan["chosen"] | changes}))

    return edit


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("replica0.h5", lambda path: shutil.copy("a/rate2/replica0.h5", path)),
        ("replica0.h5", lambda path: shutil.copy("a/rate1/replica1.h5", path)),
        ("replica1.h5", lambda path: path.write_bytes(path.read_bytes()[:5000])),
        ("replica1.h5", flip_a_sample),
        ("plan.json", lambda path: shutil.copy("a/rate2/plan.json", path)),
        ("plan.json", lambda path: path.write_text("[1, 2")),
        ("plan.json", edit_plan(steps="many")),
        ("plan.json", edit_plan(replicas=0)),
        ("plan.json", edit_plan(dt=0)),
    ],
)
def test_foreign_or_damaged_file_is_set_aside_and_made_anew(first, stored, blocks, name, spoil):
    spoil(path := stored / "rate1" / name)
    spoilt = path.read_bytes()
    with pytest.warns(SeriesWarning, match=f"{name} .* so it moves to"):
        assert outcome(sl.flow(**SMALL, output=stored)) == outcome(first)
    assert (stored / "superseded/1-rate1" / name).read_bytes() == spoilt
    assert len({run.seed for run in of_replicas(blocks)}) == name.startswith("replica")


def test_points_that_cannot_be_measured_cost_the_others_nothing(first, stored):
    (plan := stored / "rate2/plan.json").write_text('{"format_version": 99}')
    found = sl.flow(**SMALL | {"rates": [1e-200, 1e-14, 1, 2, 1e10]}, output=stored)
    assert (found[1].trusted, found[1].viscosity.value) == (True, first[1].viscosity.value)
    said = "lost in rounding", "`startup`", "", "format version 99", "too fast to simulate"
    assert all(words in " ".join(x.doubts) for words, x in zip(said, found.rates, strict=True))
    assert plan.exists()


def test_every_point_has_an_answer_before_any_is_refined(blocks, monkeypatch):
    # A clock that counts blocks of steps, so that the test does not depend on the machine's speed.
    monkeypatch.setattr(time, "monotonic", lambda: 1 + 2.0 * len(blocks))
    rates = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    found = sl.flow(particles=64, rates=rates, error=0.001, minutes=1, cores=1, output="a")
    assert all(x.viscosity for x in found.rates)
    assert len(blocks) == 30


def test_pilot_stops_at_the_deadline_and_goes_on_from_there(first, blocks, monkeypatch):
    monkeypatch.setattr(md_blocks, "_BLOCK_WORK", 64 * 4000)
    sl.flow(**SMALL, cores=1)
    needed, told = len(blocks), []
    blocks.clear()
    monkeypatch.setattr(time, "monotonic", lambda: 1 + 20.0 * len(blocks))
    for stops in (1, 2, 3):
        found = sl.flow(**SMALL, minutes=1, cores=1, output="a", progress=lambda *x: told.append(x))
        assert len(blocks) == 3 * stops
        assert "pilot run is unfinished" in found[2].doubts[0]
    assert told
    assert outcome(sl.flow(**SMALL, cores=1, output="a")) == outcome(first)
    assert len(blocks) == needed
    assert not list(Path("a").rglob(".pilot"))


@pytest.mark.slow
def test_ctrl_c_during_a_large_pilot_saves_it():
    words = "-P -m shear_langevin flow --particles 40000 --rates 1 --checkpoint-seconds 999 -o a"
    with subprocess.Popen([sys.executable, *words.split()], stderr=subprocess.PIPE) as process:
        while not any(x.stat().st_size for x in Path("a").glob(".pilot/*/stress.f64")):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert b"the same command resumes it" in process.stderr.read()
    assert process.returncode == 130
    assert list(Path("a").glob(".pilot/*/state.npz"))
    assert not Path("a/pilot.json").exists()


def test_products_are_those_of_the_last_command(stored, caplog):
    with caplog.at_level(logging.INFO, "shear_langevin"):
        sl.flow(**SMALL | {"rates": 2}, output=stored)
    assert "resuming" in caplog.text
    assert "- 1.0" not in (stored / "settings.yaml").read_text()
    sl.flow(**SMALL | {"rates": 0}, minutes=1e-9, output=stored)
    assert not (stored / "settings.yaml").exists()


def test_negative_pressure_is_in_the_table_and_the_csv_once():
    stretched = {"potential": "lj", "particles": 108, "density": 0.8, "temperature": 0.6}
    with pytest.warns(SeriesWarning) as warned:
        found = sl.flow(**stretched, rates=0.5, error=0.1, output="a")
    assert found[0.5].pressure.value < 0
    texts = str(found), pd.read_csv("a/flow.csv").remarks[0], str([x.message for x in warned])
    assert [text.count("pressure is negative") for text in texts] == [1, 1, 1]


def test_a_doubt_of_many_replicas_is_given_once():
    alike = [doubt("ordered", f"run {k} peaks at {k}", f"run {k}") for k in range(8)]
    one, other = merged([*alike, doubt("trend", "it drifts")])
    assert one.text == "run 0 peaks at 0 (and similarly in 7 more of the replicas)"
    assert other.text == "it drifts"
