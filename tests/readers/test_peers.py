"""What LAMMPS and GROMACS write when they are run: sound set-ups pass, and faulty ones do not."""

import os
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from synthetic import assert_close

import shear_langevin as sl
from analysis import Estimate
from shear_langevin.storage.bundle import ROOT

pytestmark = [pytest.mark.peers, pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")]

MANUAL = (ROOT / "docs/own-data.md").read_text()
AT_REST, UNDER_SHEAR = re.findall(r"```lammps\n(.*?)```", MANUAL, re.DOTALL)
# Dilute enough for faults in the kinetic stress to show. Long runs give this at rest and at 0.2.
VISCOSITY = Estimate.independent(0.33, 0.005)
GAS = """units lj
lattice sc 0.4
region box prism 0 6 0 6 0 6 0 0 0
create_box 1 box
create_atoms 1 box
mass 1 1
pair_style lj/cut 1.122462
pair_coeff 1 1 1 1
neighbor 0.5 bin
timestep 0.005
velocity all create 1 1 mom yes dist gaussian
compute peculiar all temp/deform
"""
NVT = "fix 1 all nvt temp 1 1 0.5\n"
BATH = NVT + "fix_modify 1 temp peculiar\n"
FLOW = "velocity all ramp vx 0 $(0.2*ly) y 0 $(ly) sum yes units box\n"
SHEAR = FLOW + "fix 2 all deform 1 xy erate 0.2 remap v\n"


def record(columns="pxy", temperature="peculiar", steps=8000):
    thermo = f"thermo_style custom step temp {columns}\nthermo_modify temp {temperature}\n"
    return f"{thermo}thermo 10\nrun {steps}\n"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lammps(script, **variables):
    programs = Path(sys.executable).parent
    stated = "".join(f"variable {name} index {x}\n" for name, x in variables.items())
    Path("in.lmp").write_text(stated + script)
    path = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    command = [programs / "lmp", "-in", "in.lmp"]
    result = subprocess.run(command, env=os.environ | path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-2000:]
    return "log.lammps"


def set_up(result):
    return next(check.status for check in result.checks if check.name == "set-up")


def test_the_manuals_set_ups_are_trusted_with_no_option():
    melted = GAS + NVT + "run 2000\nunfix 1\n"
    for snippet, steps in ((AT_REST, 200_000), (UNDER_SHEAR, 40_000)):
        found = sl.viscosity(lammps(melted + snippet, T=1, rate=0.2, steps=steps))
        assert (found.doubts, set_up(found)) == ([], "passed")
        assert_close(found.viscosity - VISCOSITY, 0)
        assert found.viscosity.error < 0.06 * found.viscosity.value


@pytest.mark.parametrize(
    ("script", "options", "named"),
    [
        ("fix 1 all nvt/sllod temp 1 1 0.5\n" + SHEAR + record(), {}, "about twice"),
        (BATH + SHEAR.replace("deform 1", "deform 10") + record(), {}, "deform 10"),
        (
            "compute t all temp/partial 0 1 1\n" + BATH + SHEAR + record(temperature="t"),
            {},
            "temp/partial 0 1 1",
        ),
        (
            "group half id 1:108\ncompute t half temp/deform\ncompute p all pressure t\n"
            + BATH
            + SHEAR
            + record("c_p[4]"),
            {},
            "compute t half",
        ),
        (
            "compute t all temp/profile 1 1 1 xyz 4 4 4\ncompute p all pressure t\n"
            + BATH
            + SHEAR
            + record("c_p[4]"),
            {},
            "xyz 4 4 4",
        ),
        (
            "neighbor 1.5 bin\n" + BATH + SHEAR + record(temperature="thermo_temp", steps=16_000),
            {},
            "includes the flow, which lowers",
        ),
        (
            NVT
            + "dump 1 all custom 5 frames id type x y z\nrun 2000\nundump 1\nunfix 1\n"
            + "thermo_style custom step vol pxy\nthermo 5\nrerun frames dump x y z\n",
            {"temperature": 1},
            "`rerun frames",
        ),
        (
            NVT
            + "thermo_style custom step temp xy pxy\nthermo 5\n"
            + 'run 2000 post no every 20 "change_box all xy delta $(0.02*ly) remap units box"\n',
            {"block": "all", "shear_rate": 0.2},
            "change_box",
        ),
        (
            NVT
            + "variable p equal pxy\nfix a all ave/time 1 10 10 v_p\n"
            + record("vol press f_a"),
            {"column": "f_a"},
            "is a time average",
        ),
    ],
    ids=["sllod", "lag", "partial", "half", "bins", "skin", "rerun", "jumps", "average"],
)
def test_a_faulty_set_up_is_a_doubt_that_names_it(script, options, named):
    assert named in " ".join(sl.viscosity(lammps(GAS + script), **options).doubts)


def test_the_bias_of_the_default_stress_is_estimated_rightly():
    both = record("pxy c_p[4]", "thermo_temp", 16_000)
    log = lammps(GAS + "neighbor 1.5 bin\ncompute p all pressure peculiar\n" + BATH + SHEAR + both)
    default, peculiar = (sl.viscosity(log, column=x) for x in ("Pxy", "c_p[4]"))
    stated = float(re.search(r"here by about ([\d.]+)%", " ".join(default.warnings))[1]) / 100
    # The two columns differ by the flow's term alone, whose mean is known to about a third here.
    assert peculiar.viscosity.value / default.viscosity.value - 1 == pytest.approx(stated, rel=0.7)


@pytest.mark.parametrize(
    ("shear", "columns"),
    [
        ("lattice none 1.0\nfix 2 all deform 1 xy vel $(0.2*ly) remap v\n", "pxy"),
        ("fix 2 all deform 1 xy final $(0.2*ly*40) remap v units box\n", "xy pxy"),
    ],
)
def test_the_rate_is_read(shear, columns):
    found = sl.viscosity(lammps(GAS + BATH + FLOW + shear + record(columns)))
    assert (found.facts["shear_rate"].value, set_up(found)) == (pytest.approx(0.2), "passed")


def test_each_piece_of_a_run_has_the_whole_displacement():
    shear = "fix 2 all deform 1 xy delta $(2*ly) remap v units box\n"
    pieces = record("xy pxy", steps='5000 every 2000 "print piece"')
    log = lammps(GAS + BATH + FLOW + shear + pieces)
    # The column of the tilt would fail the set-up if it showed another rate.
    for block, rate in (("1-2", 0.2), (3, 0.4)):
        found = sl.viscosity(log, block=block)
        assert (found.facts["shear_rate"].value, set_up(found)) == (pytest.approx(rate), "passed")


def test_its_own_messages_are_no_commands():
    balanced = "balance 1.0 shift x 10 1.0\n  write_data a.data\n"
    log = lammps("package omp 1\nsuffix omp\n" + GAS + balanced + NVT + record(steps=500))
    assert set_up(sl.viscosity(log)) == "passed"


def test_a_rate_that_cannot_be_told_is_not_taken_for_rest():
    shear = "variable v equal 1.6\nvariable x equal v_v*time\n"
    shear += "fix 2 all deform 1 xy variable v_x v_v remap v\n"
    with pytest.raises(ValueError, match="the rate cannot be told"):
        sl.viscosity(lammps(GAS + BATH + shear + record(steps=500)))


def test_a_renamed_log_passes_only_if_it_holds_the_whole_set_up():
    lammps("log whole\n" + GAS + NVT + record(steps=500) + "log rest\n" + record(steps=500))
    assert set_up(sl.viscosity("whole")) == "passed"
    assert set_up(sl.viscosity("rest", dt=0.05, volume=540, temperature=1)) == "not checked"


def test_correlations_are_read_under_any_titles():
    fix = "all ave/correlate 5 100 2000 c_thermo_press[4] c_thermo_press[5] file"
    titled = f'fix 3 {fix} titled title1 "# stress ACF" title3 "# i lag n xy xz"\n'
    lammps(GAS + NVT + f"fix 2 {fix} plain\n" + titled + "run 8000\n")
    state = {"dt": 0.025, "units": "lj", "volume": 540, "temperature": 1}
    assert len({sl.viscosity(x, **state).viscosity.value for x in ("plain", "titled")}) == 1


ARGON = """units {0}
lattice fcc $(5.8*{1})
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
mass 1 $(39.948*{2})
pair_style lj/cut $(8.5*{1})
pair_coeff 1 1 $(0.238*{3}) $(3.405*{1})
neighbor $(2*{1}) bin
timestep $(10*{4})
velocity all create 200 1
fix 1 all nvt temp 120 120 $(1000*{4})
thermo_style custom step temp vol pxy
thermo 5
run 600
"""


@pytest.mark.parametrize(
    "units",
    [
        ("si", 1e-10, 1.66053907e-27, 6.9476955e-21, 1e-15),
        ("cgs", 1e-8, 1.66053907e-24, 6.9476955e-14, 1e-15),
        ("nano", 0.1, 1.66053907e-6, 6.9476955, 1e-6),
    ],
    ids=lambda units: units[0],
)
def test_one_trajectory_has_one_modulus_in_any_units(units):
    real, other = (sl.moduli(lammps(ARGON.format(*x))) for x in (("real", 1, 1, 1, 1), units))
    assert other.relaxation.value[0] == pytest.approx(real.relaxation.value[0], rel=0.02)


WATER = """units real
atom_style full
lattice sc 3.1
region box block 0 5 0 5 0 5
create_box 2 box bond/types 1 angle/types 1 extra/bond/per/atom 2 extra/angle/per/atom 1 &
    extra/special/per/atom 2
molecule water water.txt
create_atoms 0 box mol water 1
mass 1 15.9994
mass 2 1.008
pair_style lj/cut/coul/long 7
pair_coeff 1 1 0.1553 3.166
pair_coeff * 2 0 1
bond_style zero
bond_coeff 1 1.0
angle_style zero
angle_coeff 1 109.47
kspace_style pppm 1e-3
fix stiff all shake 1e-4 20 0 b 1 a 1
velocity all create 300 1 mom yes
timestep 2
fix melt all nvt temp 300 300 20
run 300
unfix melt
"""
MOLECULE = """SPC/E water

3 atoms
2 bonds
1 angles

Coords\n\n1 0 0 0\n2 0.8165 0.5774 0\n3 -0.8165 0.5774 0\n
Types\n\n1 1\n2 2\n3 2\n
Charges\n\n1 -0.8476\n2 0.4238\n3 0.4238\n
Bonds\n\n1 1 1 2\n2 1 1 3\n
Angles\n\n1 1 2 1 3
"""
MELT = """units lj
atom_style bond
lattice sc 0.85
region box block 0 6 0 6 0 6
create_box 1 box bond/types 1 extra/bond/per/atom 2 extra/special/per/atom 8
create_atoms 1 box
mass 1 1
pair_style lj/cut 1.122462
pair_coeff 1 1 1 1
bond_style fene
bond_coeff 1 30 1.5 1 1
special_bonds fene
variable i loop 215
label link
    if "$(v_i%6) > 0" then "create_bonds single/bond 1 $i $(v_i+1)"
    next i
    jump SELF link
velocity all create 1 1 mom yes
timestep 0.005
fix melt all nvt temp 1 1 0.1
run 2000
unfix melt
print "the melt is ready"
"""
METAL = """units metal
lattice fcc 3.8
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
pair_style eam
pair_coeff 1 1 {}
minimize 0 0 1 1
velocity all create 5000 1 mom yes
timestep 0.004
fix melt all nvt temp 4000 1800 0.1
run 1500
unfix melt
"""


@pytest.mark.parametrize(
    ("fluid", "temperature", "rate", "steps"),
    [(WATER, 300, 3e-4, 6000), (MELT, 1, 0.2, 30_000), (METAL, 1800, 0.3, 20_000)],
    ids=["water", "melt", "metal"],
)
def test_sound_logs_of_real_fluids_stay_trusted(fluid, temperature, rate, steps):
    Path("water.txt").write_text(MOLECULE)
    fluid = fluid.format(files("lammps") / "share/lammps/potentials/Cu_u3.eam")
    solver = "kspace_style pppm 1e-3\n" * ("kspace" in fluid)
    snippet = UNDER_SHEAR.replace("triclinic\n", f"triclinic\n{solver}")
    found = sl.viscosity(lammps(fluid + snippet, T=temperature, rate=rate, steps=steps))
    assert set_up(found) == "passed"
    # So short a run may hold too few blocks for its error, which is no fault of its set-up.
    assert {x.name for x in found.findings if x.is_doubt} <= {"too_short"}
    assert set_up(sl.viscosity(lammps(fluid + AT_REST, T=temperature, steps=500))) == "passed"


def gromacs(*stages):
    """Each stage is some settings, which outrank the manual's."""
    side, cells = 2.1915, 6  # nm; argon at the reduced density 0.81
    grid = (np.indices([cells] * 3).reshape(3, -1).T + 0.5) * side / cells
    atoms = [f"{k:5}AR      AR{k:5}{x:8.3f}{y:8.3f}{z:8.3f}" for k, (x, y, z) in enumerate(grid, 1)]
    Path("conf.gro").write_text("\n".join(["argon", "216", *atoms, f"{side} {side} {side}\n"]))
    Path("topol.top").write_text(
        "[ defaults ]\n1 2\n[ atomtypes ]\nAR 39.948 0 A 0.3405 0.996\n[ moleculetype ]\nAR 1\n"
        "[ atoms ]\n1 AR 1 AR AR 1 0\n[ system ]\nargon\n[ molecules ]\nAR 216\n"
    )
    settings = re.search(r"```mdp\n(.*?)```", MANUAL, re.DOTALL)[1]
    settings += "dt = 0.01\nref-t = 120\nrvdw = 0.85\nrcoulomb = 0.85\n"
    for count, own in enumerate(["nsteps = 3000\ngen-vel = yes\ngen-seed = 1", *stages]):
        lines = {x.split()[0]: x for x in f"{settings}ld-seed = 1\n{own}".splitlines()}
        Path("grompp.mdp").write_text("\n".join(lines.values()) + "\n")
        start = "confout" if count else "conf"
        for command in (f"grompp -c {start}.gro", "mdrun -nt 1 -pin off"):
            result = subprocess.run(["gmx", *command.split()], capture_output=True, text=True)
            assert result.returncode == 0, result.stderr[-3000:]
    return "ener.edr"


@pytest.mark.parametrize(
    ("settings", "has_friction"),
    [
        ("integrator = sd", True),
        ("integrator = md-vv\ntcoupl = andersen-massive\nnstcomm = 5", True),
        ("tcoupl = no", False),
    ],
)
def test_friction_in_gromacs_is_a_doubt(settings, has_friction):
    found = sl.viscosity(gromacs(f"{settings}\npcoupl = no\nnsteps = 5000"), volume=10.525)
    assert ("friction" in " ".join(found.doubts)) == has_friction


def test_the_manuals_settings_for_gromacs_are_trusted_with_no_option():
    found = sl.viscosity(gromacs("nsteps = 100000"))
    assert found.doubts == []
    # Lennard-Jones has η = 2.1(1) at this state, and argon's unit is 0.0903 mPa s.
    assert_close(found.viscosity - Estimate.independent(0.19, 0.01), 0)
