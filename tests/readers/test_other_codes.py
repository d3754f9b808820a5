"""What other codes' files show of a run is used, doubted or refused, and never passed over."""

from itertools import pairwise
from pathlib import Path

import h5py
import numpy as np
import pytest
from synthetic import autoregressive

import shear_langevin as sl
from analysis.checks.findings import checklist
from shear_langevin.model.options.reading import ReadingOptions
from shear_langevin.readers.formats.recognition import read_file

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

X, Y = (autoregressive(3, 4000, seed) for seed in (1, 2))
ROW, ONE = np.arange(len(X)), np.ones(len(X))
SHEARED = 0.1 * X - 1
START = "Per MPI rank memory allocation (min/avg/max) = 3 | 3 | 3 Mbytes\n"
BOX = (
    "LAMMPS (22 Jul 2025)\nunits lj\nLattice spacing in x,y,z = 2 3 4\n"
    "Created triclinic box = (0 0 0) to (5 8 10) with tilt (0 0 0)\n"
    "pair_style lj/cut 2.5\ntimestep 0.005\n"
)
NVE, NVT = "fix 1 all nve\n", "fix 1 all nvt temp 1 1 0.1\n"
SLLOD = "fix 1 all nvt/sllod temp 1 1 0.1\n"
DEFORM = "fix 2 all deform 1 xy erate 0.5 remap v\n"
PECULIAR = "compute t all temp/deform\nfix_modify 1 temp t\n"
NEWER = BOX.replace("22 Jul 2025", "11 Feb 2026")
PECULIAR_SLLOD = "fix 1 all nvt/sllod temp 1 1 0.1 peculiar yes\n"
HALVES = "200 atoms in group a\n300 atoms in group b\n"
THERMAL = "compute u all temp/deform\nthermo_modify temp u\n"
DPD = "pair_style dpd 1 1 5\n" + NVE


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(text, name="data"):
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)


def table(header, *columns):
    rows = zip(*columns, strict=False)
    return header + "\n" + "".join(" ".join(f"{x:.8g}" for x in row) + "\n" for row in rows)


def run(header="Step Pxy", *columns, atoms=500):
    end = f"Loop time of 1 on 1 procs for 4000 steps with {atoms} atoms\n"
    return "run 4000\n" + START + table(header, *(columns or (ROW, SHEARED))) + end


def read(text, **options):
    return read_file(write(text), ReadingOptions(**options))[0]


def set_up(commands):
    reading = read(BOX + commands + run("Step Pxy", ROW[:20], X))
    return next(check for check in checklist(reading.setup) if check.name == "set-up"), reading


def statuses(result):
    return {check.name: check.status for check in checklist(result.findings)}


