"""`flow` without rates, which takes the cheaper route to the viscosity at rest."""

import logging
import math
from pathlib import Path
from unittest import mock

import pytest

import shear_langevin as sl
from analysis.driven.newtonian import Thinning
from shear_langevin.campaign import newtonian
from shear_langevin.running import md_job

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

KNOWN = 1.691, 0.014  # the default fluid, by a long Green-Kubo run
ASKED = {"error": 0.03, "output": "out"}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def without_md():
    return mock.patch.object(md_job, "record", side_effect=AssertionError("it ran MD"))


def assert_right(point, method):
    assert (point.method, point.trusted, point.shear_rate) == (method, True, 0)
    assert abs(point.viscosity.value - KNOWN[0]) < 4 * math.hypot(point.viscosity.error, KNOWN[1])


def test_weak_shear_gives_the_viscosity_and_rest_the_pressure():
    curve = sl.flow(**ASKED)
    (point,) = curve.rates
    assert_right(point, "weak shear")
    assert point.viscosity.error <= 0.03 * point.viscosity.value
    assert point.pressure.value == sl.thermo("out/rate0").pressure.value
    assert curve.to_dict()["rates"][0]["method"] == "weak shear"
    assert "by weak shear at the rates" in str(curve)
    assert Path("out/flow.png").stat().st_size
    with without_md():
        assert sl.flow(**ASKED | {"error": 0.1}).green_kubo.value == point.viscosity.value
    assert_right(sl.flow(**ASKED | {"error": 0.06}, rates=0)[0], "Green-Kubo")


def test_rough_error_is_cheaper_at_rest_and_equals_the_rate_zero():
    (point,) = sl.flow(error=0.15).rates
    assert_right(point, "Green-Kubo")
    assert point.viscosity.value == sl.flow(error=0.15, rates=0)[0].viscosity.value


def test_finished_runs_at_rest_are_used():
    first = sl.flow(**ASKED, rates=0)[0]
    with without_md():
        assert sl.flow(**ASKED)[0].viscosity.value == first.viscosity.value
    finer = sl.flow(**ASKED | {"error": 0.016})[0]
    assert_right(finer, "weak shear")
    assert finer.pressure.value == first.pressure.value


def test_discarded_runs_leave_a_result_that_green_kubo_does_not_take():
    first = sl.flow(**ASKED, discard_runs=True)[0]
    assert not list(Path().rglob("replica*.h5"))
    with without_md():
        assert sl.flow(**ASKED)[0].viscosity.value == first.viscosity.value
    assert sl.flow(**ASKED | {"error": 0.1}, rates=0)[0].method == "Green-Kubo"


def test_kill_changes_nothing():
    whole = sl.flow(**ASKED | {"output": None})[0].viscosity
    kill = mock.patch.object(newtonian._Ladder, "_refined", side_effect=KeyboardInterrupt)
    with kill, pytest.raises(KeyboardInterrupt):
        sl.flow(**ASKED)
    assert sl.flow(**ASKED, cores=1)[0].viscosity.value == whole.value


def test_fluid_that_thins_sooner_than_expected_gets_lower_rates(monkeypatch, caplog):
    monkeypatch.setattr(Thinning, "expected", lambda *_: Thinning(0.5, 0.22))
    with caplog.at_level(logging.INFO, "shear_langevin"):
        (point,) = sl.flow(error=0.015).rates
    assert "thins sooner than expected" in caplog.text
    assert_right(point, "weak shear")


def test_rung_that_is_doubted_leads_back_to_green_kubo(monkeypatch, caplog):
    monkeypatch.setattr(newtonian, "_TOP", 60)  # where the particles line up in strings
    with caplog.at_level(logging.INFO, "shear_langevin"):
        (point,) = sl.flow(error=0.04).rates
    assert "Green-Kubo after all" in caplog.text
    assert_right(point, "Green-Kubo")


def test_crystal_is_not_sheared():
    (point,) = sl.flow(density=1.2, particles=108).rates
    assert (point.method, point.trusted) == ("Green-Kubo", False)


def test_time_limit_leaves_a_doubt_and_no_error():
    (point,) = sl.flow(error=0.002, minutes=0.03, output="out").rates
    assert "the same command goes on" in " ".join(point.doubts)
