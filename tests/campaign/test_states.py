"""`flow` over several states, at a pressure and in physical units."""

import logging
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import shear_langevin as sl
from shear_langevin.campaign.tail import tail_of
from shear_langevin.model.options.simulating import FluidOptions
from shear_langevin.readers.setup import formulas
from shear_langevin.running import md_job
from shear_langevin.running.start import set_up

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

SMALL = {"particles": 64, "rates": 1, "error": 0.05}
ARGON = {"potential": "lj", "sigma": 0.3405, "epsilon": 119.8, "mass": 39.948}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def planned(text, encoding="utf-8", **options):
    Path("states.csv").write_bytes(text.encode(encoding))
    return sl.flow(states="states.csv", dry_run=True, **options)


def read(*arguments, **options):
    """The states in reduced units."""
    return planned(*arguments, **options)._states


def viscosities(table):
    return [x.viscosity and x.viscosity.value for curve in table for x in curve.rates]


def test_rows_are_independent_of_their_order_their_neighbours_and_their_labels(monkeypatch):
    rows = ["=a,0.7,12", "b,0.6,9", "too dense,50,12", "typo,O.7,12"]
    Path("a.csv").write_text("\n".join(["name,density,n", *rows]))
    asked = SMALL | {"potential": "r^-n", "states": "a.csv", "output": "out"}
    table = sl.flow(**asked)
    alone = sl.flow(**SMALL, potential="r^-9", density=0.6)[1].viscosity.value
    assert viscosities(table)[1:] == [alone, None, None]
    assert "must be a number" in table[3].doubts[0]
    content = table.to_dict()["states"][1]
    assert (content["name"], content["n"], content["rates"][0]["density"]["value"]) == ("b", 9, 0.6)
    frame = pd.read_csv("out/flow.csv")
    assert list(frame.name) == ["'=a", "b", "too dense", "typo"]
    assert list(frame.trusted) == [True, True, False, False]
    assert Path("out/flow.png").stat().st_size

    before = viscosities(table)
    monkeypatch.setattr(md_job, "record", None)
    Path("a.csv").write_text("n;density\n9;0,6\n12;0,7\n9;0,6\n")
    assert viscosities(sl.flow(**asked)) == [before[1], before[0], before[1]]


def test_unreadable_row_is_named_beforehand_and_gets_no_defaults(caplog):
    with caplog.at_level(logging.INFO, "shear_langevin"):
        found = planned("density,temperature\n0.7,1.5\n0.6,NA", potential="r**-12")
    assert "1 of 2 states cannot be run; in row 2, the temperature must be" in caplog.text
    models = found.makings[["potential", "temperature"]]
    assert models.iloc[0].tolist() == ["r**-12", 1.5]
    assert models.iloc[1].isna().all()


def test_large_table_is_planned_without_a_run(caplog):
    rows = (f"{0.1 + k / 10**4},{1 + k % 7}" for k in range(2000))
    Path("a.csv").write_text("\n".join(["density,temperature", *rows]))
    with caplog.at_level(logging.INFO, "shear_langevin"):
        assert len(sl.flow(states="a.csv", dry_run=True, output="out")) == 2000
    assert "2,000 of 2,000 states are to be run" in caplog.text
    assert not Path("out").exists()


@pytest.mark.slow
def test_short_states_share_one_job_and_give_the_local_numbers(caplog):
    asked = SMALL | {"density": [0.6, 0.7], "temperature": [1, 2]}
    with caplog.at_level(logging.INFO, "shear_langevin"):
        found = sl.flow(**asked, profile="default", output="out")
    assert "Running 2 jobs" in caplog.text  # the second is the target, which runs nothing
    assert viscosities(found) == viscosities(sl.flow(**asked))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Density,Temperature\r\n0.5,1.5\r\n\r\n0.75,2\r\n", "utf-8-sig"),
        ("My states, by density\ndensity\ttemperature\n0,5\t1,5\n0,75\t2\n", "utf-16"),
        ("# density temperature\n0.5  1.5\n# next\n0.75 2", "latin-1"),
        ('"density";"temperature";\n0,5;1,5;\n;;\n0,75;2;\n', "utf-8"),
        ("rho, T, eta\n0.5, 1.5, 1.26\n0.75, 2, 0.69\n", "utf-8"),
        ("sample,T_star,ρ*\n#1,1.5,0.5\n# old,1,1\n#2,2,0.75\n", "utf-8"),
        ("#,kT,number density\n1,1.5,0.5\n2,2,0.75\n", "utf-8"),
        ("density,temp\n0.5,1.5\ndensity,temp\n0.75,2\n", "utf-8"),
        ("density;temperature;P\n0.5;1.500;3\n0.75;2.000;4\n", "utf-8"),
    ],
)
def test_table_is_read_as_people_save_it(text, encoding):
    found = [(x.options.density, x.options.temperature, x.fault) for x in read(text, encoding)]
    assert found == [(0.5, 1.5, ""), (0.75, 2, "")]


