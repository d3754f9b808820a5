"""Formulas, mixtures of them, and tables at any scale."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
import reference_md
from scipy.integrate import cumulative_trapezoid

import shear_langevin as sl
from md_engine import KOB_ANDERSEN, Conditions, Parameters, State, advance, initial_state, measure
from shear_langevin.model.options.simulating import FluidOptions
from shear_langevin.model.spec import FluidSpec
from shear_langevin.readers.setup.formulas import parse
from shear_langevin.readers.setup.potentials import resolve
from shear_langevin.running.start import set_up
from shear_langevin.study.planning.plan import StudyPlan
from shear_langevin.study.settings.schema import validate

LJ = "4*(r^-12 - r^-6)"
SHORT = {"steps": 200, "equilibration_steps": 200}


def lj(r):
    return 4 * (r**-12.0 - r**-6.0)


def lj_force(r):
    return 48 / r**13 - 24 / r**7


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("exp(-2*r)/r", math.exp(-1.4) / 0.7),
        ("u(r) = -r^2 + 2^3^2 * 1e-3", -0.49 + 0.512),
        ("2*r^-2*pi", 2 * math.pi / 0.49),
        (
            "max(0, 1 − r)**2.5 + erfc(r) + log(r) + 1.5E+1",
            0.3**2.5 + math.erfc(0.7) + math.log(0.7) + 15,
        ),
        ("log10(r) + 12.5e0*abs(-r)", math.log10(0.7) + 8.75),
    ],
)
def test_formulas_are_arithmetic(text, expected):
    assert parse(text)(0.7) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("open('made', 'w') * r", "cannot hold"),
        ("(r).real * 2", "not arithmetic"),
        ("exit(r)", "no function exit"),
        ("exp(-2r)", "operator is missing"),
        ("exp(-kappa*r)", "in place of kappa"),
        ("exp(-r", "not a whole formula"),
        ("exp(r, r)", "takes 1"),
        ("0,5*r", "not arithmetic"),
        ("2*3", "must depend"),
        ("r*9**9**9", "finite energy"),
        ("-" * 900 + "r", "nested too deeply"),
        ("r+" * 600 + "r", "at most 1,000"),
        ("sqrt(r - 1)", "not a number below r = 1"),
        ("tables/r.txt", "neither a file"),
    ],
    ids=lambda item: item[:12],
)
def test_faulty_formulas_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        resolve(text, 2.5)


@pytest.mark.parametrize(
    ("function", "cutoff", "temperature", "density"),
    [(lj, 2.5, 1, 0.8), (lambda r: np.exp(-2 * r) / r, 4.5, 0.01, 0.2387)],
)
@pytest.mark.parametrize(
    ("sigma", "epsilon"), [(1, 1), (0.01, 100), (100, 0.01), (3, 1e-8), (1, 1e8)]
)
def test_a_table_is_as_good_at_any_scale(function, cutoff, temperature, density, sigma, epsilon):
    conditions = Conditions.of(epsilon * temperature, density / sigma**3)
    table = resolve(lambda r: epsilon * function(r / sigma), sigma * cutoff, None, conditions)
    r = np.linspace(table.inner, table.cutoff, len(table.slopes))[:-1] / sigma
    seen = function(r) < 50 * temperature
    exact = (function(r + 1e-6) - function(r - 1e-6))[seen] / 2e-6
    found = np.array(table.slopes[:-1])[seen] * sigma / epsilon
    np.testing.assert_allclose(found, exact, rtol=1e-5, atol=1e-6)
    assert table.error < 1e-5
    assert function(r[0]) > 100 * temperature


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_a_rough_table_is_refused_at_any_scale(tmp_path, scale):
    r = np.linspace(0.8, 2.5, 600)
    np.savetxt(tmp_path / "u.txt", np.c_[r, scale * lj(r).round(2)])
    with pytest.raises(ValueError, match="cannot be interpolated"):
        resolve(tmp_path / "u.txt", None, None, Conditions.of(scale, 0.8))


def test_tables_keep_the_names_under_which_runs_are_stored():
    for conditions in (Conditions(), Conditions.of(0.1, 1.1), Conditions.of(5, 0.3)):
        # Unlike a power, products round alike on every processor.
        table = resolve(lambda r: 1 / math.prod([r] * 12), 2, None, conditions)
        assert table.name == "table-2f053a1dff"


def test_a_run_keeps_its_table_where_the_formula_rounds_otherwise(tmp_path):
    options = SHORT | {"particles": 32, "cutoff": 1.5, "output": tmp_path / "a.h5"}
    first = sl.md(potential=lambda r: r**-12, **options)
    longer = sl.md(potential=lambda r: np.nextafter(r**-12, 1), **options | {"steps": 400})
    assert longer.parameters["potential"] == first.parameters["potential"]
    with pytest.raises(ValueError, match="potential is"):
        sl.md(potential=lambda r: r**-12.000001, **options | {"steps": 500})


def test_a_hot_run_with_the_table_for_unit_temperature_extends(tmp_path):
    options = SHORT | {"particles": 32, "temperature": 25, "output": tmp_path / "a.h5"}
    sl.md(potential=resolve("r^-12", 1.5), **options)
    assert sl.md(potential="r^-12", cutoff=1.5, **options | {"steps": 400}).samples > 0


@pytest.mark.parametrize("distance", [0, 1e-9, 0.3])
def test_a_bounded_potential_is_never_outrun(distance):
    dpd = resolve("12.5*(1-r)^2", 1)
    parameters = Parameters(particles=2, density=0.01, thermostat="none", potential=dpd)
    state = State(positions=np.array([[1, 1, 1], [1, 1, 1 + distance]]), momenta=np.zeros((2, 3)))
    forces, thermo = measure(parameters, state)
    assert thermo.potential_energy[0] == pytest.approx(12.5 * (1 - distance) ** 2)
    assert forces[1, 2] == pytest.approx(25 * (1 - distance) * (distance > 0), rel=1e-5)
    assert advance(parameters, state, 10).state.step == 10


@pytest.mark.parametrize("core", [np.inf, 1e10])
def test_a_hard_core_is_named(tmp_path, core):
    def function(r):
        return np.where(r < 1, core, -np.exp(-r) / r)

    r = np.linspace(0.5, 2.5, 400)
    np.savetxt(tmp_path / "u.txt", np.c_[r, function(r)])
    for given in (function, tmp_path / "u.txt"):
        for density in (0.1, 0.8):
            with pytest.raises(ValueError, match="needs a finite force"):
                resolve(given, 2.5, None, Conditions.of(1, density))


def test_yukawa_and_dpd_run_as_published(tmp_path):
    yukawa = {"cutoff": 4.5, "density": 0.2387, "temperature": 0.01, "particles": 200} | SHORT
    run = sl.md(potential="exp(-2*r)/r", **yukawa, output=tmp_path / "a.h5")
    same = sl.md(potential=lambda r: np.exp(-2 * r) / r, **yukawa)
    np.testing.assert_array_equal(run.stress, same.stress)
    assert (
        run.parameters["potential_label"]
        == FluidSpec.of(run.parameters).pair_potential.title
        == "u = exp(-2*r)/r"
    )
    dpd = sl.md(
        potential="12.5*(1-r)^2",
        cutoff=1,
        density=3,
        particles=200,
        dt=0.01,
        steps=4000,
        equilibration_steps=500,
        thermo_every=5,
    )
    # Monte Carlo gives 23.65(2) in a large box.
    assert dpd.pressure.value == pytest.approx(23.65, abs=0.15)


def test_a_formula_mixture_is_the_built_in_one():
    mixture = {
        "potential": LJ,
        "fractions": {"B": 0.2, "A": 0.8},
        "masses": {"A": 1, "B": 3},
        "sigma": {"AA": 1, "A-B": 0.8, "BB": 0.88},
        "epsilon": [[1, 1.5], [1.5, 0.5]],
    }
    exact = Parameters(
        particles=160, density=1.2, shear_rate=1, potential=KOB_ANDERSEN.with_masses([1, 3])
    )
    assert (
        resolve(mixture | {"potential": "lj"}).pair_constants.tobytes()
        == exact.potential.pair_constants.tobytes()
    )
    table = resolve(mixture, 2.5, "shifted", Conditions.of(1, 1.2))
    state = advance(exact, initial_state(exact, seed=1), 200).state
    found, wanted = (
        advance(x, state, 200, thermo_every=10) for x in (replace(exact, potential=table), exact)
    )
    np.testing.assert_allclose(found.stress, wanted.stress, atol=1e-5)
    np.testing.assert_allclose(
        found.thermo.potential_energy, wanted.thermo.potential_energy, atol=1e-4
    )


def test_a_mixture_given_pair_by_pair_matches_explicit_images(tmp_path):
    r = np.linspace(0, 1.5, 300)
    np.savetxt(tmp_path / "bb.txt", np.c_[r, 3 * np.exp(-r * r), 6 * r * np.exp(-r * r)])
    (path := tmp_path / "mix.yaml").write_text(
        "fractions: {A: 0.5, B: 0.5}\nmasses: [1, 2]\ncutoff: {AA: 1, AB: 1.2, BB: 1.5}\n"
        "potential:\n  AA: 10*(1-r)^2\n  AB: r^-6\n  BB: bb.txt\n"
    )

    def pair(r, i, j):
        kind = (i >= 20) * 1 + (j >= 20)
        u = np.choose(kind, [10 * (1 - r) ** 2, r**-6.0, 3 * np.exp(-r * r)])
        f = np.choose(kind, [20 * (1 - r), 6 * r**-7.0, 6 * r * np.exp(-r * r)])
        inside = r < np.array([1, 1.2, 1.5])[kind]
        return u * inside, f * inside

    parameters = Parameters(particles=40, shear_rate=1, potential=resolve(path))
    state = advance(parameters, initial_state(parameters, seed=1), 500).state
    forces, thermo = measure(parameters, state)
    expected, energy, _ = reference_md.forces_energy_virial(
        state.positions, parameters.box_length, state.offset, pair, 1.5
    )
    np.testing.assert_allclose(forces, expected, atol=1e-6)
    assert thermo.potential_energy[0] == pytest.approx(energy)

    options = SHORT | {"particles": 40, "output": tmp_path / "a.h5"}
    stored = FluidSpec.of(sl.md(potential=path, **options).parameters).pair_potential
    assert (stored, stored.name, stored.masses) == (
        parameters.potential,
        parameters.potential.name,
        (1, 2),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{fractions: {A: 0.8, B: 0.2}, masses: {A: 1, C: 2}}", "each of the species A, B"),
        ("{fractions: [0.8, 0.2], masses: [1, 2, 3]}", "one for each"),
        ("{fractions: [0.8, 0.2], masses: [1, 0]}", "positive"),
        ("{fractions: [0.8, 0.2], sigma: {AA: 1, BB: 1}}", "lacks the pair A-B"),
        ("{fractions: [0.8, 0.2], sigma: {AA: 1, AB: 1, BA: 2, BB: 1}}", "symmetric"),
        ("{fractions: [0.8, 0.2], potential: r^-12}", "needs a cutoff"),
        ("{fractions: [0.8, 0.2], potential: [r^-12], cutoff: 2}", "2 × 2"),
        ("{fractions: [0.8, 0.2], potential: wca}", "a formula or a table"),
        ("{fractions: [.5, .5], potential: r^-12, sigma: [[1, 1], [1, 2]], cutoff: 2}", "two ways"),
    ],
)
def test_faulty_mixtures_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        resolve(text)


def section(title, r, u, f, spacing=""):
    rows = (
        f"{k + 1} {a:.12g} {b:.12g} {c:.12g}\n"
        for k, (a, b, c) in enumerate(zip(r, u, f, strict=True))
    )
    return f"\n{title}\nN {len(r)} {spacing}\n\n" + "".join(rows)


R, FEW = np.linspace(0.8, 2.5, 200), np.linspace(0.8, 2.5, 35)
SUMMED = cumulative_trapezoid(-lj_force(FEW), FEW, initial=0)
LAYOUTS = {
    "twice": "".join(section("LJ", R, k * lj(R), k * lj_force(R)) for k in (1, 2)),
    "described": section("LJ  Lennard-Jones 12-6", R, lj(R), lj_force(R), "R 0.8 2.5"),
    "trapezoid": section("P", FEW, SUMMED - SUMMED[-1], lj_force(FEW)),
    "bitmap": section("LJ", *(np.roll(x, 70) for x in (R, lj(R), lj_force(R))), "BITMAP 0.8 2.5"),
    "flags": "# by hand\n" + "".join(f"{r:.10g} {lj(r):.10g} i\n" for r in R),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_codes_tables_are_read(tmp_path, layout):
    (path := tmp_path / "u.table").write_text(LAYOUTS[layout])
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        table = resolve(path)
    assert any("took the first" in str(x.message) for x in told) == (layout == "twice")
    r = np.array([1.0, 1.12, 1.5])
    np.testing.assert_allclose(table.energy(r) - table.energies[-1], lj(r) - lj(2.5), atol=0.01)


def test_kob_andersen_tells_its_usual_density():
    with pytest.warns(Warning, match="usual one is --density 1.2"):
        set_up(FluidOptions(potential="kob-andersen", particles=300), 0, None)


def test_a_study_plans_the_table_that_its_jobs_make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fluid = {"potential": ["r^-12", "-log(r/1.5)/r^6"], "cutoff": 1.5, "temperature": [1, 100]}
    plan = StudyPlan(validate({"fluid": fluid, "vary": "together"}))
    assert len({runs.fluid.potential.name for runs in plan.states.values()}) == 4
    for name, runs in plan.states.items():
        told = FluidOptions(
            temperature=runs.fluid.temperature, shear_rate=2, **runs.potential_options
        )
        assert set_up(told, 0, None)[0].potential.name == runs.fluid.potential.name
        assert name.endswith(runs.fluid.potential.name)
    assert plan.describe("results")["fluid"]["potential"] == "u = r^-12"
