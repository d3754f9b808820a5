"""Two dimensions outside the engine: our own runs, those of other codes, and the workflow."""

import warnings

import h5py
import numpy as np
import pandas as pd
import pytest
from synthetic import autoregressive

import shear_langevin as sl
from analysis.checks.structure import highest_peak, liquid_limit, long_wave_peak, one_phase_limit
from md_engine import LennardJones
from shear_langevin.measuring.relation import dissipation_factor
from shear_langevin.model.options.reading import ReadingOptions, UserFacts
from shear_langevin.readers.facts.conditions import resolve_conditions
from shear_langevin.readers.series.loading import load
from shear_langevin.storage.bundle import ROOT
from shear_langevin.study.planning.plan import StudyPlan
from shear_langevin.study.settings.files import read_file
from shear_langevin.study.settings.schema import validate

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

DISKS = {"dimensions": 2, "particles": 64, "dt": 0.002, "equilibration_steps": 5000}
SHEAR, TURNED, BULK = (autoregressive(10, 20_000, seed) for seed in (1, 2, 3))
XX, YY, ZERO = 6 + 3 * BULK + TURNED, 6 + 3 * BULK - TURNED, 0 * BULK
PLANE = np.array([[XX, SHEAR], [SHEAR, YY]]).transpose(2, 0, 1)
SPACE = np.pad(PLANE, ((0, 0), (0, 1), (0, 1)))
LJ = {"units": "lj", "volume": 1, "temperature": 1}


def status(result, name):
    return next(check.status for check in result.checks if check.name == name)


@pytest.fixture(scope="module")
def at_rest(tmp_path_factory):
    path = tmp_path_factory.mktemp("disks") / "rest.h5"
    with warnings.catch_warnings(action="ignore"):
        return sl.md(**DISKS, steps=1e5, sample_every=5, tensor=True, output=path)


def test_sheared_disks_have_the_pressure_and_stress_of_lammps():
    run = sl.md(**DISKS, shear_rate=0.5, steps=3e5)
    for ours, value, error in ((run.pressure, 6.490, 0.004), (run.viscosity, 2.216, 0.008)):
        assert abs(ours.value - value) < 4 * np.hypot(ours.error, error)
    assert "N1" in run.estimates
    assert "N2" not in run.to_dict()
    assert status(run, "one disordered phase") == status(run, "box size") == "passed"


def test_viscosity_at_rest_is_only_that_of_its_box(at_rest):
    found = sl.viscosity(at_rest)
    assert found.facts["volume"].value == 80
    assert "only for its box" in " ".join(found.warnings)
    assert status(found, "box size") == "not checked"


def test_own_tensor_has_two_shear_components(at_rest):
    with h5py.File(at_rest.path) as file:
        xx, yy = (file[f"observables/P_{x}/value"][:] for x in ("xx", "yy"))
    shear, turned = sl.read_series(at_rest, tensor=True).replicas
    np.testing.assert_array_equal(shear[:], at_rest.stress)
    np.testing.assert_allclose(turned[:], (xx - yy) / 2, atol=1e-12)


def test_dimensions_are_not_mixed(at_rest):
    spheres = sl.md(particles=64, dt=0.002, steps=2e4, sample_every=5, shear_rate=1)
    with pytest.raises(ValueError, match="dimensions is 3, not 2"):
        sl.fit(equilibrium=at_rest, driven=spheres)
    with pytest.raises(ValueError, match="dimensions is 3, not 2"):
        sl.stats([at_rest, spheres])


def test_isokinetic_dissipation_counts_two_dimensions():
    run = sl.md(**DISKS, shear_rate=0.5, steps=1000, thermostat="isokinetic")
    loaded = load([run.source], ReadingOptions())
    factor = dissipation_factor(loaded, resolve_conditions(loaded, UserFacts(), needs_state=True))
    assert factor == pytest.approx(-0.5 * 80 * 125 / 126)


def test_startups_of_disks_obey_the_theorem():
    small = DISKS | {"particles": 16, "density": 0.6, "equilibration_steps": 1000}
    found = sl.startup(**small, shear_rate=0.5, starts=800, steps=50, chains=16)
    assert abs(found.exponential_average.value - 1) < 4 * found.exponential_average.error < 0.1
    assert status(found, "one disordered phase") != "failed"
    assert status(found, "box size") == "failed"  # four across will do only for spheres


