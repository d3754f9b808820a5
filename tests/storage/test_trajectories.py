"""Frames as other libraries read them, starts from files, and what a run shows."""

import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from test_potentials import kob_andersen

import shear_langevin as sl

with warnings.catch_warnings(action="ignore"):
    import ase.io
    import MDAnalysis
    from MDAnalysis.lib.distances import self_distance_array

pytestmark = pytest.mark.filterwarnings("ignore:::MDAnalysis", "ignore:::ase")

N = 153
FLUID = {"potential": "kob-andersen", "particles": N, "density": 1.2, "shear_rate": 4, "dt": 0.002}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = tmp_path_factory.mktemp("frames") / "run.h5"
    return sl.md(
        **FLUID,
        temperature=2,
        steps=1000,
        equilibration_steps=500,
        trajectory_every=25,
        tensor=True,
        output=path,
    )


def stored(run, name):
    with h5py.File(run.path) as file:
        return file[name][()]


def energy(distances):
    return kob_andersen(N)(distances, *np.triu_indices(N, 1))[0].sum()


def test_mdanalysis_finds_our_energy(run):
    with warnings.catch_warnings(action="ignore"):
        universe = MDAnalysis.Universe.empty(N)
        universe.load_new(str(run.path), format="H5MD", convert_units=False)
    found = [energy(self_distance_array(x.positions, x.dimensions)) for x in universe.trajectory]
    # It works in single precision.
    np.testing.assert_allclose(found, stored(run, "observables/potential_energy/value"), atol=0.05)
    assert np.bincount(stored(run, "particles/trajectory/species")).tolist() == [0, 123, 30]
    universe.trajectory.close()


@pytest.mark.parametrize(("suffix", "kind"), [("xyz", "extxyz"), ("lammpstrj", "lammps-dump-text")])
def test_ase_finds_our_energy(run, tmp_path, suffix, kind):
    frames = ase.io.read(sl.export(run, tmp_path / f"a.{suffix}", skip=36), ":", format=kind)
    found = [energy(x.get_all_distances(mic=True)[np.triu_indices(N, 1)]) for x in frames]
    np.testing.assert_allclose(
        found, stored(run, "observables/potential_energy/value")[36:], rtol=1e-9
    )


def test_images_unwrap_the_paths_through_every_flip_of_the_box(run):
    positions, images, edges = (
        stored(run, f"particles/trajectory/{x}/value") for x in ("position", "image", "box/edges")
    )
    fractions = positions @ np.linalg.inv(edges)
    assert -1e-12 < fractions.min() < fractions.max() < 1 + 1e-12
    paths = positions + images @ edges
    flow = FLUID["shear_rate"] * 0.05 * (paths[1:, :, 1] + paths[:-1, :, 1]) / 2
    moves = np.diff(paths, axis=0) - flow[..., None] * [1, 0, 0]
    assert np.abs(images).max() > 2
    assert np.abs(moves).max() < 0.5


def test_tensor_and_thermo_follow_the_records(run):
    coarse = stored(run, "observables/pressure/value")
    np.testing.assert_allclose(stored(run, "observables/P_yz/value")[4::5], coarse[1::2, 1, 2])
    xx, yy, zz = (stored(run, f"observables/P_{x}{x}/value").mean() for x in "xyz")
    found = {name: x["value"] for name, x in sl.thermo(run).to_frame().to_dict("index").items()}
    assert [found[x] for x in ("pressure", "N1", "N2")] == pytest.approx(
        [(xx + yy + zz) / 3, yy - xx, zz - yy]
    )
    assert found["viscosity"] == pytest.approx(-run.stress.mean() / 4)
    assert found["potential_energy"] == pytest.approx(
        stored(run, "observables/potential_energy/value").mean() / N
    )


def test_frames_survive_a_kill_and_an_extension(command):
    line = ["md", "--potential", "lj", "--shear-rate", 1, "--tensor", "--trajectory-every", 50]
    line += ["--equilibration-steps", 100, "--checkpoint-seconds", 0]
    process = command.start(*line, "--steps", 10**6, "-o", "a.h5")
    frames = command.folder / "a.h5.checkpoint/frames.f64"
    while process.poll() is None and not (frames.exists() and frames.stat().st_size > 10**6):
        pass
    process.kill()
    process.communicate()
    assert "resuming from step" in command(*line, "--steps", 20_000, "-o", "a.h5").stderr
    assert "N1" in command(*line, "--steps", 22_000, "-o", "a.h5").stdout
    options = {"potential": "lj", "shear_rate": 1, "tensor": True, "trajectory_every": 50}
    whole = sl.md(**options, equilibration_steps=100, steps=22_000, output=command.folder / "b.h5")
    with h5py.File(command.folder / "a.h5") as file:
        for name in (
            "particles/trajectory/position",
            "particles/trajectory/image",
            "observables/P_zz",
        ):
            np.testing.assert_array_equal(file[name]["value"], stored(whole, f"{name}/value"))


@pytest.mark.filterwarnings("ignore:.*cube is sheared")
def test_starts_from_each_kind_of_file(run, tmp_path):
    xyz, data = sl.export(run, tmp_path / "a.xyz"), tmp_path / "a.data"
    ase.io.write(data, ase.io.read(xyz), format="lammps-data", specorder=["Ar", "Ne"])
    options = {
        "steps": 1,
        "sample_every": 1,
        "thermo_every": 1,
        "equilibration_steps": 0,
        "dt": 1e-9,
    }
    last = stored(run, "observables/potential_energy/value")[-1] / N
    for source, potential in (
        (run, None),
        (run.path, None),
        (xyz, "kob-andersen"),
        (data, "kob-andersen"),
    ):
        started = sl.md(from_=source, potential=potential, **options)
        assert started.potential_energy.value == pytest.approx(last, rel=1e-6)
    with pytest.raises(ValueError, match="species 1 to 2, but the potential wca knows 1"):
        sl.md(from_=xyz, **options)
    with pytest.raises(ValueError, match=r"--density is given as 0\.8"):
        sl.md(from_=run, density=0.8, **options)


@pytest.mark.parametrize(
    ("lattice", "last", "message"),
    [
        ("4 0 0 0 4 0 0 0 5", "2 2 2", "not cubic"),
        (
            "4 0 0 0 4 0 0 0 4",
            "3.9 0.2 0.2",
            "particles 1 and 2 .* overlap: they are only 0.3 apart",
        ),
        ("4 0 0 1.5 4 0 0 0 4", "1.7 3.9 0.2", "overlap: they are only 0.3 apart"),
        ("", "2 2 2", "states no box"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*cube is sheared")
def test_unusable_starts_are_named(tmp_path, lattice, last, message):
    path = Path(tmp_path, "a.xyz")
    path.write_text(f'2\nLattice="{lattice}"\nAr 0.2 0.2 0.2\nAr {last}\n')
    with pytest.raises(ValueError, match=message):
        sl.md(from_=path, steps=100)
