"""Braga and Travis's thermostat."""

from dataclasses import replace

import numpy as np
import pytest
import reference_md

import shear_langevin as sl
from analysis import Series
from md_engine import WCA, LennardJones, Parameters, advance, initial_state, measure, tabulate
from md_engine.state import species_of

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

# Its Laplacian is continuous, so the order of the integrator shows.
SMOOTH = tabulate(lambda r: 300 * (1 - r / 1.6) ** 4, 1.6).with_masses(2.5)
SIGMA = np.array([[1.0, 0.9], [0.9, 0.8]])
MIXTURE = LennardJones(
    sigma=SIGMA, cutoff=1.2 * SIGMA, shift="force-shifted", fractions=(0.5, 0.5), masses=(1, 4)
)


def smooth(r, i, j):
    return 300 * (1 - r / 1.6) ** 4 * (r < 1.6), 750 * (1 - r / 1.6) ** 3 * (r < 1.6)


def start(steps=500, **settings):
    parameters = Parameters(thermostat="configurational", **settings)
    return parameters, advance(parameters, initial_state(parameters, seed=2), steps).state


def mean(values):
    return Series(values, quiet=True).cumulants[0]


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("potential", [WCA, MIXTURE, SMOOTH])
def test_sums_match_differences_of_the_force(potential, dimensions):
    fluid = {"potential": potential, "dimensions": dimensions, "shear_rate": 1}
    parameters, state = start(**fluid, particles=40, density=0.8 if dimensions == 3 else 1.0)
    species = species_of(parameters, state)

    def sigma(i, j):
        return SIGMA[species[i], species[j]]

    mixed = reference_md.lennard_jones(lambda *ij: 1.2 * sigma(*ij), sigma, shift="force-shifted")
    pair = {WCA: reference_md.WCA, MIXTURE: mixed, SMOOTH: smooth}[potential]
    box = state.positions, parameters.box_length, state.offset, pair, potential.reach
    found = measure(parameters, state)[1]
    assert found.laplacian[0] == pytest.approx(reference_md.laplacian(*box, dimensions), rel=1e-6)
    forces = reference_md.forces_energy_virial(*box)[0]
    assert found.force_squares[0] == pytest.approx(np.sum(forces**2), rel=1e-7)


def test_trajectory_and_conserved_quantity_converge_at_second_order():
    parameters, state = start(potential=SMOOTH, particles=30, shear_rate=-3.0, thermostat_time=0.03)
    exact = reference_md.runge_kutta(parameters, state, 0.04, 40, smooth)
    before = measure(parameters, state)[1].conserved[0]
    blocks = [
        advance(replace(parameters, dt=0.004 / n), state, 10 * n, thermo_every=n) for n in (1, 4)
    ]
    misses = [np.linalg.norm(x.state.momenta - exact) for x in blocks]
    errors = [np.abs(x.thermo.conserved - before).max() for x in blocks]
    assert [misses[0] / misses[1], errors[0] / errors[1]] == pytest.approx([16, 16], rel=0.25)
    # The thermostat does far more than the integrator errs by.
    without = advance(replace(parameters, thermostat="none"), state, 40).state.momenta
    assert np.linalg.norm(without - exact) > 100 * misses[0]


@pytest.mark.parametrize(
    "fluid",
    [
        {"particles": 32},
        {"potential": MIXTURE, "particles": 32, "dimensions": 2, "density": 0.9},
        # The jump of this force is 3% of the Laplacian, and would raise T by as much.
        {"potential": tabulate(lambda r: r**-12.0, 1.25), "particles": 32, "temperature": 1.5},
    ],
)
def test_averages_at_rest_are_canonical(fluid):
    parameters, state = start(5000, **fluid, dt=0.002)
    ours = advance(parameters, state, 500_000, thermo_every=17).thermo
    kinetic = replace(parameters, thermostat="nose-hoover")
    theirs = advance(kinetic, replace(state, friction=0.0), 500_000, thermo_every=17).thermo
    relative, freedom = ours.temperature / parameters.temperature, parameters.degrees_of_freedom
    assert mean(relative).error < 0.004
    spread = [mean((x.potential_energy - x.potential_energy.mean()) ** 2) for x in (ours, theirs)]
    for apart in (
        mean(relative) - 1,
        mean((relative - 1) ** 2) - 2 / freedom,
        mean(ours.potential_energy) - mean(theirs.potential_energy),
        spread[0] - spread[1],
    ):
        assert abs(apart.value) < 3.5 * apart.error