@pytest.mark.parametrize(
    "commands",
    [
        NVE,
        NVT + "fix 3 all ave/time 1 1 1 v_p file p\nfix 4 water shake 1e-4 20 0 b 1\n",
        "fix 1 all npt/omp temp 1 1 0.1 x 1 1 1 y 1 1 1 couple xy\n",
        NVE + "fix 3 all temp/csvr 1 1 0.1 7\nfix 4 all momentum 100 linear 1 1 1\n",
        NVE + "fix 3 all langevin 1 1 0.1 7\nunfix 3\n",
        "fix 1 all rigid/nvt/small molecule temp 1 1 0.1\n",
        HALVES + "fix 1 a rigid/small molecule\nfix 3 b nvt temp 1 1 0.1\n",
        "fix 3 all viscous 1\nclear\n" + BOX.partition("\n")[2] + NVT,
        SLLOD + DEFORM,
        NVT + PECULIAR + DEFORM,
        NVT + "compute t all temp/partial 0 1 1\nfix_modify 1 temp t\n" + DEFORM,
        NVT + "fix 2 all deform 1 xy erate 0 remap v\n",
        DPD + DEFORM,
        NEWER + SLLOD + DEFORM.replace("erate", "erate/rescale"),
        NEWER + PECULIAR_SLLOD + DEFORM.replace("remap v", "remap none"),
        NEWER + PECULIAR_SLLOD.replace("yes", "1") + DEFORM.replace("remap v", "remap none"),
        NVT + 'print "volume is $(vol)"\nvolume is 400\n',
        NVT + "neigh_modify every ${n}\nneigh_modify every 2\n",
        NVT + 'print """\nfirst line\nsecond line"""\n\nfirst line\nsecond line\n',
        NVT + "Info-Info-Info\nangle atomic body\nInfo-Info-Info\nrun 10\nstep is 0\n",
        NVT + "pair_modify compute no\nclear\n" + BOX.partition("\n")[2] + NVT,
        NVT + "CITE-CITE-CITE\nauthor et al\nCITE-CITE-CITE\n  special bonds CPU = 0 seconds\n",
        NVT + "compute t all temp/profile 1 0 0 y 20\nfix_modify 1 temp t\n" + DEFORM,
        "package omp 4\nset 4 OpenMP thread(s) per MPI task\nusing multi-threaded lists\n" + NVT,
        NVT + "balance 1.0 shift x 10 1.0\n  initial/final imbalance factor  = 1 1\n",
        NVT + "molecule m a.mol\nRead molecule template m:\nfix this before use\n  1 molecules\n",
        NVT + "Read molecule template m:\nspc_e water\n  create_atoms CPU = 0.1 seconds\n",
        NEWER + SLLOD + DEFORM + "fix nvt/sllod applying velocity profile kick.\n",
        NVT + "fix ${name} all viscous 1\nfix 3 all viscous 1\nunfix 3\n",
        NVT + "fix 3 water rattle 1e-4 20 0 b 1\n",
        NVT + "Resetting global fix info from restart file:\n  fix style: nvt, fix ID: 1\n",
    ],
)
def test_usual_set_ups_pass(commands):
    check, reading = set_up(commands)
    assert check.status == "passed"
    assert not any(finding.is_doubt for finding in reading.setup)


