"""The checks, and what they find in our own runs."""

import shutil

import h5py
import numpy as np
import pytest
from synthetic import autoregressive

import shear_langevin as sl
from analysis import Series
from analysis.checks import findings
from analysis.checks.findings import checklist, doubt, how_much_longer, passed, remark, unchecked
from analysis.checks.names import CHECKS
from analysis.checks.structure import long_wave_peak, one_phase_limit

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

LJ = {"potential": "lj", "dt": 0.005, "steps": 6000}


def having(status, result):
    return {x["name"]: x["detail"] for x in result.to_dict()["checks"] if x["status"] == status}


def names(result):
    return {finding.name for finding in result.findings}


def test_a_check_passes_only_on_evidence():
    def units(*found):
        return checklist(found)[1].status

    evidence = passed("units", "stated")
    assert units() == units(evidence, unchecked("units", "not by all")) == "not checked"
    assert units(evidence) == units(evidence, remark("assumed_units", "lj")) == "passed"
    assert units(evidence, doubt("assumed_units", "lj")) == "failed"
    assert findings.texts([evidence]) == []
    later = findings.from_json('[{"name": "new", "text": "is odd", "is_doubt": true}]')
    assert [x.detail for x in checklist(later) if x.status == "failed"] == ["is odd"]


def test_more_data_is_asked_for_in_round_numbers():
    assert [how_much_longer(x).split()[1] for x in (1.1, 5.3, 23, 1e9)] == ["2", "6", "30", "1,000"]


def test_bare_array_is_trusted_with_a_line_of_what_it_cannot_show():
    found = sl.viscosity(autoregressive(5, 20_000, 1) - 3, units="lj", shear_rate=1)
    (line,) = (x for x in repr(found).splitlines() if x.startswith("not checked"))
    assert found.trusted
    assert "set-up, one disordered phase, time step, box size" in line


def test_the_papers_fluid_passes_all_ten_in_every_result():
    run = sl.md(shear_rate=0.1, dt=0.004, steps=3e5, sample_every=2)
    for result in (run, sl.thermo(run), sl.viscosity(run), sl.relation(run)):
        assert list(having("passed", result)) == list(CHECKS)
        assert result.to_dict()["trusted"]
        assert "not checked" not in repr(result)
        assert "tensor" not in repr(result)


def test_condensed_fluid_is_two_phases():
    run = sl.md(**LJ, density=0.3, temperature=0.7, particles=200, equilibration_steps=3e4)
    assert "two phases" in having("failed", sl.viscosity(run))["one disordered phase"]


@pytest.mark.parametrize(
    ("particles", "density", "temperature"), [(300, 0.32, 1.2), (108, 0.05, 1.3), (108, 0.8, 0.9)]
)
def test_near_critical_fluid_gas_and_liquid_are_one_phase(particles, density, temperature):
    state = {"particles": particles, "density": density, "temperature": temperature}
    run = sl.md(**LJ, **state, equilibration_steps=1e4)
    assert "one disordered phase" in having("passed", run)
    assert "negative_pressure" not in names(run)


@pytest.mark.parametrize("count", [64, 500, 100_000])
@pytest.mark.parametrize("strain", [0, 0.4])
def test_slabs_and_demixing_are_found_at_any_size(count, strain):
    def is_split(cell, species=None):
        positions = 3 * (cell + np.outer(strain * cell[:, 1], [1, 0, 0]))
        return long_wave_peak(positions, 3 * strain, 3, species) > one_phase_limit(count)

    gas = np.random.default_rng(1).random((count, 3))
    assert not is_split(gas, np.arange(count) % 5 == 0)
    assert is_split(gas * [0.35, 1, 1])
    assert is_split(gas, gas[:, 2] < 0.5)


def test_many_drops_in_a_large_box_are_found():
    rng = np.random.default_rng(1)
    drops = (rng.integers(4, size=(50_000, 3)) + 0.6 * rng.random((50_000, 3))) / 4
    assert long_wave_peak(drops, 0, 1) > one_phase_limit(50_000)


