"""A column is what its name and unit say, or unknown. A stress here gives 0.290 mPa s."""

from pathlib import Path

import numpy as np
import pytest
from synthetic import assert_close, autoregressive

import shear_langevin as sl

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

ROW = np.arange(20_000)
TIME, ONE = 0.02 * ROW, np.ones(len(ROW))  # ps
XY, XZ, YZ, A, B, C = (200 * autoregressive(5, len(ROW), seed) for seed in range(6))  # bar
KELVIN = 300 + A / 100
STATE = {"Temperature": KELVIN, "Volume": 30 * ONE}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(header, *columns, separator=" "):
    np.savetxt("data", np.c_[columns], "%.7g", separator, header=header, comments="")
    return "data"


def xvg(columns, head=""):
    legends = "".join(f'\n@ s{k} legend "{name}"' for k, name in enumerate(columns))
    return saved(f'{head}@    xaxis  label "Time (ps)"{legends}', TIME, *columns.values())


@pytest.fixture(scope="module")
def clean():
    return sl.viscosity(XY, dt=0.02, units="gromacs", volume=30, temperature=KELVIN.mean())


def test_the_clean_stress_has_its_viscosity(clean):
    assert_close(clean.viscosity, 0.290)


@pytest.mark.parametrize(
    ("temperature", "values"),
    [
        ("Temperature (°C)", KELVIN - 273.15),
        ("T [degC]", KELVIN - 273.15),
        ("Temp (°F)", 1.8 * KELVIN - 459.67),
        ("System temperature (kelvin)", KELVIN),
    ],
)
@pytest.mark.parametrize("volume", ["Box Volume (nm^3)", "cell_volume [nm3]"])
def test_state_columns_need_no_option_and_refuse_a_contradicting_one(
    clean, temperature, values, volume
):
    header = f"Time (ps),{temperature},{volume},Pxy (bar)"
    found = sl.viscosity(saved(header, TIME, values, 30 * ONE, XY, separator=","))
    assert found.viscosity.value == pytest.approx(clean.viscosity.value, rel=1e-5)
    for wrong in ({"temperature": 26.85}, {"volume": 30}):
        with pytest.raises(ValueError, match="contradicts"):
            sl.viscosity("data", units="metal", **wrong)


def test_described_columns_are_read_and_prose_is_no_header(clean):
    header = (
        "# column 1 --> step : Steps taken so far in this run.\n"
        "# column 2 --> time{picosecond} : Time since the start.\n"
        "# column 3 --> temperature{kelvin} : From the kinetic energy.\n"
        "# column 4 --> volume{angstrom3} : Size of the whole periodic cell.\n"
        "# cols. 5-10 --> stress_md{megapascal} : Six components."
    )
    saved(header, 10 * ROW, TIME, KELVIN, 3e4 * ONE, A, B, C, XY / 10, XZ, YZ)
    found = sl.viscosity("data", column=8, units="metal", stress_unit="MPa")
    assert found.viscosity.value == pytest.approx(clean.viscosity.value, rel=1e-5)

    saved("# time and volume of", TIME, KELVIN, KELVIN, XY)
    with pytest.raises(ValueError, match="needs --volume"):
        sl.viscosity("data", column=4, units="metal", dt=0.02, temperature=300)


@pytest.mark.parametrize(
    "title",
    [
        "# equilibrium volume test, water",
        "equilibrium volume test water",
        "# time series, liquid water",
        "# liquid volume shear stress",
        "# SPC/E water constant volume",
    ],
)
def test_title_with_a_word_for_each_column_is_no_header(clean, title):
    saved(title, 10 * ROW, KELVIN, 1.1 * ONE, XY)
    given = {"column": 4, "units": "metal", "dt": 0.02, "temperature": KELVIN.mean()}
    with pytest.raises(ValueError, match="needs --volume"):
        sl.viscosity("data", **given)
    found = sl.viscosity("data", volume=3e4, **given)
    assert (found.trusted, found.viscosity.value) == (True, pytest.approx(clean.viscosity.value))


@pytest.mark.parametrize(
    ("names", "column"),
    [("msd pxy", 5), ("msd mine", "mine"), ("press shear", 5), ("a s4", 5), ("msd mine(bar)", 5)],
)
def test_header_with_unknown_names_still_gives_the_state(clean, names, column):
    saved(f"# time temp volume {names}", TIME, KELVIN, 3e4 * ONE, A, XY)
    found = sl.viscosity("data", column=column, units="metal")
    assert found.viscosity.value == pytest.approx(clean.viscosity.value, rel=1e-5)