@pytest.mark.parametrize(
    ("commands", "named"),
    [
        (NVE + "fix 3 all langevin 1 1 0.1 7\n", "langevin 1 1 0.1 7` adds friction"),
        ("fix 1 all rigid molecule langevin 1 1 0.1 7\n", "adds friction"),
        (NVT + "fix 3 all addforce 1 0 0\n", "addforce"),
        (NVT + "fix 3 all never/heard/of 1\n", "never/heard/of"),
        ("fix 1 all nve/limit 0.1\n", "nve/limit"),
        (HALVES + "fix 1 a nvt temp 1 1 0.1\n", "every atom is moved once"),
        (NVT + "fix 3 all nve\n", "every atom is moved once"),
        (NVE + "fix 3 a temp/berendsen 1 1 0.1\n", "only a part"),
        (HALVES + "fix 1 a nvt temp 1 1 0.1\nfix 3 b nvt temp 2 2 0.1\n", "different temp"),
        ("fix 1 all nvt temp 1 2 0.1\n", "one temperature"),
        ("fix 1 all npt temp 1 1 0.1 tri 1 1 1\n", "lets the box tilt"),
        ("boundary p p f\n" + NVT, "not periodic"),
        (NVT + DEFORM, "takes the flow for heat"),
        (NVT + PECULIAR + NVT + DEFORM, "takes the flow for heat"),
        (SLLOD + "fix_modify 1 temp thermo_temp\n" + DEFORM, "takes the flow for heat"),
        (NVT + "compute t all temp/partial 1 1 0\nfix_modify 1 temp t\n" + DEFORM, "for heat"),
        (SLLOD + DEFORM + "fix 3 all momentum 1 linear 1 1 1\n", "momentum"),
        (NVT + "compute t all temp/profile 1 0 0 x 20\nfix_modify 1 temp t\n" + DEFORM, "for heat"),
        (NVT + "fix 3 all shake 1e-4 20 0 b 1\nfix_modify 3 virial no\n", "virial no"),
        (NVE + DEFORM, "without a thermostat"),
        (SLLOD + DEFORM.replace("remap v", "remap x"), "needs `remap v`"),
        (SLLOD + DEFORM.replace("remap v", ""), "needs `remap v`"),
        (SLLOD + DEFORM.replace("erate", "trate"), "trate"),
        (SLLOD + DEFORM.replace("erate", "wiggle 2"), "makes the shear oscillate"),
        (NVT + "fix 2 all deform 1 x erate 0.1 y volume remap v\n", "stretches"),
        (NVT + PECULIAR + DEFORM.replace("deform 1", "deform 10"), "at every step"),
        (NVT + PECULIAR + DEFORM.replace("remap v", "remap v new 1"), "remap v new 1` is not"),
        (NVT + PECULIAR + DEFORM + "fix 3 all deform 1 xz erate 1 remap v\n", "not the only shear"),
        ("fix 1 all npt temp 1 1 0.1 z 1 1 1\n" + PECULIAR + DEFORM, "npt"),
        ("fix 1 all nvt temp 1 1 0.1 dilate a\n", "dilate a"),
        ("fix 1 all rigid molecule force * off off off\n", "force"),
        (NVT + "fix 3 all momentum 1 linear 1 1 1 angular\n", "angular"),
        (NVT + "neigh_modify exclude type 1 2\n", "`neigh_modify exclude type 1 2`"),
        (NVT + "pair_modify compute no\n", "`pair_modify compute no`"),
        (NVT + "  kspace_modify slab 3.0\n", "`kspace_modify slab 3.0`"),
        (NVT + 'print "a" file b screen no\nfix 3 all viscous 1\n', "viscous"),
        (NVT + "run_style verlet/split\n", "verlet/split"),
        (NVT + "  python stir invoke\n", "`python stir invoke`"),
        (NVT + "fix 3 all viscous 1\necho none\n", "viscous"),
        (NVT + "pair_modify compute no\necho screen\necho both\n", "compute no"),
        (NVT + "temper 1000 100 1 1 0 5\n", "`temper"),
        (NEWER + PECULIAR_SLLOD + DEFORM, "needs `remap none`"),
        (DPD, "random force"),
        ("pair_style hybrid/overlay lj/cut 2.5 dpd/tstat 1 1 1 4\n" + NVE, "dpd/tstat"),
        ("read_restart a\n  (2) pair dpd/tstat, perpetual\n" + NVE, "dpd/tstat"),
    ],
)
def test_any_other_set_up_is_a_doubt_that_names_it(commands, named):
    assert named in " ".join(x.text for x in set_up(commands)[1].setup if x.is_doubt)


@pytest.mark.parametrize("commands", ["", "echo none\necho log\n" + NVT, "read_restart a\n" + NVT])
def test_set_up_that_a_log_may_hide_is_not_checked(commands):
    assert set_up(commands)[0].status == "not checked"


def test_set_up_reaches_the_result_from_any_block_or_replica():
    good = BOX + NVT + PECULIAR + THERMAL + DEFORM + run("Step Pxy", ROW[:2001], SHEARED)
    found = sl.viscosity(write(good, "good"))
    assert found.trusted
    assert {statuses(found)[x] for x in ("column and sign", "units", "set-up")} == {"passed"}
    later = "fix 3 all viscous 1\n" + run("Step Pxy", ROW[2000:], SHEARED[2000:])
    assert "viscous" in " ".join(sl.viscosity(write(good + later), block="all").doubts)
    assert sl.viscosity("data", block=1).trusted
    other = write(BOX + NVT + DEFORM + run("Step Pxy", ROW, 0.1 * Y - 1))
    assert statuses(sl.viscosity(["good", other]))["set-up"] == "failed"
    assert "flow for heat" in " ".join(sl.fit(driven=other, noise="gaussian", channels=1).doubts)


