"""A law under changing shear rates: against closed forms, against MD, and through the commands."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import shear_langevin as sl
from analysis.langevin.curves import Curve
from analysis.langevin.histories import LawStandIn
from analysis.langevin.law import Law
from ld_engine import Response
from shear_langevin.readers.setup.protocols import read_protocol

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

FLUID = {"particles": 64, "density": 0.85, "temperature": 0.9}


def known(exponential, at_rest, growth):
    first = np.log(at_rest) if exponential else at_rest
    return Curve(exponential, 3.0, [first, growth], (1e-6 * np.eye(3)).tolist())


def made_up(shape):
    """It has η = 2, G(0) = 20 and so the Maxwell time 0.1."""
    curves = {
        "viscosity": known(True, 2, -0.1),
        "variance": known(True, 0.2, 0.1),
        "third": known(False, 0.01, 0.001),
        "kurtosis": known(False, 0.05, 0.02),
        "a": known(True, shape.denominator[0] if shape else 70, 0.02),
        "time": known(True, 0.1, -0.1),
    }
    return Law(curves, (0, 2), 125, shape=shape, coupling=100)


LAWS = {"second order": made_up(None), "extended": made_up(Response((70, 1200, 3000), (4.0,)))}


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_weak_start_up_obeys_the_fluctuation_dissipation_relation(law):
    fluid, times = LawStandIn(law, 0.002, seed=1), 0.002 * np.arange(1001)
    fluid.advance(np.full(1000, 1e-4))
    modulus = 100 * 0.2 * law.at(0).response.autocorrelation(times)
    integral = np.cumsum(modulus[1:] + modulus[:-1]) * 0.001
    assert fluid.mean == pytest.approx(-1e-4 * integral, rel=1e-3)
    assert fluid.accuracy < 0.01 and not fluid.doubts


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("rate", [1.5, -0.75])
def test_steady_rate_gives_the_flow_curve_and_its_noise(law, rate):
    fluid = LawStandIn(law, 0.02, seed=2)
    stress = fluid.advance(np.full(1_000_000, rate))[1000:]
    found, model = sl.stats(stress, dt=0.02), law.at(rate)
    assert fluid.mean[-1] == pytest.approx(model.cumulants()[0], rel=1e-4)
    for name, predicted in law.statistics(rate).items():
        own = getattr(found, name)
        assert own.value == pytest.approx(predicted.value, abs=3.5 * own.error)
    lagged = np.corrcoef(stress[:-4], stress[4:])[0, 1]
    assert lagged == pytest.approx(model.response.autocorrelation(0.08), abs=0.01)


def test_stepping_in_pieces_or_from_a_copy_changes_no_bit():
    rates, fluid = 2 * np.sin(np.arange(300) / 20), LawStandIn(LAWS["extended"], 0.01, seed=3)
    whole, first = copy.deepcopy(fluid).advance(rates), fluid.advance(rates[:100])
    with pytest.raises(ValueError, match="says nothing"):
        fluid.advance(np.full(100, 50))
    fluid = pickle.loads(pickle.dumps(fluid))
    assert np.array_equal(whole, [*first, *map(fluid.advance, rates[100:])])
    assert fluid.time == pytest.approx(3)


def test_only_a_history_that_the_fluid_feels_as_strong_is_doubted():
    def doubts(rates):
        (fluid := LawStandIn(LAWS["extended"], 0.001, seed=1)).advance(rates)
        return " ".join(fluid.doubts)

    assert not doubts(np.full(3000, 2.0)) + doubts(3 * np.cos(0.3 * np.arange(3000)))
    assert "beyond the fitted rates" in doubts(np.full(3000, 2.5))
    assert "stronger than any history" in doubts(np.full(3000, 3.5))


@pytest.mark.parametrize(
    "text",
    [
        "time,shear_rate\n0,1.5\n2.5,-1\n4,0\n",
        "0 1.5\n2.5 -1\n4 0",
        "0,1.5\n2.5,\u22121\n4,0\n",
        "\ufeffMy protocol\r\n\r\nShear Rate;T\r\n1,5;0\r\n-1;2,5\r\n\r\n0;4\r\n",
        "# t\tgamma_dot\n0\t1.5\n2.5\t-1\n4\t0\n\n",
        "Time (tau),note,Shear rate (1/tau)\n0,up,1.5\n2.5,back,-1\n4,stop,0\n",
    ],
)
def test_protocol_reads_alike_as_people_write_it(tmp_path, text):
    (path := tmp_path / "rates.csv").write_text(text)
    found = read_protocol(path, None)
    assert [found.times.tolist(), found.rates.tolist()] == [[0, 2.5, 4], [1.5, -1, 0]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,strain\n0,0\n1,1\n", "one column named shear_rate"),
        ("time (ps),rate\n0,1\n1,0\n", "reduced units"),
        ("time,rate\n0,1\n2,0\n1,1\n", "must rise"),
        ("0,1.O\n2.5,1\n4.5,0\n", "rates.csv"),
        ("time,rate\n0,1\n2,1\n3,0\n4\n", "rates.csv"),
        ("time,rate\n0,1\n2,\n3,0\n", "rates.csv"),
    ],
)
def test_protocol_that_is_unclear_is_refused(tmp_path, text, words):
    (path := tmp_path / "rates.csv").write_text(text)
    with pytest.raises(ValueError, match=words):
        read_protocol(path, None)


def test_table_and_function_give_one_history():
    law = LAWS["extended"]
    table = sl.ld(law, protocol=[(0.5, 1), (2, -1), (3, -1)])
    function = sl.ld(law, protocol=lambda t: (t > 0.5) - 2 * (t > 2), duration=3)
    assert table.stress == pytest.approx(function.stress) and table.times[-1] == pytest.approx(3)
    with pytest.raises(ValueError, match="shorter dt"):
        sl.ld(law, protocol=lambda t: np.cos(600 * t), duration=3)
    with pytest.raises(ValueError, match="follows a protocol"):
        sl.viscosity(table)


def test_law_of_the_last_release_takes_a_drive():
    (path,) = Path(__file__).parents[1].glob("stored/version4/**/law*.json")
    steady = sl.ld(path, shear_rate=1, samples=20_000).series.statistics["mean"]
    assert sl.ld(sl.read_law(path), protocol=[(0, 1)]).mean[-1] == pytest.approx(
        steady.value, abs=0.03
    )


def test_short_runs_whose_shape_is_poorly_fixed_still_give_a_law(tmp_path):
    curve = sl.flow(particles=64, density=0.6, rates=[0, 0.5, 1, 2], error=0.04, output=tmp_path)
    predicted = sl.ld(sl.fit(curve=tmp_path), protocol=[(0, 1)])
    assert -predicted.mean[-1] == pytest.approx(curve[1].stress.value, rel=0.06)


def test_from_a_potential_to_a_start_up_and_an_oscillation_of_md(ask, monkeypatch):
    monkeypatch.setattr("shear_langevin.api.flow.SKEWNESS_ERROR", 0.03)
    curve = sl.flow(**FLUID, langevin=True, error=0.04, output="liquid")
    assert curve.law.trusted and len(curve.rates) == 7
    for point in curve.rates:
        assert sl.stats(point.files).skewness.error <= 0.03
    stamps = {x: x.stat().st_mtime for x in Path().rglob("*.h5")}
    sl.flow(**FLUID, langevin=True, error=0.04, output="liquid")
    assert stamps == {x: x.stat().st_mtime for x in Path().rglob("*.h5")}

    started = sl.startup(**FLUID, shear_rate=1.4, starts=1500, steps=300, dt=0.005, output="up.h5")
    assert 0.03 < started.overshoot.value < 0.2 and 0.15 < started.overshoot_strain < 0.6
    Path("rates.csv").write_text("time,shear_rate\n0,1.4\n1.5,0\n")
    ask("ld liquid/law.json --protocol rates.csv --compare up.h5 --plot up.png -o ld.h5")
    predicted = sl.Prediction(Path("ld.h5"))
    assert predicted.trusted and predicted.compare(started).value < 1.5 * predicted.accuracy < 0.1
    ask("export up.h5 -o up.csv"), ask("export ld.h5 -o ld.csv")
    assert pd.read_csv("up.csv").P_yx.tolist() == pytest.approx(started.direct_stress.value)
    assert pd.read_csv("ld.csv")["mean"].tolist() == pytest.approx(predicted.mean)
    with pytest.raises(ValueError, match="unlike this history"):
        sl.ld(curve.law, protocol=[(0, 1)], compare="up.h5")

    drive = {"strain_amplitude": 0.03, "frequency": 8}
    run = sl.md(**FLUID, **drive, dt=0.005, sample_every=3, steps=4e5)
    md, ours = sl.moduli(run), sl.moduli(sl.ld(curve.law, **drive, duration=5000, compare=run))
    for name in ("storage", "loss"):
        assert not (getattr(ours, name)[0] - getattr(md, name)[0]).is_resolved
        assert getattr(ours, name).error[0] < 0.15 * getattr(ours, name).value[0]
