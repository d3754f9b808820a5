"""The functions behind the commands, as used from a notebook."""

import dataclasses
import inspect
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import synthetic
import typer

import analysis
import ld_engine
import md_engine
import shear_langevin as sl
from analysis import Estimate, Series
from analysis.checks.findings import doubt
from shear_langevin.cli.app import app
from shear_langevin.storage import estimates


@pytest.fixture(scope="module")
def data():
    models = synthetic.AT_REST, synthetic.driven()
    return [sl.ld(x, samples=2e5, dt=0.01, scheme="exact", seed=k) for k, x in enumerate(models)]


@pytest.fixture(scope="module")
def model(data):
    return sl.fit(equilibrium=data[0], driven=data[1])


def test_each_command_is_a_function_with_its_keywords():
    for name, command in typer.main.get_command(app).commands.items():
        if not command.hidden:
            options = {option.name for option in command.params} - {"json", "more"}
            assert options <= set(inspect.signature(getattr(sl, name)).parameters), name


@pytest.mark.parametrize("package", [analysis, ld_engine, md_engine, sl])
def test_public_names_describe_their_arguments(package):
    for name in set(package.__all__) - {"__version__"}:
        item = getattr(package, name)
        is_input = inspect.isfunction(item) or name in ("Parameters", "Model", "Series")
        arguments = inspect.signature(item).parameters if is_input else ()
        assert item.__doc__, name
        assert [x for x in arguments if x not in item.__doc__] == [], name


def test_arithmetic_carries_errors_and_covariance():
    x, y = Estimate.independent(3.0, 0.003), Estimate.independent(4.0, 0.004)
    assert (float(x * 2), (2 * x).error, (x - x).error) == pytest.approx((6, 0.006, 0))
    assert (x / y).error == pytest.approx(0.75 * 2**0.5 * 1e-3, rel=1e-3)
    assert np.hypot(x, y).error == pytest.approx(np.hypot(0.6 * 0.003, 0.8 * 0.004), rel=1e-3)
    assert ((1 - x) ** 2 / -y).value == pytest.approx(-1)
    assert sum([x, y, np.float64(1) * x]).error == pytest.approx(np.hypot(0.006, 0.004))
    assert x < y
    assert (repr(x), f"{x:.1e}") == ("3.0000 ± 0.0030", "3.0e+00 ± 3.0e-03")


def test_results_of_separate_calls_share_their_data(data, model):
    mean = (model.F + model.B / model.tau) / model.b**2
    apart = mean - sl.stats(data[1]).mean
    assert max(abs(apart.value), apart.error) < 1e-9 < mean.error


def test_results_print_briefly_and_convert(data, model):
    assert max(len(repr(x)) for x in (model, model.fit, data[0], data[0].series)) < 600
    assert str(model.B) in repr(model)
    assert model.to_frame().loc["B"].tolist() == [model.B.value, model.B.error]
    statistics = data[1].series.statistics
    assert pd.DataFrame(statistics)["skewness"]["error"] == statistics["skewness"].error
    assert pickle.loads(pickle.dumps(statistics))["mean"].error == statistics["mean"].error
    assert data[0].plot()._repr_png_().startswith(b"\x89PNG")
    doubted = dataclasses.replace(model, fit_findings=(doubt("inherited", "<b>"),))
    assert "&lt;b&gt;" in doubted._repr_html_()


def test_arrays_tables_and_series_are_taken_like_files(data):
    values, table = data[1].stress, data[1].to_frame()
    for given in (values, list(values[:20_000]), table, table.set_index("time"), data[1].series):
        found = sl.stats(given)
        assert found.mean.value == pytest.approx(values[: found.samples].mean())
    assert sl.read_series(table).dt == sl.read_series(Series(values, 0.01)).dt == 0.01


def test_md_runs_in_threads_and_in_memory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor() as pool:
        kept, written = pool.map(lambda x: sl.md(steps=2e4, output=x), (None, "run.h5"))
    np.testing.assert_array_equal(kept.stress, written.stress)
    np.testing.assert_array_equal(kept.stress, pickle.loads(pickle.dumps(kept)).stress)
    assert [path.name for path in tmp_path.iterdir()] == ["run.h5"]
    with pytest.raises(ValueError, match="steps must be a whole number"):
        sl.md(steps=10.5)
    with pytest.raises(ValueError, match="its disk has only"):
        sl.md(steps=1e13, sample_every=1, output="huge.h5")


def test_export_keeps_every_digit_and_the_units(data, tmp_path):
    table = pd.read_csv(sl.export(data[1], tmp_path / "a.csv"))
    np.testing.assert_array_equal(sl.read_series(tmp_path / "a.csv").replicas[0], data[1].stress)
    np.testing.assert_allclose(table.time, data[1].times)
    with pytest.raises(ValueError, match="exists"):
        sl.export(data[0], tmp_path / "a.csv")
    sl.export(table.set_axis(["t (fs)", "Pxy/GPa"], axis=1), tmp_path / "a.csv", force=True)
    assert (tmp_path / "a.csv").read_text().startswith("time (fs),P_yx (GPa)\n")


def test_no_output_replaces_another_or_an_input(data, tmp_path):
    with pytest.raises(ValueError, match="name two files"):
        sl.fit(driven=data[1], output=tmp_path / "x.png", plot=tmp_path / "." / "x.png")
    path = sl.export(data[1], tmp_path / "a.csv")
    with pytest.raises(ValueError, match="name two files"):
        sl.export(path, path, force=True)


def test_stored_sums_keep_their_covariance(data, model, tmp_path):
    estimates.save(tmp_path / "a", {"sums": data[0].series.reduced()})
    estimates.save(tmp_path / "b", {"fit": model.fit.response_fit})
    sums, fit = estimates.load(tmp_path / "a")["sums"], estimates.load(tmp_path / "b")["fit"]
    assert (analysis.fit_second_order(sums).a - fit.a).error == 0
    assert (sums.cumulants[1] / fit.b).error == (data[0].series.cumulants[1] / model.b).error