@pytest.mark.parametrize(
    ("shown", "atoms", "status"),
    [("", 14, "failed"), ("", 125, "passed"), ("  82 bonds\n", 123, "not checked")],
)
def test_box_size_from_a_log(shown, atoms, status):
    found = sl.viscosity(write(BOX + shown + SLLOD + DEFORM + run(atoms=atoms)))
    assert statuses(found)["box size"] == status


def test_bare_array_is_trusted_with_what_was_not_checked():
    found = sl.viscosity(SHEARED, units="lj", shear_rate=1)
    assert found.trusted
    assert {statuses(found)[x] for x in ("column and sign", "units", "set-up")} == {"not checked"}


@pytest.mark.parametrize(
    ("form", "rate"),
    [("vel 4 units box", 4 / 8), ("vel 4", 4 * 2 / 8), ("delta 40 units box", 40 / 20 / 8)],
)
def test_rate_from_a_velocity_or_a_displacement(form, rate):
    write(NEWER + SLLOD + THERMAL + f"fix 2 all deform 1 xy {form} remap v\n" + run())
    found = sl.viscosity("data")
    assert found.trusted
    assert found.viscosity.value == pytest.approx(-SHEARED.mean() / rate)
    with pytest.raises(ValueError, match="contradicts"):
        sl.viscosity("data", shear_rate=4)


def test_oscillating_shear_is_not_called_rest():
    wiggle = "fix 2 all deform 1 xy wiggle 2 1 remap v\n"
    with pytest.raises(ValueError, match=r"rate cannot be told.*makes the shear oscillate"):
        sl.viscosity(write(BOX + SLLOD + wiggle + run("Step Pxy", ROW, X)))


def test_log_that_starts_midway_is_not_checked():
    reading = read(BOX.partition("\n")[2] + NVT + run())
    assert [x.status for x in checklist(reading.setup) if x.name == "set-up"] == ["not checked"]


@pytest.mark.parametrize(("modulus", "is_harmless"), [(1.25, False), (25, False), (2500, True)])
@pytest.mark.parametrize("fault", ["old_sllod", "legacy", "flow_in_stress"])
def test_kinetic_faults_are_judged_by_their_size(fault, modulus, is_harmless):
    """ρkT is 1.25, and the mean stress gives an error of 1%."""
    commands = {
        "old_sllod": BOX + SLLOD + THERMAL,
        "legacy": NEWER + SLLOD.replace("\n", " integrator legacy\n") + THERMAL,
        "flow_in_stress": BOX + NVT + PECULIAR,
    }
    stress = (X - X.mean() - 4) * (modulus / 400) ** 0.5
    found = sl.viscosity(write(commands[fault] + DEFORM + run("Step Pxy", ROW, stress)))
    assert found.trusted == is_harmless
    assert any("here by about" in text for text in found.warnings)


def test_flow_in_the_stress_is_sized_by_the_time_between_neighbour_lists():
    for builds, is_harmless in ((40, False), (3000, True)):
        text = BOX + NVT + PECULIAR + DEFORM + run() + f"Neighbor list builds = {builds}\n"
        assert sl.viscosity(write(text)).trusted == is_harmless
    late = sl.viscosity(write(text + "Dangerous builds = 2000\n"))
    assert "built too late" in " ".join(late.doubts)


def tilted(rate, interval):
    return (rate * 8 * interval * ROW + 2.5) % 5 - 2.5


@pytest.mark.parametrize("rate", [0.5, -0.03])
@pytest.mark.parametrize("names", ["Box-XX Box-YY Box-YX Pres-XY", "ax by bx sxy"])
def test_tilt_gives_the_rate_and_refuses_another(names, rate):
    columns = 0.1 * ROW, 5 * ONE, 8 * ONE, tilted(rate, 0.1), SHEARED * np.sign(rate)
    write(table(f"time {names}", *columns))
    found = sl.viscosity("data", units="lj")
    assert found.viscosity.value == pytest.approx(-SHEARED.mean() / abs(rate), rel=1e-4)
    with pytest.raises(ValueError, match="contradicts"):
        sl.viscosity("data", units="lj", shear_rate=8 * rate)
    # Rows that lie a whole flip further apart would look the same.
    assert sl.viscosity("data", units="lj", shear_rate=rate + 5 / 8 / 0.1)


