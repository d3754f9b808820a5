"""Live LAMMPS runs, read as their owners leave them: a log with the files of its fixes."""

import shutil
from contextlib import suppress
from pathlib import Path

import pytest
from synthetic import assert_close
from test_peers import BATH, FLOW, GAS, NVT, VISCOSITY, lammps, set_up

import shear_langevin as sl
from analysis import Estimate, SeriesWarning

pytestmark = [pytest.mark.peers, pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")]

STRESSES = "".join(f"variable p{x} equal p{x}\n" for x in ("xy", "xz", "yz"))
CORRELATED = (
    "run 2000\nreset_timestep 0\n"
    + STRESSES
    + "fix acf all ave/correlate 4 100 2000 v_pxy v_pxz v_pyz file acf.dat ave running\n"
    + "thermo_style custom step temp press pxy\nthermo 2000\nrun ${steps}\n"
)
FINE = "thermo_style custom step temp vol pxy pxz pyz\nthermo 5\n"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def friction(time):
    return f"fix 1 all nve\nfix 3 all langevin 1 1 {time} 31 zero yes\n"


def test_sparse_log_and_its_correlations_are_one_run():
    log = lammps(GAS + NVT + CORRELATED, steps=100_000)
    found = sl.viscosity(log)
    assert (found.doubts, set_up(found)) == ([], "passed")
    assert_close(found.viscosity - VISCOSITY, 0)
    for files in ("acf.dat", [log, "acf.dat"], ["acf.dat", log]):
        assert sl.viscosity(files).viscosity.value == found.viscosity.value
    assert sl.moduli(log).viscosity.value == found.viscosity.value
    assert sl.fit(equilibrium=log).model
    assert sl.stats(log).samples == 51
    assert "overrides" in sl.viscosity("acf.dat", dt=0.005).doubts[0]


def test_file_has_the_doubts_of_its_own_log_alone():
    Path(lammps(GAS + NVT + CORRELATED, steps=20_000)).rename("earlier.log")
    lammps(GAS + friction(0.1) + CORRELATED, steps=20_000)
    state = {"dt": 0.02, "units": "lj", "volume": 540, "temperature": 1}
    assert "adds friction" in " ".join(sl.viscosity("acf.dat", **state).doubts)
    with pytest.raises(ValueError, match="does not belong to earlier"):
        sl.viscosity(["earlier.log", "acf.dat"])
    with pytest.warns(SeriesWarning, match="acf.dat is not used"), suppress(ValueError):
        sl.viscosity("earlier.log")


@pytest.mark.parametrize(
    "fix",
    [
        "ave/time 5 1 5 v_pxy v_pxz v_pyz file out/p.dat",
        "ave/time 5 1 5 c_thermo_press mode vector file out/p.dat",
        'print 5 "${pxy} ${pxz} ${pyz}" file out/p.dat screen no title "my stresses"',
    ],
)
def test_series_of_a_fix_equals_the_logs_own(fix):
    Path("out").mkdir()
    start = GAS + NVT + STRESSES + "run 1000\n"
    known = sl.viscosity(lammps(start + FINE + "run 10000\n")).viscosity.value
    log = lammps(f"{start}fix 5 all {fix}\nthermo 1000\nrun 10000\n")
    for file in (log, "out/p.dat"):
        found = sl.viscosity(file)
        assert (found.details["components"], set_up(found)) == (3, "passed")
        assert found.viscosity.value == pytest.approx(known, rel=0.02)


# The layouts of the LAMMPS manual: argon under its thermostat, and disks that run free, with
# LAMMPS's own time step.
ARGON = """units real
variable every equal 5
variable lags equal 100
variable period equal ${lags}*${every}
lattice fcc 6.0875
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
mass 1 39.948
pair_style lj/cut 8.5125
pair_coeff * * 0.23807 3.405
timestep 10
thermo ${period}
velocity all create 119.8 5 mom yes dist gaussian
fix bath all nvt temp 119.8 119.8 200 drag 0.2
run 3000
reset_timestep 0
{stresses}fix acf all ave/correlate ${every} ${lags} ${period} &
    v_pxy v_pxz v_pyz type auto file acf.dat ave running
variable integral equal trap(f_acf[3])*vol
thermo_style custom step temp press v_pxy v_pxz v_pyz v_integral
run 80000
""".replace("{stresses}", STRESSES)
DISKS = """dimension 2
lattice sq 0.8
region box prism 0 12 0 12 -0.1 0.1 0 0 0
create_box 1 box
create_atoms 1 box
pair_style lj/cut 1.122462
pair_coeff * * 1 1
mass * 1
neigh_modify delay 0 every 1
velocity all create 1 7
fix 1 all nve
fix 2 all langevin 1 1 0.1 9
fix 3 all enforce2d
thermo 1000
run 4000
unfix 2
"""
DISKS_AT_REST = """velocity all scale 1
reset_timestep 0
variable pxy equal pxy
fix acf all ave/correlate 4 100 2000 v_pxy type auto file acf.dat ave running
thermo_style custom step temp press pxy
run 300000
"""
DISKS_SHEARED = """unfix 1
compute flowless all temp/deform
fix 1 all nvt temp 1 1 0.1
fix_modify 1 temp flowless
fix 2 all deform 1 xy erate 0.5 remap v
thermo_style custom step temp pxy
thermo_modify temp flowless
thermo 50
run 5000
variable eta equal -pxy/0.5
fix mean all ave/time 10 5 50 v_eta ave running
thermo_style custom step temp pxy v_eta f_mean
thermo_modify temp flowless
run 50000
"""


@pytest.mark.parametrize(
    ("script", "known", "error"),
    [
        (ARGON, 0.110, 0.003),
        (DISKS + DISKS_AT_REST, 2.45, 0.1),
        (DISKS + DISKS_SHEARED, 2.25, 0.02),
    ],
    ids=["argon", "disks at rest", "sheared disks"],
)
def test_layouts_of_the_lammps_manual_need_no_option(script, known, error):
    # The known values are from this project's own engine.
    found = sl.viscosity(lammps(script))
    # The plateau of a given correlation is judged at two errors, so it fails one sound run in 20.
    assert {x.name for x in found.findings if x.is_doubt} <= {"no_plateau"}
    assert set_up(found) == "passed"
    assert_close(found.viscosity - Estimate.independent(known, error), 0)


def test_solid_has_no_viscosity():
    crystal = GAS.replace("sc 0.4", "fcc 1.2").replace("0 6 0 6 0 6", "0 3 0 3 0 3")
    columns = "compute m all msd com yes\nthermo_style custom step temp pxy c_m[4]\nthermo 4\n"
    with pytest.raises(ValueError, match="it is a solid"):
        sl.viscosity(lammps(f"{crystal}{NVT}run 1000\n{columns}run 4000\n"))


def sheared(rate, steps=20_000):
    return (
        f"fix 2 all deform 1 yz erate {rate} remap v\nrun 2000\n"
        f"fix 4 all ave/time 1 100 100 c_p[6] file yz_{rate}.dat\n"
        f"thermo_style custom step c_peculiar c_p[*]\nthermo 11\nrun {steps}\nunfix 4\n"
    )


def test_rates_in_one_log_or_in_several_make_a_curve_and_a_law():
    start, rates = GAS + BATH + "compute p all pressure peculiar\n", (0.2, 0.3, 0.45, 0.6)
    curve = sl.viscosity(lammps(start + "".join(map(sheared, rates))), plot="curve.png")
    assert [x["shear_rate"] for x in curve.to_dict()["rates"]] == list(rates)
    assert (curve.trusted, Path("curve.png").exists()) == (True, True)
    assert_close(curve[0.2].viscosity - VISCOSITY, 0)
    normal = (sl.stats("log.lammps", block=2, column=f"c_p[{k}]").mean.value for k in (2, 3))
    assert curve[0.2].N1.value == pytest.approx(-next(normal) + next(normal))
    assert curve[0.3].viscosity.value == sl.viscosity("yz_0.3.dat").viscosity.value
    law = sl.fit(curve=["log.lammps"])
    assert_close(law.statistics(0.3)["mean"] + curve[0.3].stress, 0)
    shutil.move("log.lammps", "four.log")
    both = sl.viscosity(["four.log", lammps(start + sheared(1, 4000))])
    assert len(both.rates) == 5
    assert "does not keep up with the shear" in str(both)


@pytest.mark.parametrize("block", [None, "all"])
def test_independent_runs_in_one_log_are_replicas(block):
    run = (
        f"{GAS}velocity all create 1 $k mom yes\n{NVT}run 1000\nreset_timestep 0\n{FINE}run 3000\n"
    )
    log = lammps(f"variable k loop 3\nlabel again\n{run}clear\nnext k\njump SELF again\n")
    assert len(sl.viscosity(log, block=block).sources) == 3


def test_states_in_one_log_are_not_mixed():
    runs = (f"pair_coeff 1 1 {x} 1\nvelocity all create 1 {x}\nrun 1000\n" for x in (1, 2))
    log = lammps(GAS + NVT + FINE + "".join(runs))
    with pytest.raises(ValueError, match="may be different states"):
        sl.viscosity(log)
    assert "differ in their masses or coefficients" in " ".join(
        sl.viscosity(log, block="all").doubts
    )


@pytest.mark.parametrize(("time", "status"), [(100, "passed"), (1, "failed")])
def test_friction_is_judged_by_its_size(time, status):
    log = lammps(f"{GAS}{NVT}run 2000\nunfix 1\n{friction(time)}{FINE}run 30000\n")
    assert set_up(sl.viscosity(log)) == status


def test_log_without_a_column_of_steps_states_its_interval():
    log = lammps(GAS + NVT + "thermo_style custom temp pxy\nthermo 5\nrun 2000\n")
    assert sl.viscosity(log).facts["dt"].value == pytest.approx(0.025)


def test_diagonal_that_a_barostat_relaxes_is_left_out():
    piston = "fix 1 all npt temp 1 1 0.5 aniso 1 1 0.5\n"
    log = lammps(GAS + piston + FINE.replace("pxy", "pxx pyy pzz pxy") + "run 4000\n")
    found = sl.viscosity(log, tensor=True)
    assert found.details["components"] == 3
    assert "barostat" in " ".join(found.warnings)


@pytest.mark.parametrize("columns", ["step temp", "step temp pxy"])
def test_reverse_method_is_named(columns):
    exchange = f"fix 2 all viscosity 50 x y 10\nthermo_style custom {columns}\nthermo 5\nrun 1000\n"
    try:
        said = " ".join(sl.viscosity(lammps(GAS + NVT + exchange)).doubts)
    except ValueError as error:
        said = str(error)
    assert "Müller-Plathe's method, which we do not analyse" in said


def test_thermostat_with_a_profile_in_two_directions_is_sound():
    bath = f"compute t all temp/profile 1 1 1 xy 2 6\n{NVT}fix_modify 1 temp t\n{FLOW}"
    shear = "fix 2 all deform 1 xy erate 0.2 remap v\n"
    assert (
        set_up(
            sl.viscosity(lammps(f"{GAS}{bath}{shear}{FINE}thermo_modify temp peculiar\nrun 500\n"))
        )
        == "passed"
    )


def recorded(rate, mode):
    return (
        f"fix 2 all deform 1 yz erate {rate} remap v\nrun 1000\n"
        f"fix 4 all ave/time 11 1 11 c_p[6] {mode} yz.dat\n"
        "thermo_style custom step c_peculiar\nthermo 1000\nrun 11000\nunfix 4\n"
    )


def test_file_that_two_logs_wrote_belongs_to_the_later_one():
    start = GAS + BATH + "compute p all pressure peculiar\n"
    Path(lammps(start + recorded(0.2, "file"))).rename("first.log")
    later = lammps(start + recorded(0.5, "file"))
    assert sl.viscosity("yz.dat").viscosity.value == sl.viscosity(later).viscosity.value
    with pytest.raises(ValueError, match="may have overwritten it"):
        sl.viscosity("first.log")


def test_appended_file_is_shared_out_among_its_runs():
    start = GAS + BATH + "compute p all pressure peculiar\n"
    log = lammps(start + recorded(0.2, "append") + recorded(0.4, "append"))
    for given in (log, "yz.dat"):
        curve = sl.viscosity(given)
        assert [x.shear_rate for x in curve.rates] == [0.2, 0.4]
        assert_close(curve[0.2].viscosity - VISCOSITY, 0)