def test_round_stride_fails_also_where_a_file_has_it_as_a_remark(tmp_path):
    options = {"particles": 64, "shear_rate": 1, "dt": 0.005, "steps": 4e4}
    path = sl.md(**options, sample_every=200, output=tmp_path / "a.h5").path
    assert "strain of 1" in having("failed", sl.viscosity(path))["sampling"]
    older = shutil.copy(path, tmp_path / "older.h5")
    with h5py.File(older, "r+") as file:
        file["parameters"].attrs["findings"] = findings.to_json([remark("round_stride", "is")])
    assert "sampling" in having("failed", sl.viscosity(older))
    run = sl.md(**options, sample_every=199, thermo_every=200)
    assert "sampling" in having("passed", sl.viscosity(run))
    assert "thermo_every" in having("failed", run)["sampling"]


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"dt": 0.016}, "failed"),
        ({"dt": 0.019, "shear_rate": 0}, "failed"),
        ({"dt": 0.012, "steps": 6e5}, "failed"),
        ({"dt": 0.008}, "passed"),
        ({"dt": 0.008, "steps": 2000}, "not checked"),
        ({"dt": 0.005, "potential": "lj", "density": 0.8442, "temperature": 0.722}, "passed"),
        ({"dt": 0.02, "density": 0.1, "shear_rate": 0.1}, "failed"),
        ({"dt": 0.005, "density": 0.1, "shear_rate": 0.1}, "passed"),
    ],
)
def test_time_step_is_judged_by_its_effect(options, status):
    run = sl.md(**{"shear_rate": 1, "steps": 4e4, "equilibration_steps": 2000} | options)
    assert "time step" in having(status, sl.viscosity(run))
    assert status == "failed" or not any("--dt" in text for text in run.warnings)


@pytest.mark.parametrize("particles", [14, 16])
def test_small_box_fails(particles):
    run = sl.md(particles=particles, shear_rate=0.5, steps=1e5)
    assert "too small a box" in having("failed", sl.viscosity(run))["box size"]
    assert not run.trusted


def test_recorded_tensor_is_used_unasked():
    run = sl.md(particles=500, dt=0.007, steps=2e4, sample_every=2, tensor=True)
    asked, unasked = sl.viscosity(run, tensor=True), sl.viscosity(run)
    assert unasked.viscosity.value == pytest.approx(asked.viscosity.value, rel=1e-6)
    assert run.viscosity.value == unasked.viscosity.value
    assert "five shear components" in repr(run)
    assert "five shear components" in repr(unasked)
    assert sl.viscosity(run, column="P_yx").details["components"] == 1


def test_viscosity_of_a_small_box_leaves_out_the_diagonal():
    run = sl.md(dt=0.007, steps=2.4e5, sample_every=3, tensor=True)
    asked, unasked = sl.viscosity(run, tensor=True), sl.viscosity(run)
    assert (asked.details["components"], unasked.details["components"]) == (5, 3)
    assert unasked.viscosity.value == pytest.approx(
        asked.estimates["off_diagonal"].value, abs=unasked.viscosity.error / 2
    )
    assert "diagonal would bias" in repr(unasked)
    assert "may shift the viscosity by several percent" in " ".join(asked.warnings)


def test_drift_that_replicas_share_is_found_from_their_mean(tmp_path):
    ramp = np.linspace(-0.5, 0.5, 1000)
    noise = [autoregressive(5, 1000, seed) for seed in range(80)]
    assert not Series(noise[:40]).doubts
    assert "mean of its replicas" in Series([x + 0.6 * ramp for x in noise[:40]]).doubts[0]

    def steady_state(rise):
        for k in range(40):
            columns = [np.arange(1000), noise[k] - 3, 50 + noise[40 + k] + rise * ramp]
            np.savetxt(tmp_path / f"{k}.txt", np.transpose(columns), header="time Pxy Temp")
        return sl.viscosity(list(tmp_path.iterdir()), units="lj", shear_rate=1).checks[3]

    assert steady_state(0).status == "passed"
    assert "averaged over the replicas" in steady_state(0.6).detail