def test_tilt_outranks_the_script():
    sound = BOX + NVT + PECULIAR + THERMAL + DEFORM
    for rate, is_trusted in ((0.5, True), (0.4, False)):
        found = sl.viscosity(write(sound + run("Step Xy Pxy", ROW, tilted(rate, 0.005), SHEARED)))
        assert (found.facts["shear_rate"].value, found.trusted) == (rate, is_trusted)
    with pytest.raises(ValueError, match="at no steady rate"):
        sl.viscosity(write(BOX + NVT + run("Step Xy Pxy", ROW, np.sin(ROW / 50), X)))
    assert sl.viscosity(write(BOX + NVT + run("Step Xy Pxy", ROW, ONE, X))).trusted


def test_log_shows_a_random_force_and_that_every_step_is_recorded():
    facts = read(BOX + DPD + run()).facts
    assert (facts["random_force"].value, facts["stride"].value) == ("pair_style dpd", 1)


def test_temperature_that_includes_the_flow_is_not_used():
    hot, cold = 1.2 + 0.01 * Y, 1.01 + 0.01 * Y
    for commands, header, column, expected in (
        ("", "Temp", hot, 1),
        ("", "c_1_temp", cold, cold.mean()),
        ("compute t all temp/deform\nthermo_modify temp t\n", "Temp", cold, cold.mean()),
    ):
        reading = read(BOX + SLLOD + DEFORM + commands + run(f"Step {header} Pxy", ROW, column, X))
        assert reading.facts["temperature"].value == pytest.approx(expected)
        names = [finding.name for finding in reading.facts["column"].findings]
        assert ("includes_flow" in names) == (not commands)


@pytest.mark.parametrize(
    ("shown", "volume"),
    [
        ("fix 3 all enforce2d\n", 40),
        ("  stencil: half/bin/2d\n", 40),
        ("  stencil: half/bin/3d\n", 400),
        ("", None),
    ],
)
def test_restart_may_restore_two_dimensions(shown, volume):
    restart = "units lj\nread_restart a\n  orthogonal box = (0 0 0) to (5 8 10)\n"
    assert getattr(read(restart + shown + run()).facts.get("volume"), "value", None) == volume


REAL = "LAMMPS (22 Jul 2025)\nunits real\ntimestep 1\nfix 2 all deform 1 xy erate 1e-5 remap v\n"


def test_rate_keeps_its_unit_whatever_that_of_the_clock():
    state = {"volume": 300, "temperature": 300}
    in_ps = "variable time_ps equal time/1000\n" + run("v_time_ps Pxy", ROW / 100, 1e3 * X - 300)
    in_fs = run("Time Pxy", 10 * ROW, 1e3 * X - 300)
    for name, text in (("ps", in_ps), ("fs", in_fs)):
        found = sl.viscosity(write(REAL + text, name))
        assert found.viscosity.value == pytest.approx((300 - 1e3 * X.mean()) * 101325e-7)
        assert found.facts["shear_rate"].amount == "1e-05 per fs"
    assert sl.relation("ps", **state).factor == pytest.approx(
        1e3 * sl.relation("fs", **state).factor
    )
    model = sl.fit(driven="ps", noise="gaussian", channels=1).state
    assert (model["time_unit"], model["shear_rate"]) == ("ps", pytest.approx(0.01))


def test_unit_in_a_name_must_be_the_one_that_is_defined():
    right = write(
        REAL + THERMAL + "variable p_MPa equal pxy*0.101325\n" + run("Step v_p_MPa", ROW, SHEARED)
    )
    assert sl.viscosity(right).trusted
    wrong = write(right.read_text().replace("MPa", "GPa"))
    assert statuses(sl.viscosity(wrong))["units"] == "failed"