def test_unknown_columns_are_not_the_diagonal():
    header = "# Fix print output for fix f\ntime c_flux[1] c_flux[2] c_flux[3] pxy pxz pyz"
    saved(header, TIME, A / 200, B / 200, C / 200, XY, XZ, YZ)
    found = sl.viscosity("data", tensor=True, units="metal", volume=3e4, temperature=300)
    assert (found.details["components"], found.trusted) == (3, True)
    assert_close(found.viscosity, 0.290)


def test_tilt_of_gromacs_gives_the_rate():
    side = 30 ** (1 / 3)
    tilt = (0.05 * side * TIME + side / 2) % side - side / 2
    found = sl.viscosity(xvg(STATE | {"Box-YY": side * ONE, "Box-YX": tilt, "Pres-XY": XY - 145}))
    assert_close(found.viscosity, 0.290)
    with pytest.raises(ValueError, match=r"contradicts.*0\.05 per ps"):
        sl.viscosity("data", shear_rate=0.155)
    with pytest.raises(ValueError, match="the box's height is missing"):
        sl.viscosity(xvg(STATE | {"Box-YX": tilt, "Pres-XY": XY - 145}))


@pytest.mark.parametrize("name", ["Position Rest.", "2CosZ*Vel-X", "1/Viscosity", "COM Pull En."])
def test_columns_of_gromacs_show_a_driven_or_restrained_run(name):
    found = sl.viscosity(xvg(STATE | {name: 900 + A, "Pres-XY": XY}))
    assert name in " ".join(found.doubts)


@pytest.mark.parametrize(
    ("total", "others", "has_friction"),
    [
        (A + B, {"Vir-XX": C, "#Surf*SurfTen": C}, True),
        (A + B, {"Vir-XX": C, "#Surf*SurfTen": C, "Conserved En.": ONE}, False),
        (A + B, {"Vir-XX": C, "#Surf*SurfTen": C, "Lamb-System": ONE}, False),
        (B / 50 + ROW, {"Vir-XX": C, "#Surf*SurfTen": C}, False),
        (A + B, {}, False),
    ],
    ids=["sd", "v-rescale", "old Berendsen", "drifting NVE", "chosen terms"],
)
def test_friction_shows_in_the_terms_of_gromacs(total, others, has_friction):
    terms = STATE | {"Kinetic En.": 900 + A, "Total Energy": total, "Pres-XY": XY} | others
    found = sl.viscosity(xvg(terms))
    assert (found.trusted, "friction" in " ".join(found.doubts)) == (not has_friction, has_friction)


@pytest.mark.parametrize(("version", "is_sound"), [("2022.5-Debian", False), ("2024.2", True)])
def test_shear_needs_a_version_of_gromacs_that_makes_a_flow(version, is_sound):
    head, sheared = f"#   :-) GROMACS - gmx energy, {version} (-:\n", {"Pres-XY": XY - 145}
    assert sl.viscosity(xvg(sheared, head), shear_rate=0.05).trusted == is_sound
    xvg(sheared | {"Box-YY": ONE, "Box-YX": (0.05 * TIME + 0.5) % 1 - 0.5}, head)
    for found in (sl.viscosity("data"), sl.fit(driven="data", noise="gaussian", channels=1)):
        assert sum("before GROMACS 2024" in x for x in found.doubts) == (not is_sound)


@pytest.mark.parametrize(
    ("rows", "remedy"), [(slice(8000), {"skip": 8003}), (slice(15_000, None), {"stop": 14_999})]
)
def test_constant_stretch_is_named_with_what_to_leave_out(rows, remedy):
    stress = XY.copy()
    stress[rows] = 0
    saved("time(ps) Temperature(K) Volume(nm^3) Pxy(bar)", TIME, KELVIN, 30 * ONE, stress)
    (doubt,) = (x for x in sl.viscosity("data").doubts if "is constant" in x)
    ((option, row),) = remedy.items()
    named = int(doubt.rpartition(f"--{option} ")[2])
    assert named == pytest.approx(row, abs=5)
    assert "is constant" not in " ".join(sl.viscosity("data", **{option: named}).doubts)


