"""A Langevin series, and all that is measured in it, has the errors and doubts of its model."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import synthetic

import shear_langevin as sl
from analysis import Series, fit_model, fit_second_order
from analysis.checks.findings import doubt
from analysis.langevin.origin import alone
from ld_engine import ChannelSum, Model, Response
from shear_langevin.campaign.rates import rates_of
from shear_langevin.model.options.reading import ReadingOptions
from shear_langevin.results.law import law_of

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

STORED = Path(__file__).parents[1] / "stored"
STATE = {"volume": 100, "temperature": 1, "units": "lj"}
EXACT = {"dt": 0.01, "scheme": "exact"}
SKEWED = synthetic.driven()


def data(model, samples=4e4, seed=1):
    return sl.ld(model, samples=samples, seed=seed, **EXACT)


def long_run(model, seed=2, **options):
    """So long that its own noise is a fifth of the model's error."""
    return sl.ld(model, samples=1e6, seed=seed, **EXACT, **options)


@pytest.fixture(scope="module")
def rates(tmp_path_factory):
    output = tmp_path_factory.mktemp("curve")
    sl.flow(particles=64, rates=[0, 0.5, 1, 2], steps=60_000, cores=1, output=output)
    return [replace(x, findings=()) for x in rates_of([output], ReadingOptions())]


@pytest.fixture(scope="module")
def law(rates):
    return law_of(rates, "exponential")


@pytest.fixture(scope="module")
def sheared():
    return sl.fit(equilibrium=data(synthetic.AT_REST, seed=3), driven=data(SKEWED))


@pytest.fixture(scope="module")
def resting():
    return sl.fit(equilibrium=data(synthetic.AT_REST))


def test_viscosity_of_a_huge_box_has_the_laws_error(command, law):
    law.save(command.folder / "law.json")
    runs = [f"{seed}.h5" for seed in (1, 2)]
    for seed, run in enumerate(runs):
        size = "--particles", "1e9", "--samples", "1e5", "--seed", seed
        command("ld", "law.json", "--shear-rate", 2, *size, "-o", run)
    found, known = command.json("viscosity", *runs), law.statistics(2, 10**9)["mean"] / -2
    assert found["trusted"] and known.error > 0.02 * known.value
    assert [*found["viscosity"].values()] == pytest.approx([known.value, known.error], rel=1e-3)


def test_any_doubt_of_a_rate_reaches_all_that_reads_the_series(rates, tmp_path):
    first, *others = rates
    doubted = replace(first, findings=(doubt("size_dependence", "a larger box differs"),))
    (law := law_of([doubted, *others], "exponential")).save(path := tmp_path / "law.json")
    runs = [sl.ld(x, shear_rate=0.5, samples=2e4) for x in (path, law, law.law)]
    run = runs[0]
    results = [*runs, data(law.at(0.5), 100), data(pickle.loads(pickle.dumps(law.at(0.5))), 100)]
    results += [sl.stats(run), sl.stats(run.series), sl.viscosity(run), sl.relation(run)]
    results += [refit := sl.fit(driven=run, or_gaussian=True), sl.ld(refit, samples=100)]
    results += [sl.moduli(sl.ld(path, shear_rate=0, samples=2e4))]
    for result in results:
        assert not result.trusted and "a larger box differs" in str(result.doubts)


def test_limits_of_a_law_are_doubts(law, rates):
    assert data(law.at(1, 64), 100).trusted and data(law.at(1, 1000), 100).trusted
    assert "too small a box" in str(data(law.at(1, 20), 100).doubts)
    assert "beyond the fitted rates" in str(data(law.law.at(3), 100).doubts)
    for rate, is_trusted in ((1.5, False), (3, True)):
        strings = replace(rates[-1], rate=rate, findings=(doubt("ordered", "it has strings"),))
        assert law_of([*rates, strings], "exponential").trusted == is_trusted


@pytest.mark.parametrize("way", ["fit", "model", "analysis", "file", "series", "replicas", "csv"])
def test_statistics_have_the_models_errors_however_it_is_handed_on(sheared, tmp_path, way):
    sheared.save(path := tmp_path / "model.json")
    run = long_run({"fit": sheared, "model": sheared.model, "analysis": sheared.fit}.get(way, path))
    given = {"series": run.series, "replicas": [run, long_run(path, seed=5)]}.get(way, run)
    if way == "csv":
        given = sl.export(run, tmp_path / "run.csv")
    found = sl.stats(given)
    for index, (name, x) in enumerate(found.statistics.items()):
        noise = alone(found.series).statistics[name].error
        assert x.error == pytest.approx(np.hypot(noise, sheared.fit.statistics.error[index]), 0.05)


def test_model_without_errors_adds_none():
    run = data(SKEWED)
    assert run.trusted and sl.stats(run).mean.error == Series(run.stress).cumulants.error[0]


def test_two_series_of_one_model_share_its_error(sheared):
    first, second = (long_run(sheared, seed).series.statistics["mean"] for seed in (1, 2))
    assert (first - second).error < first.error / 3


def test_refit_has_the_errors_of_the_first_fit(resting, sheared):
    refit = sl.fit(equilibrium=long_run(resting))
    for name in "abA":
        assert refit.estimates[name].error == pytest.approx(resting.estimates[name].error, 0.15)
    assert sl.stats(long_run(refit)).variance.error >= resting.fit.statistics.error[1]
    higher = sl.fit(equilibrium=long_run(resting), order="3,0").fit.statistics
    assert higher.error[1] == pytest.approx(resting.fit.statistics.error[1], 0.1)


