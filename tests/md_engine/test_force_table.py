"""The kernels' cubics in r², against closed forms and against the table that they come from."""

from dataclasses import replace

import numpy as np
import pytest

from md_engine import Parameters, State, Tabulated, advance, initial_state, measure, tabulate
from md_engine.integrator.loop import run_steps

# u and −u′, the cut-off, the least distance that is tried, and the relative tolerance.
LAWS = {
    "steep": (lambda r: r**-48.0, lambda r: 48 * r**-49.0, 1.5, 0.92, 2e-6),
    "long": (lambda r: np.exp(-r) / r, lambda r: np.exp(-r) * (1 + r) / r**2, 12, 0.5, 1e-5),
    "bounded": (lambda r: 12.5 * (1 - r) ** 2, lambda r: 25 * (1 - r), 1, 1e-6, 1e-8),
    "wavy": (lambda r: np.cos(60 * r), lambda r: 60 * np.sin(60 * r), 3, 0.01, 1e-5),
}


def pair_at(potential, distance, species=None):
    """The force and the energy."""
    fluid = Parameters(particles=2, density=1e-4, thermostat="none", potential=potential)
    positions = np.array([[1, 1, 0], [1, 1, distance]])
    forces, thermo = measure(
        fluid, State(positions=positions, momenta=np.zeros((2, 3)), species=species)
    )
    return forces[1, 2], thermo.potential_energy[0]


@pytest.mark.parametrize("law", LAWS)
def test_force_and_energy_follow_the_formula(law):
    energy, force, cutoff, least, tolerance = LAWS[law]
    table, r = tabulate(energy, cutoff), np.geomspace(least, cutoff * (1 - 1e-9), 60)
    for found, exact in zip(
        np.transpose([pair_at(table, x) for x in r]), (force(r), energy(r)), strict=True
    ):
        further_out = np.maximum.accumulate(np.abs(exact)[::-1])[::-1] + np.median(np.abs(exact))
        assert np.abs((found - exact) / further_out).max() < tolerance
    assert pair_at(table, cutoff * (1 + 1e-12)) == (0, 0)


def test_force_is_the_derivative_of_the_energy_even_in_a_rough_table():
    rng = np.random.default_rng(1)
    table = Tabulated(inner=0.5, cutoff=2, energies=rng.random(9), slopes=rng.normal(size=9))
    for r in rng.uniform(0.6, 1.9, 20):
        rise = pair_at(table, r + 1e-5)[1] - pair_at(table, r - 1e-5)[1]
        assert pair_at(table, r)[0] == pytest.approx(-rise / 2e-5, abs=1e-5)


def test_each_pair_of_species_has_its_own_range():
    tables = [tabulate(lambda r, n=n: r**-n, 0.5 * n) for n in (4.0, 6.0, 9.0)]
    mixture = replace(tables[0], others=tables[1:], fractions=(0.5, 0.5), masses=(1, 1))
    for species, n in (([0, 0], 4), ([0, 1], 6), ([1, 0], 6), ([1, 1], 9)):
        for r in (0.8, 1.9, 2.9, 4.4):
            exact = np.array([n * r ** (-n - 1), r**-n]) * (r < 0.5 * n)
            assert pair_at(mixture, r, species) == pytest.approx(exact, rel=1e-6)


def test_no_further_potential_or_state_compiles_anything():
    def run(n, density):
        fluid = Parameters(density=density, potential=tabulate(lambda r: r**-n, 2))
        advance(fluid, initial_state(fluid, seed=1), 2)
        return fluid.has_flat_list

    assert [run(12.0, 0.05), run(12.0, 0.8)] == [True, False]
    variants = len(run_steps.signatures)
    for n, density in ((6.0, 0.01), (9.0, 0.1), (20.0, 0.5), (36.0, 1)):
        run(n, density)
    assert len(run_steps.signatures) == variants
