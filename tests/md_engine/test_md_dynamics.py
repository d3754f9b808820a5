from dataclasses import replace

import numpy as np
import pytest
import reference_md

from md_engine import BlowUpError, Parameters, advance, initial_state, measure

THERMOSTATS = ["nose-hoover", "isokinetic", "none"]


def start(**settings):
    parameters = Parameters(**{"shear_rate": 1.0, **settings})
    return parameters, advance(parameters, initial_state(parameters, seed=2), 1000).state


@pytest.mark.parametrize("thermostat", THERMOSTATS)
def test_trajectory_converges_to_the_equations_at_second_order(thermostat):
    parameters, state = start(particles=20, thermostat=thermostat, shear_rate=-2.0)
    exact = reference_md.runge_kutta(parameters, state, 0.02, 100)
    coarse, fine = (
        np.linalg.norm(advance(replace(parameters, dt=0.02 / n), state, n).state.momenta - exact)
        for n in (10, 40)
    )
    assert coarse / fine == pytest.approx(16, rel=0.25)


@pytest.mark.parametrize("thermostat", THERMOSTATS)
def test_energy_balance_converges_as_dt_squared(thermostat):
    parameters, state = start(thermostat=thermostat)
    before = measure(parameters, state)[1].conserved[0]
    errors = []
    for halvings in range(3):
        finer = replace(parameters, dt=0.002 / 2**halvings)
        thermo = advance(finer, state, 150 * 2**halvings, thermo_every=1).thermo
        errors.append(np.sqrt(np.mean((thermo.conserved - before) ** 2)))
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 4, rtol=0.2)


@pytest.mark.parametrize("thermostat", THERMOSTATS)
def test_time_reversal(thermostat):
    parameters, state = start(thermostat=thermostat)
    there = advance(parameters, state, 300).state
    turned = replace(there, momenta=-there.momenta, friction=-there.friction)
    back = advance(replace(parameters, shear_rate=-1.0), turned, 300).state
    np.testing.assert_allclose(-back.momenta, state.momenta, atol=1e-9)


def test_reversing_the_shear_mirrors_the_stress():
    parameters, state = start()
    flip = np.array([-1, 1, 1])
    mirrored = replace(
        state, positions=state.positions * flip, momenta=state.momenta * flip, offset=-state.offset
    )
    reverse = advance(replace(parameters, shear_rate=-1.0), mirrored, 500).stress
    np.testing.assert_allclose(reverse, -advance(parameters, state, 500).stress, atol=1e-8)


@pytest.mark.parametrize("thermostat", THERMOSTATS[:2])
def test_momentum_stays_zero_over_many_box_lengths_of_strain(thermostat):
    parameters, state = start(thermostat=thermostat, shear_rate=2.0)
    state = advance(parameters, state, 50_000).state
    np.testing.assert_allclose(state.momenta.sum(axis=0), 0, atol=1e-10)
    assert abs(state.offset) < parameters.box_length


def test_net_momentum_is_refused_under_shear():
    parameters, state = start()
    with pytest.raises(ValueError, match="sum to zero"):
        advance(parameters, replace(state, momenta=state.momenta + np.array([0, 0.1, 0])), 1)


def test_temperature_has_the_canonical_mean_and_variance():
    parameters, state = start(particles=32, shear_rate=0.0, dt=0.002, temperature=1.5)
    state = advance(parameters, state, 20_000).state
    temperature = advance(parameters, state, 1_500_000, thermo_every=50).thermo.temperature
    canonical = 2 * 1.5**2 / parameters.degrees_of_freedom
    for values, expected in ((temperature, 1.5), ((temperature - 1.5) ** 2, canonical)):
        blocks = values.reshape(30, -1).mean(axis=1)
        assert abs(blocks.mean() - expected) < 4 * blocks.std(ddof=1) / np.sqrt(30) < 0.1 * expected


def test_default_records_give_the_pressure_and_energy_of_lammps():
    # Reference data from 1.2·10⁷ steps of LAMMPS 22Jul2025.
    parameters, state = start()
    thermo = advance(parameters, advance(parameters, state, 20_000).state, 2_000_000).thermo
    pressure = np.trace(thermo.pressure, axis1=1, axis2=2) / 3
    for values, expected, error in (
        (pressure, 6.9858, 0.0014),
        (thermo.potential_energy / 125, 0.8972, 0.0002),
    ):
        blocks = [block.mean() for block in np.array_split(values, 40)]
        assert abs(values.mean() - expected) < 3.5 * np.hypot(
            error, np.std(blocks, ddof=1) / 40**0.5
        )


def test_isokinetic_temperature_is_exact():
    parameters, state = start(thermostat="isokinetic", temperature=0.7)
    thermo = advance(parameters, state, 1000, thermo_every=7).thermo
    np.testing.assert_allclose(thermo.temperature, 0.7, rtol=1e-12)


@pytest.mark.parametrize("thermostat", THERMOSTATS)
@pytest.mark.parametrize("particles", [125, 300])
def test_cutting_a_run_into_blocks_changes_no_bit(thermostat, particles):
    parameters, state = start(thermostat=thermostat, particles=particles)
    whole = advance(parameters, state, 1000, thermo_every=30)
    stress, conserved = [], []
    for steps in (1, 16, 333, 7, 643):
        block = advance(parameters, state, steps, thermo_every=30)
        state = block.state
        stress.extend(block.stress)
        conserved.extend(block.thermo.conserved)
    np.testing.assert_array_equal(stress, whole.stress)
    np.testing.assert_array_equal(conserved, whole.thermo.conserved)
    np.testing.assert_array_equal(state.positions, whole.state.positions)


@pytest.mark.parametrize("thermostat", THERMOSTATS)
def test_blow_up_names_the_step_and_the_cause(thermostat):
    parameters = Parameters(dt=0.05, thermostat=thermostat)
    with pytest.raises(BlowUpError, match=r"step \d+.*time step"):
        advance(parameters, initial_state(parameters, seed=1), 5000)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"particles": 9}, "too small.*at least 10 particles"),
        ({"density": -1.0}, "density"),
        ({"temperature": float("nan")}, "temperature"),
        ({"shear_rate": float("inf")}, "shear_rate"),
        ({"thermostat": "berendsen"}, "thermostat must be one of"),
        ({"particles": 10**9}, "particles"),
    ],
)
def test_bad_parameters_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        Parameters(**settings)
