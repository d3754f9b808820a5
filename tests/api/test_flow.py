"""`flow` as a user meets it, on fluids small enough to take a second."""

import json
import logging
import pickle
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import shear_langevin as sl
from analysis import Estimate
from analysis.checks.findings import doubt
from md_engine import BlowUpError
from md_engine.drives import drive_of
from shear_langevin import FlowCurve
from shear_langevin.campaign import planning
from shear_langevin.cli.workflow import _flow_curve
from shear_langevin.model.options.simulating import FluidOptions
from shear_langevin.model.point import Measured, Plan
from shear_langevin.model.state import FluidState
from shear_langevin.running import md_job
from shear_langevin.study.planning.plan import StudyPlan
from shear_langevin.study.settings.files import read_file
from shear_langevin.study.settings.schema import validate

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

SMALL = {"particles": 64, "error": 0.05}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def unplotted(monkeypatch):
    monkeypatch.setattr(FlowCurve, "plot", lambda *_: None)


@pytest.fixture(scope="module")
def curve(tmp_path_factory):
    return sl.flow(rates="1,0", error=0.1, output=tmp_path_factory.mktemp("flow"))


def numbers(point):
    return [(x.value, x.error) for x in point.estimates.values() if x]


def test_papers_fluid_has_its_known_viscosities(curve):
    # LAMMPS gives 1.5205(13) under shear, and long runs 1.68(1) at rest.
    for point, known in zip(curve.rates, (1.68, 1.5205), strict=True):
        assert point.trusted
        assert point.viscosity.error <= 0.1 * point.viscosity.value
        assert abs(point.viscosity.value - known) < 4 * point.viscosity.error
        assert numbers(point)[0][0] == sl.viscosity(point.files).viscosity.value
    assert abs(curve[1].pressure.value - 6.986) < 4 * curve[1].pressure.error


def test_result_pickles_and_agrees_with_its_files(curve):
    content = pickle.loads(pickle.dumps(curve)).to_dict()
    assert content == curve.to_dict()
    assert content["green_kubo"] == content["rates"][0]["viscosity"]
    assert [len(x["checks"]) for x in content["rates"]] == [11, 11]
    table = pd.read_csv(curve.folder / "flow.csv")
    for name in ("viscosity", "N1", "N2", "pressure"):
        np.testing.assert_allclose(table[name], [x[name]["value"] for x in content["rates"]])
    assert (curve.folder / "flow.png").read_bytes().startswith(b"\x89PNG")
    assert str(curve[1].viscosity) in str(curve)
    assert str(curve[1].viscosity) in _flow_curve(curve.folder / "flow.csv")


def test_settings_give_the_workflow_the_same_runs(curve):
    plan = StudyPlan(validate(read_file(curve.folder / "settings.yaml")))
    for point in curve.rates:
        assert plan.series("results", point.shear_rate) == [*map(str, point.files)]


def test_runs_are_reused_and_depend_on_neither_cores_nor_other_rates(unplotted, caplog):
    with caplog.at_level(logging.INFO, "shear_langevin"):
        first = sl.flow(**SMALL, rates=1, cores=1, sample_every=3, output="a")[1]
    assert "sample_every = 3. It was given." in caplog.text
    written = [path.stat().st_mtime_ns for path in first.files]
    more = sl.flow(**SMALL, rates=[1, 2], sample_every=3, output="a")
    assert [path.stat().st_mtime_ns for path in first.files] == written
    alone = sl.flow(**SMALL, rates=2, cores=3, sample_every=3)
    assert numbers(alone[2]) == numbers(more[2])

    stress = sl.Simulation(first.files[0]).stress
    error = 0.8 * first.viscosity.error / first.viscosity.value
    finer = sl.flow(**SMALL | {"error": error}, rates=1, sample_every=3, output="a")[1]
    assert finer.viscosity.error <= error * finer.viscosity.value
    longer = sl.Simulation(finer.files[0]).stress
    assert len(longer) > len(stress)
    np.testing.assert_array_equal(longer[: len(stress)], stress)
    with pytest.raises(ValueError, match=r"another fluid or seed \(density is 0.8, not 0.7"):
        sl.flow(**SMALL, rates=1, density=0.7, output="a")


def test_time_limit_leaves_runs_and_says_what_more_they_need(unplotted, monkeypatch):
    # A clock that counts blocks of steps, so that the test does not depend on the machine's speed.
    blocks, record = [], md_job.record
    monkeypatch.setattr(md_job, "record", lambda *x: blocks.append(x[0]) or record(*x))
    monkeypatch.setattr(
        time, "monotonic", lambda: 1 + 20.0 * sum(x.equilibration_steps > 0 for x in blocks)
    )
    point = sl.flow(particles=64, rates=0.1, error=0.001, minutes=1, cores=1, output="a")[0.1]
    assert len(blocks) < 15
    assert not point.trusted
    assert point.viscosity.is_resolved
    assert "more steps in all" in point.doubts[-1]
    assert "The time ran out" in point.doubts[-1]


def test_weak_signal_points_to_startup():
    assert "`startup`" in sl.flow(**SMALL, rates=1e-6).doubts[-1]


