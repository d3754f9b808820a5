"""A viscosity's column, units and state: each is known, or doubted, or refused."""

from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
from synthetic import autoregressive

from analysis import Series, spectral_integral
from shear_langevin import read_series
from shear_langevin.model import units

X, Y, Z = (autoregressive(10, 40_000, seed) for seed in (1, 2, 3))
ROW, ONE = np.arange(len(X)), np.ones(len(X))
VT = "--volume 30000 --temperature 300"
# In mPa s, for a spread of 200 bar and a correlation time of 20 fs.
IN_BAR = 1e3 * 3e-26 * 2e7**2 * 2e-14 / (1.380649e-23 * 300)
IN_ATM = IN_BAR * 1.01325**2

REAL, METAL = (
    f"LAMMPS (2 Aug 2023)\nunits {x}\n" for x in ("real\ntimestep 1", "metal\ntimestep 0.002")
)
START = "Per MPI rank memory allocation (min/avg/max) = 3 | 3 | 3 Mbytes\n"
END = "Loop time of 1 on 1 procs for 1 steps with 100 atoms\n"
PER_ATOM = "compute a all stress/atom NULL\ncompute s all reduce sum c_a[*]\n"


def table(first, *others, mark=" "):
    rows = zip(first, *others, strict=False)
    return "".join(mark.join([f"{x:.8g}", *(f"{y:.6g}" for y in rest)]) + "\n" for x, *rest in rows)


def run(header, *columns):
    return START + header + "\n" + table(*columns) + END


def write(text, name="data"):
    Path(name).write_text(text, encoding="utf-8")


def assert_right(result, truth):
    assert (result["trusted"], result["doubts"], result["unit"]) == (True, [], "mPa s")
    assert abs(result["viscosity"]["value"] - truth) < 3 * result["viscosity"]["error"]
    # Units are exact, so the cross-check must scale exactly with this one sample's own integral.
    assert result["einstein_helfand"]["value"] / truth == pytest.approx(helfand_ratio(), rel=2e-3)


@cache
def helfand_ratio():
    return spectral_integral(Series(X)).helfand.value / 10


def assert_doubted(result, reason):
    assert result["trusted"] is False
    assert reason in " ".join(result["doubts"])


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("time,Pxy/kbar", (0.002 * ROW, 0.2 * X), VT),
        ("time ps,Pxy GPa", (0.002 * ROW, 0.02 * X), VT),
        ("t/fs,shear stress (eV/Å³)", (2 * ROW, X * 2e7 / 1.602176634e11), VT),
        (
            "# Step | Time [fs] | T [K] | Pxy [GPa]",
            (ROW, 2 * ROW, 300 * ONE, 0.02 * X),
            "--volume 3e4",
        ),
        ("# Time (ps) Shear stress (MPa)", (0.002 * ROW, 20 * X), VT),
        ("#  Step   Time [fs]   xx [bar]   xy [bar]", (ROW, 2 * ROW, Y, 200 * X), VT),
        (
            "# col 1: T K\n# col 2: Pxx GPa\n# col 3: Pxy GPa",
            (300 * ONE, Y, 0.02 * X),
            "--volume 3e4 --dt 0.002",
        ),
        (
            "Time[ps] T[K] ----- stress [GPa] -----",
            (0.002 * ROW, 300 * ONE, Y, Y, Y, Y, Z, 0.02 * X),
            "--volume 3e4",
        ),
        ("time Pxy V(nm^3)", (0.002 * ROW, 200 * X, 30 * ONE), "--temperature 300"),
        ("time Pxy", (0.002 * ROW, 0.02 * X), VT + " --stress-unit GPa"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_units_in_headers_are_used(ask, header, columns, options):
    write(header + "\n" + table(*columns, mark="," if "," in header else " "))
    assert_right(ask(f"viscosity data --units metal {options}"), IN_BAR)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("time,Pxy (furlongs)", "--units metal", "not a known unit of pressure"),
        ("time,Pxy/furlongs", "--units lj", "not a known unit of pressure"),
        ("time,Pxy (bar)", "--units lj", "physical units"),
        ("time (ps),Pxy", "--units lj", "physical units"),
        ("time,Pxy (bar)", "--units metal --stress-unit GPa", "contradicts"),
        ("time,Pxy (kJ/mol)", "--units metal --column 2", "not a pressure"),
        ("time,Temp", "--units metal --column 2", "not a pressure"),
        ('@ yaxis label "(kJ/mol)"\n@ s0 legend "Vir-XY"', "--column Vir-XY", "not a pressure"),
    ],
)
def test_units_that_cannot_be_used_are_refused(ask, header, options, message):
    write(header + "\n" + table(ROW[:500], X, mark="," if "," in header else " "))
    with pytest.raises(ValueError, match=message):
        ask(f"viscosity data {options} {VT}")


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        ("time Pxy\n" + table(ROW, X), "", "taken as reduced"),
        ("# All pressures are in GPa\ntime Pxy\n" + table(ROW, X), "--units metal", "mentions GPa"),
        (table(ROW, Y, 0.02 * X), "--units metal --column 3 --dt 0.002", "--stress-unit"),
        ("# TimeStep v_pxy\n" + table(ROW, 200 * X), "--units real --dt 2", "how v_pxy is defined"),
        ("time Pxy\n" + table(ROW, 200 * X), "--units real --dt 2", "overrides the file's"),
        ("time Pxx\n" + table(ROW, 200 * X), "--units real --column Pxx", "normal stress"),
    ],
    ids=lambda item: item[:25],
)
def test_guesses_are_doubts(ask, text, options, reason):
    write(text)
    assert_doubted(ask(f"viscosity data {options} {VT}"), reason)