def test_stress_is_turned_into_a_pressure():
    negated = "compute p all pressure t\nvariable sxy equal -c_p[4]\n"
    write(BOX + NVT + PECULIAR + DEFORM + negated + run("Step v_sxy", ROW, -SHEARED), "log")
    ase = "Time[ps] T[K] ---------- stress [GPa] ----------"
    write(table(ase, ROW, ONE, *[Y] * 5, -SHEARED), "ase")
    for found in (sl.stats("log"), sl.stats("log", column="v_sxy"), sl.stats("ase")):
        assert found.mean.value == pytest.approx(SHEARED.mean())
        assert "negated" in found.sources[0]
    assert sl.viscosity("log").trusted
    unsure = sl.viscosity(write(table("time stress_xy", ROW, SHEARED)), units="lj", shear_rate=1)
    assert statuses(unsure)["column and sign"] == "not checked"


@pytest.mark.parametrize("name", ["Temp", "Volume", "PotEng", "Press"])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_drift_beside_a_sheared_stress(name, noise):
    for level, status in ((np.linspace(1, 2, len(X)), "failed"), (ONE, "passed")):
        write(table(f"time {name} Pxy", ROW, level + noise * Y, SHEARED))
        found = sl.viscosity("data", units="lj", shear_rate=0.5)
        assert statuses(found)["steady state"] == status


@pytest.mark.parametrize(("name", "column"), [("temperature", "Temp"), ("volume", "Volume")])
def test_fit_refuses_different_fluids(name, column):
    for path, level, stress in (("a", 1, X), ("b", 1.1, Y)):
        write(table(f"time {column} Pxy", ROW, level * ONE, stress), path)
    with pytest.raises(ValueError, match=f"another fluid.*{name} is 1.1, not 1"):
        sl.fit(equilibrium="a", driven="b")
    with pytest.raises(ValueError, match=f"their {name} ranges from 1 to 1.1"):
        sl.fit(equilibrium=["a", "b"])


def correlations(variances, *, running):
    """Records of 1,000 samples, 5 steps apart, each with C = variance × exp(−lag/3)."""
    lines = ["# Time-correlated data for fix S", "# Timestep Number-of-time-windows"]
    lines.append("# Index TimeDelta Ncount v_pxy*v_pxy")
    for last in range(1, len(variances) + 1):
        held = variances[0 if running else last - 1 : last]
        lines.append(f"{5000 * last} 40")
        for lag in range(40):
            mean = np.mean(held) * np.exp(-lag / 3)
            lines.append(f"{lag + 1} {5 * lag} {1000 * len(held)} {mean:.6g}")
    return write("\n".join(lines) + "\n")


@pytest.mark.parametrize("running", [True, False])
def test_skipped_records_leave_a_running_correlation(running):
    variances = np.repeat([4, 1], [10, 40]) + 0.01 * X[::80]
    path, state = correlations(variances, running=running), {"volume": 1, "temperature": 1}
    found = sl.viscosity(path, skip=10, dt=0.02, units="lj", **state)
    exact = variances[10:].mean() * np.trapezoid(np.exp(-np.arange(40) / 3), dx=0.02)
    assert found.viscosity.value == pytest.approx(exact, rel=1e-4)
    assert statuses(found)["steady state"] == "passed"
    assert statuses(sl.viscosity(path, dt=0.02, units="lj", **state))["steady state"] == "failed"
    assert "5 steps to a lag, so an MD step of 0.004" in str(found)
    assert "cannot show LAMMPS's `prefactor`" in str(found)