def test_channels_hand_on_and_inherit_errors(tmp_path):
    (first := sl.fit(driven=data(SKEWED), channels=1)).save(path := tmp_path / "channels.json")
    run, known = long_run(path), first.inputs[0].statistics
    assert sl.stats(run).mean.error == pytest.approx(known["mean"].error, 0.1)
    refit = sl.fit(driven=run, channels=1)
    assert refit.time_1.error == pytest.approx(first.time_1.error, 0.3)
    assert refit.skewness_1.error == pytest.approx(known["skewness"].error, 0.3)


def test_results_at_rest_cover_the_truth_over_seeds():
    truth, scores = synthetic.AT_REST, []
    (a, b2), height = truth.response.denominator, 100 * truth.cumulants()[1]
    for seed in range(8):
        found = sl.moduli(long_run(sl.fit(equilibrium=data(truth, seed=10 + seed)), seed), **STATE)
        assert found.trusted
        s = 1j * found.frequencies
        modulus = height * s * (a + s) / (b2 + s * (a + s))
        misses = [
            found.viscosity - height * a / b2,
            found.relaxation - height * truth.response.autocorrelation(found.times),
            found.storage - modulus.real,
            found.loss - modulus.imag,
        ]
        scores.append([np.mean((x.value / x.error) ** 2) for x in misses])
    spreads = np.sqrt(np.mean(scores, axis=0))
    assert np.all((spreads > 0.3) & (spreads < 1 + 3 / 16**0.5))


def test_tail_that_the_model_lacks_is_in_its_error_and_doubts_its_moduli():
    tail = Model(response=Response((3.0,)), A=0.25)
    fluid = data(ChannelSum((synthetic.AT_REST, tail)), 2e6)
    run = long_run(sl.fit(equilibrium=fluid))
    found, known = sl.viscosity(run, **STATE), sl.viscosity(fluid, **STATE).viscosity
    miss = known.value - found.viscosity.value
    assert found.trusted and 4 * found.details["statistical_error"] < miss
    assert miss < 2 * found.viscosity.error
    assert "the model's moduli and not the fluid's" in str(sl.moduli(run, **STATE).doubts)


def test_slope_of_the_relation_has_the_models_error():
    weak, state = replace(synthetic.AT_REST, F=-150), STATE | {"shear_rate": 0.1}
    fitted = sl.fit(driven=data(weak), noise="gaussian")
    found, mean = sl.relation(long_run(fitted), **state), fitted.fit.statistics[0]
    assert found.trusted
    for slope in (*found.slopes.values(), found.long_time_slope):
        assert slope.error / slope.value > mean.error / -mean.value
    truth = sl.relation(data(weak, 1e6), **state).long_time_slope
    assert not (found.long_time_slope - truth).is_resolved


def test_slow_tail_leaves_the_relations_limit_in_doubt():
    tail = Model(response=Response((0.3,)), A=0.03)
    run = data(ChannelSum((replace(synthetic.AT_REST, F=-100), tail)), 2e6)
    assert "the slopes still bend" in str(sl.relation(run, **STATE, shear_rate=0.1).doubts)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"particles": 32}, "too small a box"), ({"particles": 64, "dt": 0.016}, "time step")],
)
def test_fit_has_every_doubt_of_its_runs(options, words):
    run = sl.md(**{"dt": 0.004} | options, shear_rate=1, steps=4e4, sample_every=2)
    assert words in str(run.doubts)
    by_hand = fit_model(fit_second_order(run.series), driven=run.series, noise="gaussian")
    for model in (*(sl.fit(driven=x, noise="gaussian") for x in (run, run.series)), by_hand):
        assert words in str(sl.ld(model, samples=100).doubts)


def test_old_model_hands_on_the_errors_that_it_states():
    path = STORED / "version3/model.json"
    stated = json.loads(path.read_text(encoding="utf-8"))["statistics"]["mean"]["error"]
    found = sl.stats(sl.ld(path, samples=1e5))
    assert found.mean.error == pytest.approx(
        np.hypot(stated, alone(found.series).cumulants.error[0]), 1e-3
    )
    assert "fit it again" in str(sl.ld(STORED / "version2/channels.json", samples=100).doubts)


def test_old_law_and_series_say_what_they_lack(law, tmp_path):
    content = law.to_dict()
    del content["law"]["misfits"]
    (path := tmp_path / "law.json").write_text(json.dumps(content))
    assert "fit the model again" in str(sl.viscosity(sl.ld(path, shear_rate=0, samples=1e5)).doubts)
    assert sl.viscosity(sl.ld(path, shear_rate=1, samples=1e5, output=tmp_path / "a.h5")).trusted
    with h5py.File(tmp_path / "a.h5", "a") as file:
        del file["parameters"].attrs["model_error"]
    assert "run `ld` again" in str(sl.viscosity(tmp_path / "a.h5").doubts)


def test_origin_of_a_changed_table_is_a_doubt_and_no_other_file_is_replaced(sheared, tmp_path):
    path = sl.export(run := data(sheared), tmp_path / "run.csv")
    assert sl.stats(path).trusted
    path.write_text(path.read_text().replace("time", "t"))
    assert "has changed" in str(sl.stats(path).doubts)
    (tmp_path / "run.csv.origin.json").write_text("my notes")
    with pytest.raises(ValueError, match="move it away"):
        sl.export(run, path, force=True)