def test_crystal_of_disks_is_found():
    run = sl.md(**DISKS | {"particles": 120}, density=1.05, steps=2000)
    assert "hexatic" in " ".join(run.doubts)


def test_structure_factor_in_a_plane():
    columns, rows = np.meshgrid(np.arange(13), np.arange(14))
    lattice = np.c_[((columns + rows / 2) / 13).ravel(), (rows / 14).ravel()]
    assert highest_peak([(lattice, 0.0)], 1.0) == pytest.approx(182, rel=0.01)
    gas = np.random.default_rng(1).random((4000, 2))
    assert highest_peak([(gas, 0.0)], 1.0) < liquid_limit(4000, 1)
    slab = gas * [1, 0.5]
    assert long_wave_peak(gas, 0, 1) < one_phase_limit(4000) < long_wave_peak(slab, 0, 1)


def test_mdanalysis_reads_frames_of_disks(tmp_path):
    analysis = pytest.importorskip("MDAnalysis")
    sl.md(**DISKS, shear_rate=1, steps=400, trajectory_every=100, output=tmp_path / "a.h5")
    universe = analysis.Universe.empty(64)
    universe.load_new(str(tmp_path / "a.h5"), format="H5MD", convert_units=False)
    assert len(universe.trajectory) == 4
    assert not universe.atoms.positions[:, 2].any()
    assert universe.dimensions[0] == pytest.approx(80**0.5)


def test_disks_are_exported_flat_and_lend_their_dimensions(tmp_path):
    run = sl.md(**DISKS, steps=200, trajectory_every=100, output=tmp_path / "a.h5")
    assert 'pbc="T T F"' in sl.export(run.path, tmp_path / "a.xyz").read_text()
    header = sl.export(run, tmp_path / "a.csv").read_text().partition("\n")[0]
    assert header == "time,P_yx"
    assert sl.md(from_=run, steps=10, equilibration_steps=0).parameters["dimensions"] == 2


def table(**more):
    return pd.DataFrame({"Pxx": XX, "Pyy": YY, "Pxy": SHEAR} | more)


def log(path, header, columns, dimension=2):
    rows = pd.DataFrame(np.array(columns).T).to_csv(sep=" ", header=False)
    path.write_text(
        f"LAMMPS (2 Aug 2023)\nunits lj\ndimension {dimension}\ntimestep 1\n"
        "Created orthogonal box = (0 0 0) to (3 4 0.5)\n"
        f"Per MPI rank memory allocation\nStep {header}\n{rows}Loop time of 1\n"
    )
    return path


def h5md(path, tensors, edges):
    with h5py.File(path, "w") as file:
        file.create_group("h5md")
        file["observables/pressure/value"] = tensors
        file["particles/all/box/edges"] = edges
        file["particles/all/box"].attrs["dimension"] = 2
    return path


OTHER_CODES = {
    "no z columns": lambda path: table(),
    "zero z columns": lambda path: table(Pzz=ZERO, Pxz=ZERO, Pyz=ZERO),
    "rounding in zz": lambda path: table(Pzz=1e-17 * BULK),
    "2 × 2 array": lambda path: PLANE,
    "3 × 3 array": lambda path: SPACE,
    "log": lambda path: log(path, "Pxx Pyy Pzz Pxy Pxz", [XX, YY, ZERO, SHEAR, ZERO]),
    "2 × 2 H5MD": lambda path: h5md(path, PLANE, [3.0, 4.0]),
    "3 × 3 H5MD": lambda path: h5md(path, SPACE, [3.0, 4.0, 0.5]),
}


@pytest.mark.parametrize("make", OTHER_CODES.values(), ids=OTHER_CODES)
def test_bulk_pressure_is_no_shear_component(make, tmp_path):
    shear, turned = sl.read_series(make(tmp_path / "data"), tensor=True, dt=1).replicas
    np.testing.assert_allclose([shear[:], turned[:]], [SHEAR, TURNED], atol=1e-9)


@pytest.mark.parametrize(
    "make",
    [
        lambda path: h5md(path, PLANE, [3.0, 4.0]),
        lambda path: h5md(path, SPACE, [3.0, 4.0, 0.5]),
        lambda path: log(path, "Pxy Lx Ly Lz", [SHEAR, ZERO + 2, ZERO + 6, ZERO + 0.5]),
    ],
)
def test_volume_of_a_plane_is_its_area(make, tmp_path):
    found = sl.viscosity(make(tmp_path / "data"), units="lj", temperature=1, dt=1)
    assert found.facts["volume"].value == pytest.approx(12)
    assert "only for its box" in " ".join(found.warnings)