@pytest.mark.parametrize("potential", [WCA, SMOOTH])
def test_pushes_enter_the_lists_bounds_and_a_pause_changes_no_bit(potential):
    # So cold that the particles are moved mostly by their pushes.
    parameters, state = start(potential=potential, density=1.0, dt=0.0005)
    state = replace(state, momenta=1e-3 * state.momenta, friction=0.05 if potential == WCA else 2.0)
    parameters = replace(parameters, thermostat_time=1e3)
    whole = advance(parameters, state, 200, sample_every=1).stress
    clearances = []
    for step in range(200):
        before, block = state, advance(parameters, state, 1, sample_every=1)
        state = block.state
        fresh = measure(parameters, replace(state, memory=None))[1].pressure[0, 1, 0]
        assert block.stress[0] == whole[step] == pytest.approx(fresh, abs=1e-9)
        closing = np.sort(np.linalg.norm(state.positions - before.positions, axis=1))[-2:].sum()
        # Only steps that were far from renewing a list, which would restore the clearance.
        if step and before.memory.clearance - 3 * closing > potential.reach:
            clearances.append((before.memory.clearance - state.memory.clearance) / closing)
    assert len(clearances) > 30 and min(clearances) >= 1


def test_high_rate_has_two_temperatures_and_no_strings(ask):
    fluid = "--particles 500 --density 0.8442 --temperature 0.722 --dt 0.002 --shear-rate 5"
    run = f"md {fluid} --equilibration-steps 5000 --thermo-every 47"
    assert "--thermostat configurational assumes none" in ask(f"{run} --steps 5000 -o strings.h5")
    for steps in (7000, 20_000):
        ask(f"{run} --thermostat configurational --steps {steps} -o a.h5")
    found = ask("thermo a.h5")
    assert not any("S(k)" in x for x in found["doubts"])
    # Reference data: an independent Runge-Kutta integration. Its temperature has no stated error.
    for name, (value, error) in {
        "viscosity": (1.091, 0.003),
        "temperature": (2.31, 0.02),
        "configurational_temperature": (0.722, 0),
    }.items():
        assert abs(found[name]["value"] - value) < 3.5 * np.hypot(found[name]["error"], error)


def test_flow_reports_both_temperatures():
    curve = sl.flow(rates=3, particles=108, thermostat="configurational", error=0.05)
    row = curve.to_frame().iloc[0]
    assert row.kinetic_temperature > 1.4
    assert abs(row.configurational_temperature - 1) < 3.5 * row.configurational_temperature_error
    table = sl.flow(
        rates=3, particles=64, density="0.6,0.7", thermostat="configurational", error=0.1
    )
    assert "kinetic temperature" in repr(curve) and "kinetic temperature" in repr(table)


@pytest.mark.parametrize(
    ("potential", "message"),
    [
        (LennardJones(cutoff=1.02), "jumps so much at the cut-off.*force-shifted"),
        (tabulate(lambda r: r**-2.0, 2), "jumps so much"),
        (tabulate(lambda r: -((1 - r) ** 2), 1), "must repel somewhere"),
    ],
)
def test_potential_without_a_usable_laplacian_is_refused(potential, message):
    with pytest.raises(ValueError, match=message):
        Parameters(potential=potential, thermostat="configurational")