MIXTURE = {"potential": "{fractions: [0.5, 0.5], masses: [1, 3]}"}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("density,theta\n0.5,2", {}, "'theta' may be meant for the temperature"),
        ("T,Druck [bar]\n1,2", {}, "may be meant for the pressure"),
        ("T,rho,omega\n1,0.5,2", {}, "may be meant for the frequency"),
        ("density,sample temperature\n0.5,2", {}, "meant for the temperature"),
        ("T,packing\n2,0.4", {}, "meant for the density"),
        ("rho,T,box size\n0.5,2,500", {}, "meant for the particles"),
        ("rho,T,model\n0.5,2,lj", {}, "meant for the potential"),
        ('fractions,density\n"[0.1, 0.9]",0.7', MIXTURE, "meant for the mixture"),
        ("x_B,density,T\n0.1,0.7,1", MIXTURE, "meant for the mixture"),
        ("rho,T,P\n0.5,2,3", {}, "both fix the state"),
        ("density,T,shear rate (1/s)\n0.5,1,2", {}, "option of all rows"),
        ("pressure (bar)\n5", {}, "needs --sigma"),
        ("pressure (furlong),T\n5,300", ARGON, "cannot be in 'furlong'"),
        ("density,temperature,sigma\n0.7,1.0,1.0", {"potential": "lj"}, "epsilon is missing"),
        ("density\n0.5\n0.6", {"potential": "lost.txt"}, "neither a file"),
        ("density\n0.5\n0.6", {"particles": 4}, "box is too small"),
        ("density\n0.5\n0.6", {"rates": 1, "dt": 0.5}, "strain per step"),
        ("temperature;pressure (bar)\n300,5;1.000", ARGON, "decimals or thousands"),
        ("density\tN\n0.5\t1,000", {}, "decimals or thousands"),
        ("density,temperature\n0,5,1,5", {}, "line 2 .* has 4 fields"),
        ("density,T\n0.5,1\nT,density\n2,0.6", {}, "change at line 3"),
        ("pressure,temperature\nbar,K\n5,300", ARGON, "If it gives units"),
        ("0.5,1\n0.6,1", {}, "no header"),
        ("density\n0.5", {"potential": "mie(n, 6)"}, "has no such column"),
        ("density,N\n0.5,12", {"potential": "mie(n, 6)"}, "formula's n or the particles"),
        ("density\n0.5", {"density": [0.1, 0.2]}, "cannot be a list"),
    ],
)
def test_mistake_of_the_whole_table_is_one_error_before_any_work(text, options, message):
    Path("states.csv").write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        sl.flow(states="states.csv", output="out", **options)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "text",
    [
        "pressure (bar),temperature [°C]\n50,26.85",
        "T (K),p [bar]\n300,50",
        "T/°C,P_MPa\n26.85,5",
        "temperature in K;Pressure / kPa\n300;5000",
        "T [K]  p [atm]\n300 49.34616",
        "T,P\n300 K,50bar",
        "T*,p*\n2.504174,0.1193363",
    ],
)
def test_columns_may_state_their_units(text):
    (state,) = read(text, **ARGON)
    # For argon, ε/σ³ is 41.898 MPa.
    known = 5 / 41.898, 300 / 119.8
    assert (state.pressure, state.options.temperature) == pytest.approx(known, rel=1e-4)