def test_logs_of_two_and_three_dimensions_are_no_replicas(tmp_path):
    logs = [log(tmp_path / f"{d}.log", "Pxy", [x], d) for d, x in ((3, SHEAR), (2, BULK))]
    with pytest.raises(ValueError, match="dimensions is 2, not 3"):
        sl.stats(logs)


def test_zero_correlations_do_not_lower_the_viscosity(tmp_path):
    path = tmp_path / "correlate.dat"
    rows = "".join(f"{k + 1} {k} 100000 {np.exp(-k / 10)} 0 0\n" for k in range(200))
    path.write_text(
        "# Time-correlated data for fix SS\n# Timestep Number-of-time-windows\n"
        f"# Index TimeDelta Ncount v_pxy*v_pxy v_pxz*v_pxz v_pyz*v_pyz\n100000 200\n{rows}"
    )
    assert sl.viscosity(path, **LJ, dt=1).viscosity.value == pytest.approx(10, rel=0.01)


def test_states_are_named_by_their_dimensions(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = StudyPlan(validate({"fluid": {"dimensions": [2, 3]}}))
    assert list(plan.states) == ["N125_rho0.8_T1_dimensions2", "N125_rho0.8_T1"]
    assert [plan.describe(x)["is_papers_fluid"] for x in plan.folders] == [False, True]
    disks, spheres = plan.states.values()
    assert "--dimensions=2" in disks.options(1, "replica0")
    assert "dimensions" not in spheres.identity(1, "replica0")
    assert disks.steps(0, "replica0") == plan.settings.md.steps
    assert validate(read_file(ROOT / "config/disks.yaml")).states()[0].dimensions == 2


@pytest.mark.parametrize("length", [0.01, 1, 100])
def test_spacing_of_starts_follows_the_fluids_own_time(length, tmp_path):
    fluid = {"potential": LennardJones(sigma=length, cutoff=1.2 * length), "particles": 27}
    fluid |= {"density": 0.8 / length**3, "dt": 0.002 * length, "thermostat_time": 0.1 * length}
    fluid |= {"shear_rate": 1 / length, "steps": 4, "chains": 2, "equilibration_steps": 100}
    assert sl.startup(**fluid, starts=4).parameters["spacing"] == 125


@pytest.mark.parametrize(("length", "energy"), [(0.01, 100), (100, 0.01)])
def test_rescaled_disks_get_the_same_verdicts(length, energy):
    def run(length, energy):
        time = length / energy**0.5
        potential = LennardJones(sigma=length, epsilon=energy, cutoff=2 ** (1 / 6) * length)
        fluid = {"potential": potential, "density": 0.8 / length**2, "temperature": energy}
        fluid |= {"dt": 0.002 * time, "thermostat_time": 0.1 * time, "shear_rate": 0.5 / time}
        found = sl.md(**DISKS | fluid, steps=1e5)
        return [x.status for x in found.checks], found.viscosity * (length / energy**0.5)

    (checks, viscosity), (usual_checks, usual) = run(length, energy), run(1, 1)
    assert checks == usual_checks
    assert abs(viscosity.value - usual.value) < 4 * np.hypot(viscosity.error, usual.error)


def test_startups_of_a_slow_fluid_go_on_with_the_spacing_of_version_2(tmp_path):
    gas = {"particles": 16, "density": 0.001, "shear_rate": 0.01, "steps": 4, "chains": 2}
    gas |= {"equilibration_steps": 100}
    assert sl.startup(**gas, starts=4).parameters["spacing"] == 2500
    sl.startup(**gas, starts=4, spacing=250, output=tmp_path / "a.h5")
    assert sl.startup(**gas, starts=8, output=tmp_path / "a.h5").parameters["spacing"] == 250


@pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")
def test_physical_units_in_two_dimensions_name_the_layer():
    tensors = np.random.default_rng(1).normal(-1, 1, size=(2000, 2, 2))
    tensors[:, 1, 0] = tensors[:, 0, 1]
    for units, is_said in (("metal", True), ("lj", False)):
        found = sl.viscosity(tensors, units=units, shear_rate=1)
        assert any("one unit of length thick" in x for x in found.warnings) == is_said
