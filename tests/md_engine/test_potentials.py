"""Every kind of potential, against explicit images and against each other."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import reference_md
from hypothesis import given
from hypothesis import strategies as st
from reference_md import lennard_jones

import shear_langevin as sl
from analysis.checks.structure import highest_peak
from md_engine import (
    KOB_ANDERSEN,
    BlowUpError,
    LennardJones,
    Parameters,
    State,
    advance,
    initial_state,
    interpolate,
    measure,
    tabulate,
)
from shear_langevin.readers.setup.potentials import resolve


def lj(r):
    return 4 * (r**-12.0 - r**-6.0)


def by_species(particles, aa, ab, bb):
    first_b = particles - particles // 5
    return lambda i, j: np.array([aa, ab, bb])[(i >= first_b) * 1 + (j >= first_b)]


def kob_andersen(n):
    matrices = (2.5, 2.0, 2.2), (1, 0.8, 0.88), (1, 1.5, 0.5)
    return lennard_jones(*(by_species(n, *x) for x in matrices))


def soft(r, i, j):
    return 12.5 * (1 - r) ** 2 * (r < 1), 25 * (1 - r) * (r < 1)


# The potential, its reference for N particles, the least N at density 0.8, and the tolerance.
KINDS = {
    "shifted": (LennardJones(), lambda n: lennard_jones(2.5), 101, 1e-9),
    "plain": (
        LennardJones(cutoff=1.6, shift="plain"),
        lambda n: lennard_jones(1.6, shift="plain"),
        27,
        1e-9,
    ),
    "force-shifted": (
        LennardJones(cutoff=2, shift="force-shifted"),
        lambda n: lennard_jones(2, shift="force-shifted"),
        52,
        1e-9,
    ),
    "kob-andersen": (KOB_ANDERSEN, kob_andersen, 104, 1e-9),
    "table": (tabulate(lj, 2.5, shift="shifted"), lambda n: lennard_jones(2.5), 101, 1e-6),
    "soft table": (tabulate(lambda r: 12.5 * (1 - r) ** 2, 1), lambda n: soft, 12, 1e-9),
}


def start(kind, **settings):
    parameters = Parameters(
        **{"particles": KINDS[kind][2], "shear_rate": 1.0, **settings}, potential=KINDS[kind][0]
    )
    return parameters, advance(parameters, initial_state(parameters, seed=1), 300).state


def assert_matches_reference(kind, parameters, state):
    potential, pair, _, tolerance = KINDS[kind]
    forces, thermo = measure(parameters, state)
    expected, energy, virial = reference_md.forces_energy_virial(
        state.positions,
        parameters.box_length,
        state.offset,
        pair(parameters.particles),
        potential.reach,
    )
    pressure = (state.momenta.T @ state.momenta + virial) / parameters.volume
    for found, exact in (
        (forces, expected),
        (thermo.potential_energy[0], energy),
        (thermo.pressure[0], pressure),
    ):
        np.testing.assert_allclose(found, exact, rtol=0, atol=tolerance * (1 + np.abs(exact).max()))


@pytest.mark.parametrize("kind", KINDS)
@given(offset=st.floats(-3, 3) | st.sampled_from([-0.5, 0.0, 0.5, 1.0]))
def test_forces_and_tensor_match_explicit_images_in_the_smallest_box(kind, offset):
    # In a box turned by whole periods from the state's own offset, no pair overlaps.
    parameters, state = start(kind, shear_rate=offset % 1 / 0.3)
    assert_matches_reference(
        kind,
        parameters,
        replace(state, offset=state.offset + round(offset) * parameters.box_length),
    )


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("shifted", {"particles": 300, "shear_rate": -8.0, "temperature": 5.0}),
        ("kob-andersen", {"particles": 203, "density": 1.2, "dt": 0.003}),
        ("table", {"particles": 150, "density": 0.2, "temperature": 0.3, "shear_rate": 5.0}),
    ],
)
def test_aged_rows_miss_no_pair_and_blocks_change_no_bit(kind, settings):
    parameters, state = start(kind, **settings)
    whole = advance(parameters, state, 400, sample_every=1, tensor=True)
    for step in range(400):
        block = advance(parameters, state, 1, sample_every=1)
        state = block.state
        assert block.stress[0] == whole.stress[step]
        fresh = measure(parameters, replace(state, memory=None))[1].pressure[0]
        np.testing.assert_allclose(whole.tensor[step], fresh, atol=1e-9)
    assert_matches_reference(kind, parameters, state)


def test_rows_catch_a_head_on_pair_that_uses_up_the_whole_bound():
    parameters = Parameters(particles=2, density=0.001, thermostat="none", potential=LennardJones())
    momenta = np.array([[0, 0, 6.0], [0, 0, -2.0]])
    for gap in np.linspace(2.6003, 3.2003, 31):
        state = State(positions=np.array([[1, 1, 1], [1, 1, 1 + gap]]), momenta=momenta)
        tensor = advance(parameters, state, 100, sample_every=1, tensor=True).tensor
        has_met = np.abs(tensor[:, 2, 2] * parameters.volume - 40) > 1e-6
        assert has_met.argmax() == int((gap - 2.5) / (8 * parameters.dt))


@pytest.mark.parametrize("kind", ["force-shifted", "kob-andersen", "table", "plain"])
def test_energy_balance_converges_as_dt_squared(kind):
    parameters, state = start(kind)
    before = measure(parameters, state)[1].conserved[0]
    coarse, fine = (
        np.std(
            advance(
                replace(parameters, dt=0.004 / n), state, 100 * n, thermo_every=1
            ).thermo.conserved
            - before
        )
        for n in (1, 2)
    )
    # A force that jumps at the cut-off adds an error of lower order.
    assert 4 * 1.3 > coarse / fine > (2 if kind == "plain" else 3)


def test_tables_follow_the_built_in_potential_to_their_stated_error():
    parameters, state = start("shifted")
    built_in = advance(parameters, state, 300)
    r = np.linspace(0.7, 2.5, 900)
    for table in (
        KINDS["table"][0],
        interpolate(r, lj(r)),
        interpolate(r, lj(r), 48 / r**13 - 24 / r**7),
    ):
        fluid = replace(parameters, potential=table)
        exact, found = (measure(x, state)[0] for x in (parameters, fluid))
        assert np.abs(found - exact).max() < 3 * table.error * np.abs(exact).max() < 1e-2
        np.testing.assert_allclose(advance(fluid, state, 300).stress, built_in.stress, atol=1e-3)


def test_table_that_a_run_outruns_is_refused():
    r = np.linspace(0.95, 2.5, 500)
    with pytest.raises(BlowUpError, match=r"outran its table.*starts at 0\.95"):
        parameters, state = start("shifted")
        advance(replace(parameters, potential=interpolate(r, lj(r))), state, 5000)


R = np.linspace(0.8, 2.5, 600)
F = 48 / R**13 - 24 / R**7


def rows(template):
    return "".join(
        template.format(k=k + 1, r=r, u=lj(r), f=f, s=-f) + "\n"
        for k, (r, f) in enumerate(zip(R, F, strict=True))
    )


@pytest.mark.parametrize(
    "text",
    [
        rows("{r:.10g} {u:.10g}"),
        "# r u(r) force\n" + rows("{r:.10g}\t{u:.7g}\t{f:.7g}"),
        "du/dr;energy;r\n" + rows("{s:.9g};{u:.9g};{r:.10g}").replace(".", ","),
        "# DATE: 2026-01-01 UNITS: lj\n\nLJ\nN 600 R 0.8 2.5\n\n" + rows("{k} 0 {u:.12g} {f:.12g}"),
        rows("{r:.10g} {u:.10g}") + "".join(f"{2.5 + k * 1e-3} 0\n" for k in range(1, 9)),
    ],
    ids=["bare", "forces", "named", "LAMMPS", "padded with zeros"],
)
def test_tables_in_files(tmp_path, text):
    (path := tmp_path / "u.txt").write_text(text)
    table = resolve(path)
    assert table.cutoff == pytest.approx(2.5, abs=2e-3)
    r = np.linspace(table.inner, table.cutoff, len(table.slopes))
    np.testing.assert_allclose(table.slopes, 24 / r**7 - 48 / r**13, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("{r} {u} {s}"), "not −du/dr"),
        (rows("{k} {r} {u} {f}"), "columns must be"),
        ("r (nm),u (kJ/mol)\n" + rows("{r},{u}"), "reduced units"),
        (
            2 * ("\nA\nN 600\n\n" + rows("{k} {r} {u} {f}")) + "\nB\nN 1\n\n1 1 1 1\n",
            "FILE:SECTION",
        ),
        ("A\nN 700\n\n" + rows("{k} {r} {u} {f}"), "700 plain rows"),
        (rows("{r} {u:.2f}"), "cannot be interpolated"),
        ("sigma: [[1, 1], [0.9, 1]]\nfractions: [0.5, 0.5]\n", "symmetric"),
    ],
    ids=lambda item: item[:12],
)
def test_faulty_potentials_are_named(tmp_path, text, message):
    (path := tmp_path / "u.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        resolve(path)


@pytest.mark.parametrize(
    ("potential", "density"),
    [(LennardJones(), 0.95), (KOB_ANDERSEN, 1.2), (Parameters.potential, 0.95)],
)
def test_dense_liquids_start_melted_and_mixed(potential, density):
    parameters = Parameters(particles=256, density=density, potential=potential)
    state = initial_state(parameters, seed=1)
    assert highest_peak([(state.positions, 0.0)], parameters.box_length) < 30
    minority = state.positions[-51:] / parameters.box_length % 1
    assert np.abs(minority.mean(axis=0) - 0.5).max() < 4 / np.sqrt(12 * 51)


def test_function_is_stored_whole_and_a_run_of_it_extends(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = {"particles": 64, "shear_rate": 1, "equilibration_steps": 500}
    first = {"potential": lambda r: r**-12 if r < 1.5 else 0, "cutoff": 1.5}
    sl.md(**first, **options, steps=1000, output="a.h5")
    extended = sl.md(potential="a.h5", **options, steps=2000, output="a.h5")
    np.testing.assert_array_equal(extended.stress, sl.md(**first, **options, steps=2000).stress)
    with pytest.raises(ValueError, match=r"potential is table-.*, not wca"):
        sl.md(**options, steps=3000, output="a.h5")
    assert [path.name for path in Path().iterdir()] == ["a.h5"]


def test_commands_work_in_an_ascii_locale(command):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    mixture = "# σ and ε\nfractions: [0.5, 0.5]\nsigma: [[1, 1.1], [1.1, 1.2]]\ncutoff: 1.3\n"
    (command.folder / "mélange.yaml").write_text(mixture, encoding="utf-8")
    run = ("md", "--potential", "mélange.yaml", "--particles", 32, "--density", 0.6)
    assert "×" in command(*run, "--steps", 2e4, "-o", "γ0.h5", env=ascii_only).stdout
    command("fit", "--equilibrium", "γ0.h5", "-o", "model.json", env=ascii_only)
    assert "γ0.h5" in (command.folder / "model.json").read_text(encoding="utf-8")
    assert "γ" in command("md", "--help", env={"PYTHONIOENCODING": "latin-1"}).stdout
