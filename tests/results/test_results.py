"""Results are values: making or printing one changes no other, and each can leave its process."""

import ast
import multiprocessing
import pickle
import shutil
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from synthetic import autoregressive, driven, sample

import shear_langevin as sl
from analysis import Series, fit_model, fit_second_order, spectral_integral
from analysis.checks.findings import doubt, from_json, remark, to_json
from shear_langevin.readers.series import evidence
from shear_langevin.results.simulation import Simulation

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/stored/version2"
LJ = {"units": "lj", "volume": 1, "temperature": 1}


def run_at_rest(path, stress):
    """One of our files with another stress, and no shear."""
    shutil.copy(STORED / "md.h5", path)
    with h5py.File(path, "r+") as file:
        file["parameters"].attrs.update(shear_rate=0.0, tensor=False, particles=64)
        del file["observables/P_yx/value"]
        file["observables/P_yx/value"] = stress
        del file["parameters/restart"]  # its particles moved for only a few steps
    return path


def test_analyses_leave_their_series_as_it_was():
    series = Series(autoregressive(3, 20_000, 1) + 0.3)
    response = fit_second_order(series)
    results = (
        response,
        spectral_integral(series),
        fit_model(response, equilibrium=series, noise="gaussian"),
    )
    assert all(result.findings for result in results)
    assert series.findings == ()


def test_printing_a_run_changes_no_doubts_and_its_json_has_them(tmp_path):
    path = run_at_rest(tmp_path / "a.h5", autoregressive(10, 1500, 1) + 2)
    run = Simulation(path)
    before, printed = sl.stats(run.series).doubts, repr(run)
    assert sl.stats(run.series).doubts == before
    shown = [x.split(maxsplit=2)[2] for x in printed.splitlines() if x.startswith("doubt")]
    assert "significant mean" in " ".join(shown)
    assert Simulation(path).to_dict()["doubts"] == Simulation(path).doubts == shown


def test_threads_leave_the_warning_filters_alone():
    def work(seed):
        return sl.viscosity(autoregressive(10, 5000, seed), dt=1, **LJ).to_json()

    alone = [work(seed) for seed in range(8)]  # first, since imports may add filters
    filters = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(8))) == alone
    assert warnings.filters == filters


def test_source_never_swaps_what_threads_share():
    for folder in ("analysis", "ld_engine", "md_engine", "workflow"):
        for path in (ROOT / folder).rglob("*.py"):
            nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
            used = {getattr(node, "attr", getattr(node, "id", "")) for node in nodes}
            assert "catch_warnings" not in used, path


def described(result):
    return repr(result), result.to_json(), len(result.plot().axes)


def test_results_from_files_work_in_another_process(tmp_path):
    sheared, rest = tmp_path / "a.npy", run_at_rest(tmp_path / "b.h5", autoregressive(10, 9000, 1))
    np.save(sheared, sample(driven(), 30_000, 1))
    results = [
        sl.stats(sheared),
        sl.viscosity(rest),
        sl.thermo(rest),
        sl.fit(equilibrium=rest),
        sl.fit(equilibrium=rest, channels=1),
        sl.relation(sheared, dt=0.01, shear_rate=1, **LJ),
        sl.Startup(STORED / "startup.h5"),
    ]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there, made_there = pool.map(described, results), pool.submit(sl.viscosity, rest)
        here = [described(result) for result in results]
        assert list(there) == here
        assert described(made_there.result()) == here[1]


def test_copy_of_a_result_refuses_a_file_that_has_changed(tmp_path):
    np.save(path := tmp_path / "a.npy", autoregressive(10, 9000, 1))
    stored = pickle.dumps(sl.stats(path))
    np.save(path, autoregressive(10, 9001, 2))
    with pytest.raises(ValueError, match="has been changed"):
        pickle.loads(stored).plot()


def test_stored_findings_come_back_with_every_result(tmp_path):
    stored = (doubt("trend", "drifts"), remark("coarse_table", "has a coarse table"))
    assert from_json(to_json(stored)) == stored
    path = run_at_rest(tmp_path / "a.h5", autoregressive(10, 40_000, 1))
    assert sl.viscosity(path).trusted
    with h5py.File(path, "r+") as file:
        file["parameters"].attrs["findings"] = to_json(stored)
    for result in (sl.stats(path), sl.viscosity(path), sl.fit(equilibrium=path)):
        assert result.doubts == [f"{path} drifts"]
        assert f"{path} has a coarse table" in result.warnings


def test_many_steady_records_share_their_false_alarms(tmp_path):
    """A record of 20 correlation times is flagged about once in 200 if it stands alone."""
    temperatures = [20 + autoregressive(5, 100, seed) for seed in range(600)]
    flagged = [k for k, values in enumerate(temperatures) if evidence.level_change(values)]
    assert flagged

    def drifts(chosen):
        for k, values in chosen.items():
            columns = [np.arange(len(values)), autoregressive(1, len(values), 1000 + k), values]
            np.savetxt(tmp_path / f"{k}.txt", np.transpose(columns), header="time Pxy Temp")
        found = sl.stats([tmp_path / f"{k}.txt" for k in chosen]).findings
        return "unsteady_state" in {finding.name for finding in found}

    many = {k: temperatures[k] for k in (*flagged, *range(30))}
    assert drifts({flagged[0]: temperatures[flagged[0]]})
    assert not drifts(many)
    assert drifts(many | {0: 20 + autoregressive(5, 1000, 0) + 4 * (np.arange(1000) > 500)})


def test_export_names_every_component(tmp_path):
    components = [autoregressive(5, 200, seed) for seed in range(3)]
    table = pd.read_csv(sl.export(Series(components, 0.5, components=3), tmp_path / "a.csv"))
    assert list(table) == ["time", "component 1", "component 2", "component 3"]
    np.testing.assert_allclose(table.to_numpy().T, [0.5 * np.arange(200), *components], rtol=1e-12)