@pytest.mark.parametrize(
    ("unit", "kind", "size"),
    [
        ("10+5 Pa", "pressure", 1e5),
        ("10⁵ Pa", "pressure", 1e5),
        ("kJ mol-1 nm-3", "pressure", 1e30 / 6.02214076e23),
        ("kJ/(mol nm^3)", "pressure", 1e30 / 6.02214076e23),
        ("eV/Ang**3", "pressure", 1.602176634e11),
        ("eV Å⁻³", "pressure", 1.602176634e11),
        ("kg m-1 s-2", "pressure", 1),
        ("10-12 s", "time", 1e-12),
        ("µs", "time", 1e-6),
        ("nm+3", "volume", 1e-27),
    ],
)
def test_spellings_of_units(unit, kind, size):
    assert units.in_si(unit, kind) == pytest.approx(size, rel=1e-9, abs=0)


def test_h5md_units_temperature_and_box(ask):
    with h5py.File("data", "w") as file:
        file.create_group("h5md")
        file.create_dataset("particles/all/box/edges", data=[3.0, 5.0, 2.0]).attrs["unit"] = "nm"
        for name, values, unit in (
            ("pressure_xy", 200 * X, "10+5 Pa"),
            ("temperature", 300 * ONE, "K"),
        ):
            entry = file.create_group(f"observables/{name}")
            entry["step"], entry["time"], entry["value"] = ROW, 0.002 * ROW, values
            entry["value"].attrs["unit"], entry["time"].attrs["unit"] = np.bytes_(unit), "10-12 s"
    assert_right(ask("viscosity data"), IN_BAR)
    assert_right(ask(f"viscosity data --units metal {VT}"), IN_BAR)

    for options in ({}, {"locking": False}, {"mode": "r+"}):
        series = read_series("data")
        with h5py.File("data", **options) as own:
            assert own["observables/pressure_xy/value"][5] == series.replicas[0][5:6] == 200 * X[5]
            assert read_series("data").samples == len(X)


def test_log_that_defines_its_column_as_no_pressure(ask):
    write(REAL + PER_ATOM + run("Step c_s[4]", 2 * ROW, -6e6 * X))
    for options in ("", "--column c_s[4]", "--column c_s[4] --stress-unit atm"):
        with pytest.raises(ValueError, match=r"not a pressure.*stress × volume"):
            ask(f"viscosity data {VT} {options}")
    for definition, name in (("compute U all dpd", "c_U[4]"), ("variable pxy equal temp", "v_pxy")):
        write(REAL + definition + "\n" + run(f"Step {name}", ROW[:99], X))
        with pytest.raises(ValueError, match="no column is named or defined as a shear stress"):
            ask("stats data")