def test_rows_too_far_apart_give_an_upper_bound_at_best():
    saved("time(ps) Pxy(bar)", TIME[::80], XY[::80])
    found = sl.viscosity("data", units="gromacs", volume=30, temperature=300)
    assert "an upper bound at best" in str(found).splitlines()[0]


@pytest.mark.parametrize(
    ("header", "lags"),
    [("time_ps sacf_xy", TIME[:80]), ("gamma=1;\nt sxy", np.geomspace(1e-3, 20, 80))],
)
def test_correlations_are_refused_as_such(header, lags):
    with pytest.raises(ValueError, match="holds correlations, and no series"):
        sl.moduli(saved(header, lags, np.exp(-lags)))


SHORT = {"steps": 200, "equilibration_steps": 100}
GRID = (np.indices((4, 4, 4)).reshape(3, -1).T + 0.5) * 1.1
ATOMS = "".join(f"0 {x:.3f} {y:.3f} {z:.3f}\n" for x, y, z in GRID)


def written(text):
    Path("file").write_bytes(text if isinstance(text, bytes) else text.encode())
    return "file"


@pytest.mark.parametrize(
    "text",
    [
        "potential: (1-r)^2\ncutoff: 1\nfractions: [0.5, 0.5]\n",
        "potential: LJ\nfractions: {A: 0.5, B: 0.5}\ncutoff: 2\n",
    ],
)
def test_mixture_runs(text):
    assert sl.md(potential=written(text), **SHORT).samples


def test_mixture_that_names_a_pair_twice_is_refused():
    sigma = "fractions: {A: 0.5, B: 0.5}\nsigma:\n  AA: 1\n  AB: 0.8\n  BB: 0.9\n"
    for again, message in (("AB", "a second time"), ("A-B", "a pair twice")):
        with pytest.raises(ValueError, match=message):
            sl.md(potential=written(f"{sigma}  {again}: 1.1\n"), **SHORT)


@pytest.mark.filterwarnings("error")
def test_table_whose_header_ends_in_u_has_no_flags_and_a_nan_is_named():
    r = np.linspace(0.7, 1.122462, 200)
    u = 4 * (r**-12 - r**-6) + 1
    assert not any("flagged" in x for x in sl.md(potential=saved("r u", r, u), **SHORT).warnings)
    u[57] = np.nan
    with pytest.raises(ValueError, match="line 59 holds NaN"):
        sl.md(potential=saved("r u", r, u), **SHORT)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("WCA\nN 341 R 0.8 2.5\n\n", "{k} {r:.3f} {u:.9g} {f:.9g}"),
        ("", "{r:.3f} {u:.9g}"),
        ("r, u\n", "{r:.3f}, {u:.9g}"),
        ("r;u;f\n", "{r:.3f};{u:.9g};{f:.9g}"),
    ],
    ids=["LAMMPS", "like thousands", "commas", "semicolons"],
)
def test_table_with_decimal_commas_is_the_same_potential(head, row):
    r = np.linspace(0.8, 2.5, 341)
    u, f = (r < 2 ** (1 / 6)) * np.array([4 * (r**-12 - r**-6) + 1, 48 * r**-13 - 24 * r**-7])
    text = head + "".join(row.format(k=k + 1, r=r[k], u=u[k], f=f[k]) + "\n" for k in range(341))
    points, commas = (
        sl.md(potential=written(x), **SHORT).parameters["potential_definition"]
        for x in (text, text.replace(".", ","))
    )
    assert commas == points


@pytest.mark.parametrize(
    "comment", ["columns:name,pos cell:4.4,4.4,4.4", "boxLengths=4.4,4.4,4.4 columns=type,x,y,z"]
)
def test_start_states_its_box_in_other_words(comment):
    run = sl.md(from_=written(f"64\n{comment}\n{ATOMS}"), **SHORT)
    assert run.parameters["volume"] == pytest.approx(4.4**3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'64\nLattice="4.4 4.4 4.4"\n{ATOMS}1\nProperties=bond:I:2\n1 2\n', "it lists bonds"),
        (f"64\ncell:4.4,4.4,4.4 columns:vx,vy,vz\n{ATOMS}", "must start with a name"),
        ((0x65DF65DF65DF65DF).to_bytes(8, "little") + bytes(248), "GSD.*--from reads"),
    ],
    ids=["bonds", "columns", "GSD"],
)
def test_start_is_refused_for_its_true_reason(text, message):
    with pytest.raises(ValueError, match=message):
        sl.md(from_=written(text), **SHORT)