@pytest.mark.slow
def test_crystal_is_given_up():
    point = sl.flow(particles=108, density=1.2, temperature=0.5, rates=0, error=0.002)[0]
    assert "is not a liquid" in point.doubts[0]
    assert not any("more steps" in text for text in point.doubts)


@pytest.mark.parametrize("given", [{}, {"dt": 0.005}])
def test_blow_up_of_one_rate_costs_no_other(monkeypatch, given):
    record, steps = md_job.record, []

    def unstable(run, state, checkpoint):
        if run.parameters.shear_rate == 2 and run.equilibration_steps:  # and so not the pilot
            steps.append(run.parameters.dt)
            if run.parameters.dt == steps[0]:
                raise BlowUpError(state.step, run.parameters)
        return record(run, state, checkpoint)

    monkeypatch.setattr(md_job, "record", unstable)
    found = sl.flow(**SMALL, rates=[1, 2], **given)
    assert found[1].trusted
    assert found[2].trusted == (not given)
    assert found[2].chosen["dt"] == given.get("dt", steps[0] / 2)


def test_failed_checks_change_the_choice_that_caused_them():
    counts = {"sample_every": 4, "equilibration_steps": 100, "steps": 1000}
    plan = Plan(chosen=counts, reasons={}, error=0.1, pilot_error=0.1, pilot_time=1)
    drift, precise = (doubt("trend", ""),), 0.09
    assert planning.restarted(plan, drift, {}).chosen["equilibration_steps"] >= 400
    assert planning.restarted(plan, drift, {"equilibration_steps": 100}) is None
    assert planning.restarted(replace(plan, restarts=3), drift, {}) is None
    assert planning.extended(plan, precise, (doubt("small_box", ""),)) is None
    assert planning.extended(plan, precise, (doubt("too_short", ""),)).chosen["steps"] == 2000
    assert planning.extended(plan, 0.101, ()).chosen["steps"] == 1500


@pytest.mark.parametrize(
    ("reached", "error", "steps"), [(0.3, 0.1, 12000), (0.9, 0.1, 2000), (0.9, 0.05, 5200)]
)
def test_rough_error_extends_no_further_than_the_pilot_planned(reached, error, steps):
    chosen = {"steps": 1000, "replicas": 2, "dt": 0.01}
    plan = Plan(chosen=chosen, reasons={}, error=error, pilot_error=0.1, pilot_time=20)
    assert planning.extended(plan, reached, ()).chosen["steps"] == steps


def test_carreau_fit_leaves_out_points_that_are_not_trusted():
    def point(rate, factor=1, findings=()):
        viscosity = Estimate.independent(factor * 3 * (1 + (2 * rate) ** 2) ** -0.2, 0.01)
        return Measured({"viscosity": viscosity}, findings)

    points = [*map(point, (0, 0.1, 0.3, 1, 3)), point(10, 0.1, (doubt("ordered", ""),))]
    drives = [drive_of({"shear_rate": x}) for x in (0, 0.1, 0.3, 1, 3, 10)]
    curve = FlowCurve([FluidState(FluidOptions(), 1)], drives, lambda _: points, 0.01, None)
    fit = curve.to_dict()["carreau"]
    assert (fit["time"]["value"], fit["exponent"]["value"]) == pytest.approx((2, 0.6))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rates": "0;1"}, "--rates must be numbers"),
        ({"rates": "nan"}, "--rates must be numbers"),
        ({"rates": "0,1,0,5"}, "lists 0 twice"),
        ({"error": 2}, "0.02 means 2%"),
        ({"minutes": 0}, "--minutes must be positive"),
        ({"steps": 3}, "--steps must lie between 10 and"),
        ({"snakemake": ["2"]}, "belongs to no option"),
        ({"dt": 0.5}, "strain per step"),
        ({"thermostat": "none"}, "no steady state"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sl.flow(**{"rates": 1} | options, output="a")
    assert not list(tmp_path.iterdir())


def test_files_of_others_and_of_later_versions_are_kept(tmp_path):
    (tmp_path / "settings.yaml").write_text("mine")
    with pytest.raises(ValueError, match="does not belong to a flow curve"):
        sl.flow(rates=1, output=".")
    sl.flow(rates=1, output=".", force=True, minutes=1e-9)
    assert (tmp_path / "superseded/1-settings.yaml").read_text() == "mine"
    (tmp_path / "fluid.json").write_text('{"format_version": 2}')
    with pytest.raises(ValueError, match="format version 2"):
        sl.flow(rates=1, output=".")


@pytest.mark.slow
def test_killed_study_resumes_to_the_same_numbers(tmp_path):
    flags = "--particles 64 --rates 0.3,1 --error 0.004 --checkpoint-seconds 0 --json -o a"
    command = [sys.executable, "-P", "-m", "shear_langevin", "flow", *flags.split()]
    with subprocess.Popen(command) as process:
        while not list(tmp_path.glob("a/*/*.checkpoint/state.npz")) and process.poll() is None:
            time.sleep(0.02)
        time.sleep(0.5)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    resumed = json.loads(subprocess.check_output(command))["rates"]
    straight = sl.flow(particles=64, rates=[0.3, 1], error=0.004).to_dict()["rates"]
    for name in ("viscosity", "N1", "pressure", "chosen"):
        assert [x[name] for x in resumed] == [x[name] for x in straight]
