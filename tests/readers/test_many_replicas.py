"""More replicas than a process may have open files."""

import logging
import os
import resource
import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from synthetic import assert_close, autoregressive

import shear_langevin as sl
from analysis import Series, SeriesWarning
from analysis.driven import transient
from analysis.green_kubo.running import helfand_integral
from shear_langevin.readers.formats.arrays import InMemory
from shear_langevin.readers.series import loading
from shear_langevin.storage import h5md, pinned

MEMORY = 4
STATE = {"dt": 1, "units": "lj", "volume": 1, "temperature": 1}


@pytest.fixture
def allow_handles():
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    yield lambda count: resource.setrlimit(resource.RLIMIT_NOFILE, (count, before[1]))
    resource.setrlimit(resource.RLIMIT_NOFILE, before)


def write(path, values):
    if path.suffix == ".npy":
        np.save(path, values)
    elif path.suffix == ".txt":
        np.savetxt(path, values)
    else:
        with h5py.File(path, "w") as file:
            file.create_group("h5md")
            file["observables/pxy/value"] = values
    return path


def replicas(folder, suffix, count, rows):
    return [write(folder / f"{k}{suffix}", autoregressive(MEMORY, rows, k)) for k in range(count)]


@pytest.mark.parametrize("suffix", [".h5", ".npy", ".txt"])
@pytest.mark.parametrize("count", [100, pytest.param(2000, marks=pytest.mark.slow)])
def test_more_replicas_than_handles(tmp_path, allow_handles, caplog, suffix, count):
    paths = replicas(tmp_path, suffix, count, 5000)
    allow_handles(len(list(Path("/dev/fd").iterdir())) + 64)
    with caplog.at_level(logging.INFO):
        found = sl.stats(paths, dt=1)
    assert len(caplog.messages) == 1
    assert (len(found.sources), found.doubts) == (count, [])
    twice_integral = 1 / np.tanh(0.5 / MEMORY)
    error = np.sqrt(twice_integral / found.samples)
    assert found.mean.error == pytest.approx(error, rel=4 / np.sqrt(2 * 99))
    assert_close(found.variance, 1)
    assert_close(sl.viscosity(paths, **STATE).viscosity, twice_integral / 2)


@pytest.mark.parametrize("suffix", [".h5", ".npy"])
@pytest.mark.parametrize("is_open", [True, False])
def test_a_path_written_anew_never_gives_other_data(tmp_path, monkeypatch, suffix, is_open):
    monkeypatch.setattr(h5md, "_SHORT_BYTES", 0)
    monkeypatch.setattr(pinned._HANDLES, "used", 0 if is_open else 10**12)
    monkeypatch.chdir(tmp_path)
    first, second, third = paths = replicas(tmp_path, suffix, 3, 9000)
    for path in paths:
        os.utime(path, (0, 0))
    series = sl.read_series([first.name, second.name], dt=1)
    monkeypatch.chdir("/")
    replaced, overwritten = (x[:] for x in series.replicas)
    shutil.copyfile(third, second)
    third.replace(first)
    if is_open:
        np.testing.assert_array_equal(series.replicas[0][:], replaced)
    np.testing.assert_array_equal(overwritten, autoregressive(MEMORY, 9000, 1))
    for replica in series.replicas[is_open:]:
        with pytest.raises(ValueError, match="changed or removed since it was first read"):
            replica[:]


def test_a_copy_is_found_among_many_and_chance_is_none(monkeypatch):
    monkeypatch.setattr(loading, "_COMPARED_AT_ONCE", 20_000)
    smooth = [np.cumsum(autoregressive(50, 12, seed)).cumsum() for seed in range(400)]
    assert (
        len(loading.load([InMemory("run", x) for x in smooth], loading.ReadingOptions()).readings)
        == 400
    )
    with pytest.raises(ValueError, match="array 222 and array 401 hold the same data"):
        sl.stats([*smooth, 2 * smooth[221]])


def test_a_fault_of_every_replica_is_said_once(tmp_path):
    paths = [tmp_path / f"{k}.txt" for k in range(20)]
    for seed, path in enumerate(paths):
        write(path, np.append(20 + seed / 9, autoregressive(MEMORY, 1000, seed)))
        path.write_text(path.read_text()[:-9])
    with pytest.warns(SeriesWarning) as caught:
        found = sl.stats(paths, dt=1)
    assert ["for 19 more" in str(x.message) for x in caught] == [True, True]
    assert len(found.doubts) == 1
    assert sum("outlying row" in note for note in found.warnings) >= 20


def test_runs_that_share_blocks_keep_the_helfand_error():
    runs = [autoregressive(MEMORY, 400, seed) for seed in range(600)]
    with warnings.catch_warnings(action="ignore", category=SeriesWarning):
        found = helfand_integral(Series(runs), np.array([20.0]))[1][0]
    sums = np.pad(np.cumsum(runs, axis=1), ((0, 0), (1, 0)))
    near, far = (sums[:, n : n + 361 : 2] - sums[:, :361:2] for n in (20, 40))
    each = (far**2 - near**2).mean(axis=1) / 40
    assert found.value == pytest.approx(each.mean())
    assert found.error == pytest.approx(each.std() / 600**0.5, rel=4 / np.sqrt(2 * 199))


def test_chains_that_share_blocks_keep_their_mean_and_error():
    random = np.random.default_rng(1)
    stresses = (random.normal(size=(1 + k % 3, 4, 9)) for k in range(600))
    chains = [transient.add_starts({}, x, x, 5 + x[:, 0, 0], 0.1, -1.0) for x in stresses]
    grouped = transient.Transient(transient.grouped(chains), 8, 0.1, 1.0, 1.0)
    apart = transient.Transient(chains, 8, 0.1, 1.0, 1.0)
    assert grouped.starts == 1200
    assert [x.name for x in grouped.check()] == [x.name for x in apart.check()]
    for name, found in grouped.viscosities.items():
        assert found.value == pytest.approx(apart.viscosities[name].value)
        assert found.error == pytest.approx(apart.viscosities[name].error, rel=4 / np.sqrt(510))


@pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")
def test_more_results_of_md_than_handles(tmp_path, allow_handles):
    allow_handles(len(list(Path("/dev/fd").iterdir())) + 30)
    short = {"shear_rate": 1, "steps": 1000, "equilibration_steps": 0}
    runs = [sl.md(**short, seed=k, output=tmp_path / f"{k}.h5") for k in range(32)]
    expected = -np.mean([run.stress for run in runs])
    assert sl.thermo([run.path for run in runs]).viscosity.value == pytest.approx(expected)