@pytest.mark.parametrize(
    ("commands", "name"),
    [
        (PER_ATOM + "variable s equal -c_s[4]/(lx*ly*lz)\n", "v_s"),
        (
            "compute q all pressure thermo_temp\nvariable a equal c_q[4]\nvariable pxy equal v_a\n",
            "v_pxy",
        ),
        ("thermo_style custom step pxy\nthermo_modify colname pxy Shear\n", "Shear"),
        ("", "c_thermo_press[4]"),
    ],
)
def test_log_that_defines_its_column_as_the_pressure(ask, commands, name):
    write(REAL + commands + run(f"Step {name}", 2 * ROW, 200 * X))
    assert_right(ask(f"viscosity data {VT}"), IN_ATM)


@pytest.mark.parametrize(
    ("commands", "name"),
    [
        ("variable pxy equal pxy*0.0001\n", "v_pxy"),
        ("variable k index 1e4\nvariable pxy equal pxy/v_k\n", "v_pxy"),
        ("variable pxy equal v_pxy\n", "v_pxy"),
        ("", "c_unseen[4]"),
    ],
)
def test_rescaled_or_unseen_column_is_doubted_until_its_unit_is_given(ask, commands, name):
    write(METAL + commands + run(f"Step {name}", ROW, 0.02 * X))
    assert_doubted(ask(f"viscosity data {VT}"), "--stress-unit")
    assert_doubted(ask("viscosity data --shear-rate 1"), "--stress-unit")
    assert_right(ask(f"viscosity data {VT} --stress-unit GPa"), IN_BAR)


@pytest.mark.parametrize(
    ("commands", "reason"),
    [
        ("variable pxy equal (pxy+pxz+pyz)/3\n", "mixes components"),
        ("compute q all pressure NULL virial\nvariable pxy equal c_q[4]\n", "only a part"),
    ],
)
def test_no_unit_mends_a_column_that_is_not_the_whole_stress(ask, commands, reason):
    write(REAL + commands + run("Step v_pxy", ROW[:3000], 200 * X))
    assert_doubted(ask(f"viscosity data {VT} --column v_pxy --stress-unit atm"), reason)


def test_state_comes_from_the_log_and_may_not_be_contradicted(ask):
    write(REAL + run("Step Temp Volume Pxy", 2 * ROW, 300 + Y, 3e4 * ONE, 200 * X))
    assert_right(result := ask("viscosity data"), IN_ATM)
    assert {result["facts"][x]["origin"] for x in ("volume", "temperature", "dt", "units")} == {
        "file"
    }
    for option in ("--volume 30", "--temperature 330", "--units metal", "--stress-unit bar"):
        with pytest.raises(ValueError, match="contradicts"):
            ask(f"viscosity data {option}")

    box = "Created orthogonal box = (0 0 0) to (30 50 20)\nfix 1 all nvt temp 300 300 100\n"
    write(REAL + box + run("Step Pxy", 2 * ROW, 200 * X))
    assert_right(ask("viscosity data"), IN_ATM)
    write(REAL + box.replace("nvt", "npt") + run("Step Pxy", 2 * ROW, 200 * X))
    with pytest.raises(ValueError, match="needs --volume,"):
        ask("viscosity data")
    write(REAL + "fix 2 all deform 1 xy erate 1e-5 remap v\n" + run("Step Pxy", ROW, X - 100))
    assert ask("viscosity data")["viscosity"]["value"] == pytest.approx(1.01325, rel=0.01)


def test_units_belong_to_a_block(ask):
    other = "clear\nunits lj\ntimestep 0.005\n" + run("Step Temp", ROW[:5], ONE)
    write(REAL + run("Step Pxy", 2 * ROW, 200 * X) + other)
    assert_right(ask(f"viscosity data {VT}"), IN_ATM)


@pytest.mark.parametrize(
    ("commands", "dt"),
    [
        ("echo screen\n", None),
        ("log none\n", None),
        ("echo none\ntimestep 4\n", 4),
        ("clear\n", None),
        ("minimize 0 0 99 99\n", None),
        ("  Time step     : 1\n  Time steps    : 1:0.5 2:2\n", 2),
    ],
)
def test_time_step_belongs_to_a_block(ask, commands, dt):
    write(REAL + run("Step Temp", ROW[:5], ONE) + commands + run("Step Pxy", ROW[:99], X))
    assert ask("stats data")["dt"] == dt