def test_gpumd_header():
    header = (
        "# dump_thermo 2\n# format_version 1\n# num_atoms 1000\n# dt_output 2.0000000000e+00 fs\n"
        "# columns T KE PE sxx syy szz syz sxz sxy ax ay az bx by bz cx cy cz"
    )
    box = [edge * ONE for edge in 30 * np.eye(3).ravel()]
    text = table(header, 300 * ONE[:50], ONE, ONE, *[Y] * 5, X, *box)
    reading = read(text)
    np.testing.assert_allclose(reading.replicas[0], X[:50], rtol=1e-7)
    stated = [reading.facts[x].amount for x in ("dt", "stress_unit", "temperature", "volume")]
    assert stated == ["2 fs", "GPa", "300 K", "27000 Å^3"]
    with pytest.raises(ValueError, match="another run starts at line 59"):
        read(text + text.replace("2.0000", "4.0000"), block=(2,))


@pytest.mark.parametrize("name", ["Stress({})", "P_{{{}}}", "Pressure[{}] (bar)"])
def test_component_in_brackets(name):
    header = "   ".join(["MD Step", *(name.format(x) for x in ("xx", "xy", "yz"))])
    reading = read(table(header, ROW[:20], Y, X, Y))
    np.testing.assert_allclose(reading.replicas[0], X[:20], rtol=1e-7)


