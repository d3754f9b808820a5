"""The driver of resumable runs, and what it finds on the way."""

import errno
import fcntl
import json
import signal
import warnings

import h5py
import numpy as np
import pytest

import shear_langevin as sl
from md_engine import BlowUpError, Parameters, interpolate
from shear_langevin.model.options.identity import digest_of
from shear_langevin.model.options.simulating import SavingOptions
from shear_langevin.model.run import Run
from shear_langevin.running import md_blocks, md_job
from shear_langevin.running.driver import StoppedError, drive, quietly
from shear_langevin.running.md_job import MDJob

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

SMALL = {"particles": 32, "equilibration_steps": 500, "steps": 4000}


def job(folder, seed, **fluid):
    parameters = Parameters(particles=32, **fluid)
    run = Run(parameters=parameters, equilibration_steps=500, steps=4000, seed=seed)
    return MDJob(run, folder / f"{seed}.h5")


def stress(path):
    with h5py.File(path) as file:
        return file["observables/P_yx/value"][:]


def test_many_runs_stop_on_a_signal_and_resume_as_if_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(md_blocks, "steps_per_block", lambda _: 500)
    jobs = [job(tmp_path, seed) for seed in range(4)]
    advance = jobs[0].advance

    def interrupted(part):
        if jobs[0].state.step == 1000:
            signal.raise_signal(signal.SIGTERM)
        return advance(part)

    monkeypatch.setattr(jobs[0], "advance", interrupted)
    monkeypatch.setattr("shear_langevin.running.driver._PROGRESS_SECONDS", 0.001)
    with pytest.raises(StoppedError, match="SIGTERM"):
        drive(jobs, SavingOptions(), quietly, cores=2)
    assert (tmp_path / "0.h5.checkpoint/state.npz").exists()
    assert not list(tmp_path.glob("*.h5"))

    told = []
    jobs = [job(tmp_path, seed) for seed in range(4)]
    drive(jobs, SavingOptions(), lambda *steps: told.append(steps), cores=3)
    assert told[-1] == (18_000, 18_000)
    for seed in range(4):
        np.testing.assert_array_equal(stress(jobs[seed].output), sl.md(**SMALL, seed=seed).stress)
    assert len(list(tmp_path.iterdir())) == 4


def test_blow_up_ends_its_own_run_alone(tmp_path):
    jobs = [job(tmp_path, 0, dt=0.05), job(tmp_path, 1)]
    with pytest.raises(BlowUpError, match="during equilibration"):
        drive(jobs, SavingOptions(), quietly, cores=2)
    assert [path.name for path in tmp_path.iterdir()] == ["1.h5"]


def stored(path):
    with h5py.File(path) as file:
        return [x["name"] for x in json.loads(file["parameters"].attrs["findings"])]


def said(**options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sl.md(**SMALL | options)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"shear_rate": 1}, []),
        ({"shear_rate": 1, "thermo_every": 500}, ["round_stride"]),
        ({"shear_rate": 1, "thermo_every": 250}, []),
        ({"density": 1.2, "temperature": 0.3}, ["ordered"]),
    ],
)
def test_findings_are_stored_and_come_back_on_reading(tmp_path, options, names):
    path = sl.md(**SMALL | options, output=tmp_path / "a.h5").path
    assert stored(path) == names
    assert set(names) <= {finding.name for finding in sl.stats(path).findings}


def test_blow_up_is_stored(tmp_path):
    with pytest.raises(BlowUpError) as caught:
        sl.md(
            particles=32,
            shear_rate=3,
            dt=0.002,
            thermostat="none",
            steps=1e5,
            output=tmp_path / "a.h5",
        )
    assert "blow_up" in stored(caught.value.kept)


@pytest.mark.parametrize(("density", "names"), [(0.8, []), (1.2, ["ordered"])])
def test_start_ups_store_their_findings(tmp_path, density, names):
    options = SMALL | {"steps": 4, "starts": 2, "chains": 2, "shear_rate": 0.1}
    sl.startup(**options, density=density, temperature=0.5, output=tmp_path / "s.h5")
    assert stored(tmp_path / "s.h5") == names


@pytest.mark.parametrize(("points", "is_coarse"), [(10, True), (400, False)])
def test_coarse_table_is_remarked_on(points, is_coarse):
    r = np.linspace(0.7, 2 ** (1 / 6), points)
    table = interpolate(r, 4 * (r**-12 - r**-6) + 1, 48 * r**-13 - 24 * r**-7)
    assert ("a finer table" in said(potential=table)) == is_coarse


def test_other_machine_is_remarked_on(tmp_path, monkeypatch):
    path = sl.md(**SMALL, output=tmp_path / "a.h5").path
    assert "began on" not in said(steps=5000, output=path)
    monkeypatch.setattr(md_job, "machine", lambda: "another processor")
    assert "began on" in said(steps=6000, output=path)


def test_discarded_checkpoint_is_remarked_on(tmp_path):
    assert "discarding" not in said(checkpoint=tmp_path, force=True)
    (tmp_path / "state.npz").write_bytes(b"no archive")
    assert "discarding" in said(checkpoint=tmp_path, force=True)


def test_missing_locks_are_remarked_on(monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    assert "no file locks" not in said()
    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert "no file locks" in said()


@pytest.mark.parametrize(
    "drive", [{}, {"shear_rate": 1.0}, {"strain_amplitude": 1.0, "frequency": 2.0}]
)
def test_spec_holds_all_that_fixes_a_run(drive):
    run = Run(parameters=Parameters(**drive, dimensions=2), steps=100, tensor=True)
    assert run.spec.key == digest_of(run.identity)
    assert run.spec.parameters == run.parameters