@pytest.mark.parametrize(
    "column", ["density / (kg/m3),1344", "rho (g/cm³),1.344", "density_mol_L,33.644", "ρ*,0.8"]
)
def test_density_size_and_cutoff_have_their_usual_spellings(column):
    name, value = column.split(",")
    (state,) = read(f"T,{name},N,rc (nm)\n100,{value},500,1.0215", **ARGON)
    options = state.options
    assert (options.density, options.particles, options.cutoff) == pytest.approx(
        (0.8, 500, 3), 1e-3
    )


def test_column_in_capitals_gives_the_formulas_constant():
    assert read("density,A\n0.5,3", potential="a/r^12")[0].options.potential == "3/r^12"


def test_labels_stay_as_they_were_written():
    table = planned("batch,id,density\n1.10,1,0.5\n1.1,2,0.6\n2E3,3,0.7\n-1.50,4,0.7")
    assert [x["batch"] for x in table.to_dict()["states"]] == ["1.10", "1.1", "2E3", "-1.50"]
    table.write_csv(Path("flow.csv"))
    assert Path("flow.csv").read_text().splitlines()[4].startswith("-1.50,4,")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"potential": None}, "need a --potential"),
        ({"cutoff": 1.2}, "1.2nm or 1.2sigma"),
        ({"cutoff": 12}, "can hardly be meant"),
        ({"epsilon": 0.996}, "0.996kJ/mol"),
        ({"sigma": 3.405}, "3.405A"),
        ({"mass": 0.039948}, "can hardly be meant"),
        ({"epsilon": "1 nm"}, "cannot be in"),
    ],
)
def test_physical_state_that_can_hardly_be_meant_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        sl.flow(**ARGON | given, temperature=100, density=1340)


def test_options_take_units_and_the_reduced_state_is_printed():
    written = {"sigma": "3.405A", "epsilon": "0.99607kJ/mol", "mass": "6.6335e-26kg"}
    state = {"cutoff": "1.0215nm", "temperature": "-153.35°C", "density": "1.344g/cm3"}
    found = sl.flow(**ARGON | written | state, dry_run=True)
    assert "T = 1, density = 0.7998, cut-off = 3 σ" in str(found)


def test_mie_has_a_well_of_depth_one():
    r = np.linspace(0.9, 3, 20_000)
    np.testing.assert_allclose(formulas.parse("mie(12, 6)")(r), 4 * (r**-12 - r**-6), atol=1e-12)
    assert formulas.parse("mie(20, 7)")(r).min() == pytest.approx(-1)
    with pytest.raises(ValueError, match="n > m"):
        formulas.parse("mie(r, 6)")


def tail(**given):
    options = FluidOptions(density=0.5, **given)
    return tail_of(options, set_up(options, 1, None)[0])


def test_tail_is_the_closed_form_of_lennard_jones():
    energy = 8 / 3 * math.pi * 0.5 * (2.5**-9 / 3 - 2.5**-3)
    pressure = 16 / 3 * math.pi * 0.25 * (2 / 3 * 2.5**-9 - 2.5**-3)
    for found in (tail(potential="lj", shift="plain"), tail(potential="mie(12,6)", cutoff=2.5)):
        assert (found.energy, found.pressure) == pytest.approx((energy, pressure), rel=1e-4)
    assert tail() is tail(potential="r**-3", cutoff=2) is None


@pytest.mark.slow
def test_density_and_viscosity_at_a_given_pressure_under_shear():
    point = sl.flow(temperature=0.722, particles=500, pressure=6.4, rates=0.5)[0.5]
    assert point.trusted
    # From long runs at two densities.
    for found, known, error in ((point.density, 0.8353, 0.0003), (point.viscosity, 1.909, 0.006)):
        assert abs(found.value - known) < 4 * math.hypot(found.error, error)


def test_physical_result_is_the_reduced_one_in_other_units():
    # The units of argon are 1680 kg/m³, 463.7/ns and 0.09035 mPa s.
    state = {"potential": "wca", "temperature": 119.8, "density": 1344, "rates": 4.637e11}
    curve = sl.flow(**SMALL | ARGON | state, output="out")
    found, known = curve.rates[0].viscosity, sl.flow(**SMALL)[1].viscosity
    assert abs(found.value / 0.09035 - known.value) < 4 * math.sqrt(2) * known.error
    assert pd.read_csv("out/flow.csv")["density (kg/m³)"][0] == pytest.approx(1344)
    assert curve.to_dict()["units"]["viscosity"] == "mPa s"