def test_run_without_set_up_is_a_block(ask):
    again = "run 98 pre no\n  Pxy  Step \n" + table(X[98:], ROW[98:197]) + END
    write(REAL + run("Pxy Step", X, ROW[:99]) + again)
    assert ask("stats data --block all")["mean"]["value"] == pytest.approx(X[:197].mean(), abs=1e-6)


def test_blocks_by_range(ask):
    # Runs of 103 steps end off the stride of 2.
    steps = [[a, *range(a + 2 - a % 2, a + 103, 2), a + 103] for a in range(0, 4120, 103)]
    write(REAL + "".join(run("Step Pxy", x, X[x]) for x in steps))
    for blocks, kept in (("all", X[:4121:2]), ("3-38", X[206:3915:2])):
        found = ask(f"stats data --block {blocks}")
        assert (found["samples"], found["dt"]) == (len(kept), 2)
        assert found["mean"]["value"] == pytest.approx(kept.mean(), abs=1e-6)
    with pytest.raises(ValueError, match="block 41 is not one"):
        ask("stats data --block 3-999999999")


AVERAGED = "# Time-averaged data for fix p\n"
LATE, SHORT = 999_000 + 5 * ROW[:2000], X[:2000]
VECTOR = AVERAGED + "# TimeStep Number-of-rows\n# Row c_thermo_press\n"


@pytest.mark.parametrize(
    "text",
    [
        AVERAGED + "# TimeStep v_time v_pxy\n" + table(LATE, LATE, X),
        AVERAGED + "# TimeStep v_T v_pxy\n" + table(LATE, 1 + Y, X),
        AVERAGED + "# TimeStep v_t v_pxy\n" + table(LATE, 1 + Y, X),
        AVERAGED + "# TimeStep v_pxy\n---\nkeywords: ['Step', 'v_pxy', ]\ndata:\n"
        + "".join(f"  - [{k}, {x}, ]\n" for k, x in enumerate(SHORT)) + "...\n",
        VECTOR + "".join(f"{k} 6\n1 1\n2 1\n3 1\n4 {x}\n5 0\n6 0\n" for k, x in enumerate(SHORT)),
        VECTOR + "---\nkeywords: ['c_thermo_press', ]\ndata:\n"
        + "".join(f"  {k}:\n" + "  - [1, ]\n" * 3 + f"  - [{x}, ]\n" for k, x in enumerate(SHORT)),
    ],
    ids=["rounded times", "T", "t", "YAML", "vector", "YAML vector"],
)  # fmt: skip
def test_files_of_fix_ave_time(ask, text):
    write(text)
    found = ask("stats data --dt 5")
    assert (found["samples"], found["dt"]) == (2000, 5)
    assert found["mean"]["value"] == pytest.approx(SHORT.mean(), abs=1e-6)
    assert "overrides" not in " ".join(found["warnings"])


def test_messages_name_the_real_cause(ask):
    write(table(X[:10_000]), "one")
    for values in (Y + 1, 3 * Y):
        write(table(values[:10_000]), "two")
        (said,) = ask("stats one two")["warnings"]
        assert "replicas that disagree" in said

    stress = np.append(200 * X[:20_000] - 100, -3e6)
    write(REAL + START + "Step Pxy\n" + table(10 * ROW, stress) + "ERROR: Lost atoms\n")
    assert_doubted(
        result := ask("viscosity data --shear-rate 1e-5"), "last row (line 20006) exploded"
    )
    assert result["viscosity"]["value"] == pytest.approx(-stress[:-1].mean() * 0.0101325, rel=1e-5)
    assert ask("viscosity data --shear-rate 1e-5 --stop 20000")["trusted"]
    write(table(stress))
    assert_doubted(ask("viscosity data --shear-rate 1 --units lj"), "exploded in its last row")
    write("# Step Time [fs] xy [bar]\n" + table(ROW[:6], ROW, X))
    with pytest.raises(ValueError, match="only 6 samples"):
        ask("stats data")
