"""Files written by each released format version must open for good. Never rewrite them."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import shear_langevin as sl
from analysis import fit_second_order
from shear_langevin.storage import estimates, model_file

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

STORED = Path(__file__).parents[1] / "stored" / "version1"
SECOND = STORED.with_name("version2")
# Values and errors, as the release that wrote the files gave them.
VALUES = json.loads((SECOND / "values.json").read_text())
FLUID = {"particles": 16, "shear_rate": 1, "equilibration_steps": 1000}
RUN = ("md", "--particles", 16, "--shear-rate", 1, "--equilibration-steps", 1000)


def stress(path):
    with h5py.File(path) as file:
        return file["observables/P_yx/value"][:]


@pytest.mark.parametrize("name", ["md.h5", "ld.h5"])
def test_series_open(command, name):
    found = command.json("stats", STORED / name)
    assert (found["samples"], found["dt"]) == (200, 0.01)
    assert found["mean"]["value"] == pytest.approx(stress(STORED / name).mean())


@pytest.mark.parametrize("name", ["md.h5", "md.h5.checkpoint"])
def test_runs_go_on(command, name):
    (shutil.copytree if (STORED / name).is_dir() else shutil.copy)(
        STORED / name, command.folder / name
    )
    assert "resuming from step 2,000" in command(*RUN, "--steps", 3000, "-o", "md.h5").stderr
    np.testing.assert_array_equal(stress(command.folder / "md.h5")[:200], stress(STORED / "md.h5"))


def test_model_opens():
    stored = json.loads((STORED / "model.json").read_text())["statistics"]
    mean, variance = model_file.read(STORED / "model.json")[0].cumulants()[:2]
    assert (mean, variance) == pytest.approx((stored["mean"]["value"], stored["variance"]["value"]))


def records(path):
    """Every observable and every part of the frames."""
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: file[name][:] for name in names if name.endswith("/value")}


def assert_as_released(estimate, name):
    assert [estimate.value, estimate.error] == pytest.approx(VALUES[name], rel=1e-4)


def test_tensor_and_frames_open(tmp_path):
    path, stored = SECOND / "md.h5", records(SECOND / "md.h5")
    for name in ("P_yx", "P_xx", "P_yy", "P_zz", "P_xz", "P_yz"):
        found = sl.read_series(path, column=name).replicas[0][:]
        np.testing.assert_array_equal(found, stored[f"observables/{name}/value"])
    difference = stored["observables/P_yy/value"] - stored["observables/P_xx/value"]
    assert sl.thermo(path).N1.value == pytest.approx(difference.mean())
    lines = sl.export(path, tmp_path / "frames.xyz").read_text().splitlines()
    last = np.array([line.split()[1:4] for line in lines[-16:]], float)
    assert len(lines) == 4 * 18
    np.testing.assert_allclose(last, stored["particles/trajectory/position/value"][-1])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("md.h5", {"tensor": True, "trajectory_every": 500}),
        ("md.h5.checkpoint", {"tensor": True, "trajectory_every": 500}),
        ("table.h5", {"potential": SECOND / "table.h5"}),
    ],
)
@pytest.mark.filterwarnings("ignore:the run began on")
def test_runs_of_version_2_go_on(tmp_path, caplog, name, options):
    assert_goes_on(SECOND / name, tmp_path, caplog, options)


def assert_goes_on(source, tmp_path, caplog, options):
    (shutil.copytree if source.is_dir() else shutil.copy)(source, tmp_path / source.name)
    result = source.name.removesuffix(".checkpoint")
    with caplog.at_level("INFO", "shear_langevin"):
        sl.md(**FLUID | options, steps=3000, output=tmp_path / result)
    assert "resuming from step 2,000" in caplog.text
    before, after = records(source.with_name(result)), records(tmp_path / result)
    assert before.keys() == after.keys()
    for key, values in before.items():
        assert len(after[key]) > len(values)
        np.testing.assert_array_equal(after[key][: len(values)], values)


@pytest.mark.parametrize(
    ("name", "potential"), [("startup.h5", "wca"), ("startup-table.h5", SECOND / "table.h5")]
)
def test_startups_open_pool_and_go_on(tmp_path, caplog, name, potential):
    stored = sl.Startup(SECOND / name)
    assert_as_released(stored.viscosity, name)
    options = FLUID | {"potential": potential, "steps": 20, "chains": 2, "spacing": 50}
    other = sl.startup(**options, starts=8, seed=2, output=tmp_path / "other.h5")
    pooled = sl.Startup(SECOND / name, tmp_path / "other.h5").viscosity.value
    assert pooled == pytest.approx((stored.viscosity.value + other.viscosity.value) / 2)

    shutil.copy(SECOND / name, tmp_path / name)
    with caplog.at_level("INFO", "shear_langevin"):
        assert_as_released(sl.startup(**options, starts=8, output=tmp_path / name).viscosity, name)
        caplog.clear()
        assert sl.startup(**options, starts=12, output=tmp_path / name).transient.starts == 12
    assert "8 of the starts are already there" in caplog.text


def test_startup_that_only_names_its_table_lends_no_potential():
    with pytest.raises(ValueError, match="only the name of its potential"):
        sl.md(potential=SECOND / "startup-table.h5", steps=10)


def test_estimates_open_with_their_covariances():
    stored = estimates.load(SECOND / "estimates.npz")
    mean, a = stored["sums"].statistics["mean"], stored["response"].a
    found = {
        "mean": mean,
        "a": a,
        "a_over_mean": a / mean,
        "refit": fit_second_order(stored["sums"]).a,
        "score": stored["scores"][0].mean_square,
        "feature": stored["features"].whole[2],
        "slope": next(iter(stored["relation"].slopes.values())),
        "curve": stored["curve"].parameters[0],
    }
    for name, estimate in found.items():
        assert_as_released(estimate, name)


def test_model_of_channels_opens():
    stored = json.loads((SECOND / "channels.json").read_text(encoding="utf-8"))["channels"]
    model = model_file.read(SECOND / "channels.json")[0]
    assert len(model.channels) == len(stored) == 2
    for channel, entry in zip(model.channels, stored, strict=True):
        share = channel.cumulants()[1] / model.cumulants()[1]
        assert share == pytest.approx(entry["variance"]["value"])
        assert channel.response.correlation_time == pytest.approx(entry["time"]["value"])
    assert sl.ld(SECOND / "channels.json", samples=200).samples == 200


# The release that wrote version 3 crashed on neighbour rows without AVX-512. So rows.h5 and
# table.h5 come from it with the one line mended, which changes no number.
THIRD = STORED.with_name("version3")
DISKS = {
    "potential": "{fractions: [0.5, 0.5], masses: [1, 4], cutoff_in_sigma: 1.122462}",
    "dimensions": 2,
    "tensor": True,
    "trajectory_every": 500,
}
FLOW = {"rates": "0,1", "particles": 64, "density": 0.7}


def released(name):
    return json.loads((THIRD / "values.json").read_text())[name]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("disks.h5", DISKS),
        ("disks.h5.checkpoint", DISKS),
        ("rows.h5", {"potential": "lj", "cutoff": 1.3, "shift": "force-shifted"}),
        ("table.h5", {"potential": "r**-12", "cutoff": 1.3}),
    ],
)
@pytest.mark.filterwarnings("ignore:the run began on")
def test_runs_of_version_3_go_on(tmp_path, caplog, name, options):
    assert_goes_on(THIRD / name, tmp_path, caplog, options)


def test_startup_and_model_of_version_3_open(tmp_path, caplog):
    path = shutil.copy(THIRD / "startup.h5", tmp_path)
    found = sl.Startup(path).viscosity
    assert [found.value, found.error] == pytest.approx(released("startup.h5"))
    with caplog.at_level("INFO", "shear_langevin"):
        sl.startup(**FLUID, steps=20, chains=2, spacing=50, starts=12, output=path)
    assert "8 of the starts are already there" in caplog.text
    stored = json.loads((THIRD / "model.json").read_text(encoding="utf-8"))["statistics"]
    mean, variance = model_file.read(THIRD / "model.json")[0].cumulants()[:2]
    assert (mean, variance) == pytest.approx((stored["mean"]["value"], stored["variance"]["value"]))


@pytest.mark.filterwarnings("ignore:the run began on")
def test_flow_folder_is_reused_and_extended(tmp_path):
    folder = shutil.copytree(THIRD / "flow", tmp_path / "flow")
    runs = [path.relative_to(folder) for path in sorted(folder.glob("rate*/*.h5"))]
    curve = sl.flow(**FLOW, error=0.2, output=folder)
    assert all((folder / x).read_bytes() == (THIRD / "flow" / x).read_bytes() for x in runs)
    assert [curve[1].viscosity.value, curve[1].viscosity.error] == pytest.approx(
        released("flow/rate1")
    )
    value, error = released("flow/rate0")
    assert curve[0].viscosity.value == pytest.approx(value, abs=2 * error)

    sl.flow(**FLOW, error=0.2, steps=20_000, output=folder)
    assert len(runs) == 4 and not (folder / "superseded").exists()
    for run in runs:
        before, after = stress(THIRD / "flow" / run), stress(folder / run)
        assert len(after) > len(before)
        np.testing.assert_array_equal(after[: len(before)], before)


@pytest.mark.filterwarnings("ignore:the run began on")
def test_run_of_version_4_opens_and_goes_on(tmp_path, caplog):
    path = STORED.with_name("version4") / "swing.h5"
    found = sl.thermo(path)
    assert found.loss.value == pytest.approx(9.83413255)
    assert found.configurational_temperature.value == pytest.approx(1.00531024)
    drive = {"shear_rate": 0, "strain_amplitude": 0.5, "frequency": 10}
    assert_goes_on(path, tmp_path, caplog, drive | {"thermostat": "configurational"})
