from dataclasses import replace

import numpy as np
import pytest
import reference_md
from hypothesis import given
from hypothesis import strategies as st

from md_engine import Parameters, State, advance, initial_state, measure


def melted(parameters, steps=400):
    return advance(parameters, initial_state(parameters, seed=1), steps).state


def assert_matches_reference(parameters, state):
    forces, thermo = measure(parameters, state)
    expected, energy, _ = reference_md.forces_energy_virial(
        state.positions, parameters.box_length, state.offset
    )
    np.testing.assert_allclose(forces, expected, rtol=1e-9, atol=1e-9 * (1 + abs(expected).max()))
    assert thermo.potential_energy[0] == pytest.approx(energy, rel=1e-9)
    pressure = reference_md.pressure(parameters, state)
    np.testing.assert_allclose(thermo.pressure[0], pressure, atol=1e-9 * abs(pressure).max())


# One, two, three and more cells a side, and both kinds of search.
@pytest.mark.parametrize("particles", [10, 20, 33, 50, 125, 260])
@given(offset=st.floats(-3, 3) | st.sampled_from([-1.0, -0.5, 0.0, 0.5, 1.0]))
def test_forces_and_stress_match_explicit_images_at_any_offset(particles, offset):
    parameters = Parameters(particles=particles)
    state = replace(melted(parameters), offset=offset * parameters.box_length)
    assert_matches_reference(parameters, state)


@pytest.mark.parametrize("rate", [1.0, -1.0])
def test_upper_image_moves_with_the_flow(rate):
    parameters = Parameters(particles=2, density=2 / 125, shear_rate=rate, thermostat="none")
    # The low particle's image at y = 5.3 starts at x = 2, and slides by 5·rate·t.
    positions = np.array([[2.0, 0.3, 1.0], [2.0 + rate, 4.3, 1.0]])
    state = State(positions=positions, momenta=np.zeros((2, 3)), offset=rate)
    np.testing.assert_allclose(measure(parameters, state)[0], [[0, 24, 0], [0, -24, 0]], atol=1e-9)
    later = advance(parameters, state, 3).state
    assert later.offset == pytest.approx(rate + rate * 5 * 0.003)


@pytest.mark.parametrize(
    "settings",
    [
        {"particles": 125, "shear_rate": 1.0},
        {"particles": 64, "shear_rate": -20.0, "dt": 0.0005},
        {"particles": 64, "temperature": 60.0, "shear_rate": 3.0, "dt": 0.0005},
        {"particles": 12, "shear_rate": 5.0, "thermostat": "isokinetic"},
        {"particles": 260, "shear_rate": 10.0, "temperature": 10.0},
        # Cold and dilute: only the strain brings particles together.
        {"particles": 60, "density": 0.3, "temperature": 0.01, "shear_rate": 8.0},
    ],
)
def test_aged_lists_miss_no_pair(settings):
    parameters = Parameters(**settings)
    state = melted(parameters)
    for step in range(1500):
        block = advance(parameters, state, 1, sample_every=1)
        state = block.state
        fresh = measure(parameters, replace(state, memory=None))[1].pressure[0, 1, 0]
        assert block.stress[0] == pytest.approx(fresh, abs=1e-9)
        if step % 300 == 0:
            assert_matches_reference(parameters, state)


def test_lists_grow_for_a_dense_cluster():
    parameters = Parameters(particles=343, density=0.001)
    positions = np.indices((7, 7, 7)).reshape(3, -1).T * 0.98
    assert_matches_reference(parameters, State(positions=positions, momenta=0 * positions))


def test_edited_state_does_not_use_its_old_lists():
    parameters = Parameters(shear_rate=1.0)
    state = melted(parameters)
    assert_matches_reference(parameters, replace(state, positions=state.positions[::-1]))
    assert_matches_reference(parameters, replace(state, momenta=2 * state.momenta))