@pytest.mark.parametrize(
    "stats", ["  1 0.9572 1.2e-07\n  1 104.52 1e-05\n", "     1   0.9572    1.2e-07\n"]
)
def test_statistics_of_shake_are_no_rows(stats):
    rows = [f"{2 * k:8d} 300 {X[k]:.8g}\n" for k in range(40)]
    rows.insert(20, "SHAKE stats (type/ave/delta) on step 40\n" + stats)
    reading = read(BOX + START + "Step Temp Pxy\n" + "".join(rows) + "Loop time of 1\n")
    np.testing.assert_allclose(reading.replicas[0], X[:40], rtol=1e-7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" step 1\n  in kB   0.3 0.8 0.3 -1.3 0.9 0.4\n" * 30, r"no table.*VASP.*awk"),
        (" step 1\n energy = 1.5 eV\n stress 0.3 0.8 0.3 -1.3 0.9 0.4\n" * 30, "no table"),
        ("time,Pxy\noops,0.345584\n" + "1,2.5\n" * 20, "line 2: 'oops' is not a number"),
        ("time,Pxy\nps,bar\noops,0.345584\n" + "1,2.5\n" * 20, "line 3: 'oops' is not a number"),
    ],
    ids=["VASP", "other output", "spoilt row", "below units"],
)
def test_refusals_name_the_true_cause(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_h5md_below_the_root_or_without_observables():
    with h5py.File("a.h5", "w") as file:
        for name in ("h5md", "particles/fluid", "observables"):
            file.create_group(f"runs/one/{name}")
    with pytest.raises(ValueError, match=r"without a time series.*holds particles/fluid"):
        sl.stats("a.h5")
    with h5py.File("a.h5", "r+") as file:
        file["runs/one/observables/pressure_xy/value"] = X
    assert sl.stats("a.h5").mean.value == pytest.approx(X.mean())


SOUND_SHEAR = BOX + NVT + PECULIAR + THERMAL + DEFORM


@pytest.mark.parametrize(("style", "is_sound"), [("shake", True), ("rattle", False)])
def test_constraints_under_shear(style, is_sound):
    found = sl.viscosity(write(SOUND_SHEAR + f"fix 3 all {style} 1e-6 50 0 b 1\n" + run()))
    assert found.trusted == is_sound
    assert ("use fix shake" in " ".join(found.doubts)) != is_sound


@pytest.mark.parametrize(
    "stiff",
    ["  108 bonds\n", "bond_style fene\n", "pair_style reaxff NULL\n", "pair_style mie/cut 3\n"],
)
def test_stiff_forces_do_not_excuse_a_kinetic_fault(stiff):
    rows = run("Step Pxy", ROW, 2.5 * (X - X.mean() - 4))
    assert sl.viscosity(write(BOX + SLLOD + THERMAL + DEFORM + rows)).trusted
    for fault in (SLLOD + THERMAL, NVT + PECULIAR):
        found = sl.viscosity(write(BOX + stiff + fault + DEFORM + rows))
        assert "size of this bias is unknown" in " ".join(found.doubts)
    # The age of the neighbour lists bounds the flow's share whatever the forces are.
    assert sl.viscosity(write(Path("data").read_text() + "Neighbor list builds = 3000\n")).trusted


def test_rescaled_stress_does_not_excuse_a_kinetic_fault():
    log = BOX + SLLOD + THERMAL + DEFORM + "variable pxy equal 1000*pxy\n"
    write(log + run("Step v_pxy", ROW, 1000 * SHEARED))
    assert "about twice" in " ".join(sl.viscosity("data", stress_unit="lj").doubts)


def in_pieces(launch, *ends):
    spans = (slice(a, b + 1) for a, b in pairwise([0, *ends]))
    pieces = (run("Step Pxy", ROW[x], SHEARED[x]).partition("\n")[2] for x in spans)
    return f"{launch}\n" + "".join(pieces)


def test_displacement_is_that_of_each_piece_of_a_run():
    log = SOUND_SHEAR.replace("erate 0.5", "delta 30 units box")
    write(log + in_pieces("run 3750 every 1500 NULL", 1500, 3000, 3750))
    found = sl.viscosity("data", block="1-2")
    assert found.trusted
    assert found.viscosity.value == pytest.approx(-SHEARED[:3001].mean() / 0.5)
    assert sl.viscosity("data", block=3).facts["shear_rate"].value == pytest.approx(1)
    assert [x.shear_rate for x in sl.viscosity("data", block="all").rates] == [0.5, 1]


@pytest.mark.parametrize(("span", "is_sound"), [("", False), ("start 0 stop 3000 ", True)])
def test_sheared_run_without_set_up_must_span_its_pieces(span, is_sound):
    write(SOUND_SHEAR + in_pieces(f"run 3000 {span}pre no every 1500 NULL", 1500, 3000))
    assert sl.viscosity("data", block="all").trusted == is_sound


@pytest.mark.parametrize(("builds", "is_sound"), [(400, True), (200, False)])
def test_old_neighbour_lists_that_were_never_checked(builds, is_sound):
    summary = f"Neighbor list builds = {builds}\nDangerous builds not checked\n"
    assert sl.viscosity(write(SOUND_SHEAR + run() + summary)).trusted == is_sound


def test_tilt_of_distant_rows_does_not_fix_the_rate():
    noise = 0.1 * np.random.default_rng(3).standard_normal(len(ROW)) - 1
    names, box = "time Box-XX Box-YY Box-YX Pres-XY", (ROW, 5 * ONE, 8 * ONE, tilted(0.732, 1))
    write(table(names, *box, noise))
    assert "flipped unseen" in " ".join(sl.viscosity("data", units="lj").doubts)
    found = sl.viscosity("data", units="lj", shear_rate=0.732)
    assert (found.trusted, found.viscosity.value) == (True, pytest.approx(-noise.mean() / 0.732))
    write(table(names, *box[:3], tilted(0.107, 1), SHEARED))
    assert sl.viscosity("data", units="lj").trusted


def test_nearly_independent_means_are_enough_and_the_verdict_names_what_is_unseen():
    means = -0.1 + 0.05 * autoregressive(0.7, 400, 3)
    found = sl.viscosity(write(table("step pxy", ROW, means)), units="lj", shear_rate=0.2)
    assert found.doubts == []
    assert "True, if you vouch for what the data do not show: units, set-up" in str(found)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("step v_V v_T pxy", ROW, 3e4 * ONE, 300 + Y, X), '"v_V" is the volume.*30000'),
        (table("time volume pxy", 300 + Y, 3e4 * ONE, X), '"time" goes up and down'),
        ('@ xaxis label "Time (ps)"\n@ s0 legend "1/Viscosity"' + table("", ROW, X), "cosine"),
    ],
    ids=["volume", "time", "method"],
)
def test_refusal_offers_the_remedy(text, message):
    with pytest.raises(ValueError, match=message):
        sl.viscosity(write(text), units="metal", dt=1)
