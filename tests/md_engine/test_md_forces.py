import math
from dataclasses import replace

import numpy as np
import pytest
import reference_md
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from md_engine import BlowUpError, LennardJones, Parameters, State, advance, initial_state, measure
from md_engine.start import state_at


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


# Boxes that are hardly wider than the search and much wider, and both kinds of search.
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


def random_mixture(rng, is_short):
    """Up to five species in a box of any size, with the reference's version of their forces."""
    count, dimensions = rng.integers(1, 6), int(rng.integers(2, 4))
    sizes, depths = rng.uniform(0.8, 1.1, count), rng.uniform(0.5, 1.5, count)
    sigma, epsilon = np.add.outer(sizes, sizes) / 2, np.sqrt(np.outer(depths, depths))
    cutoff = sigma * (rng.uniform(1.05, 1.3) if is_short else rng.uniform(1.2, 2.8))
    shift = str(rng.choice(["plain", "shifted", "force-shifted"]))
    potential = LennardJones(
        sigma=sigma,
        epsilon=epsilon,
        cutoff=cutoff,
        shift=shift,
        fractions=np.full(count, 1 / count),
        masses=rng.uniform(0.5, 4, count),
    )
    density = rng.choice([0.02, 0.4, 0.7])
    fewest = max(2, math.ceil(density * (2 * cutoff.max()) ** dimensions))
    parameters = Parameters(
        particles=fewest + int(rng.choice([0, 9, 60, 250])),
        density=density,
        dimensions=dimensions,
        potential=potential,
        shear_rate=rng.uniform(-6, 6),
        dt=rng.choice([0.001, 0.005]),
    )
    species = rng.integers(count, size=parameters.particles)
    by_pair = (lambda i, j, x=x: x[species[i], species[j]] for x in (cutoff, sigma, epsilon))
    return parameters, species, reference_md.lennard_jones(*by_pair, shift)


@pytest.mark.parametrize("is_flat", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_lists_of_any_mixture_miss_no_pair_and_survive_a_pause(seed, is_flat, monkeypatch):
    monkeypatch.setattr("md_engine.parameters._MOST_FLAT_PAIRS", math.inf if is_flat else 0)
    rng = np.random.default_rng(seed)
    parameters, species, pair = random_mixture(rng, is_short=seed % 3 == 0)
    assert parameters.has_flat_list == is_flat
    positions = initial_state(parameters, seed=seed).positions
    state = state_at(parameters, positions, rng, species)
    whole = advance(parameters, state, 185, sample_every=37, thermo_every=37, tensor=True)
    masses = np.array(parameters.potential.masses)[species, None]
    for sample in range(5):
        state = advance(parameters, state, 37).state
        _, energy, virial = reference_md.forces_energy_virial(
            state.positions, parameters.box_length, state.offset, pair, parameters.potential.reach
        )
        pressure = (state.momenta.T @ (state.momenta / masses) + virial) / parameters.volume
        np.testing.assert_allclose(whole.tensor[sample], pressure, atol=1e-9)
        assert whole.stress[sample] == pytest.approx(pressure[1, 0], abs=1e-9)
        assert whole.thermo.potential_energy[sample] == pytest.approx(energy, abs=1e-8)
    np.testing.assert_array_equal(state.momenta, whole.state.momenta)


@pytest.mark.parametrize("cutoff", [1.15, 2.5])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_deep_tree_finds_the_pairs_of_a_half_empty_box(cutoff, dimensions):
    potential, rng = LennardJones(cutoff=cutoff), np.random.default_rng(1)
    fluid = Parameters(particles=5003, density=0.7, potential=potential, dimensions=dimensions)
    positions = initial_state(fluid, seed=1).positions % fluid.box_length
    fluid = replace(fluid, density=fluid.density / 1.5**dimensions)
    length, axes = fluid.box_length, slice(dimensions)
    positions[:, axes] = (positions[:, axes] - rng.uniform(2, 5, dimensions)) % length
    pairs = KDTree(positions, boxsize=length).query_pairs(cutoff, output_type="ndarray")
    apart = np.subtract(*positions[pairs.T])
    r = np.linalg.norm(apart - length * np.rint(apart / length), axis=1)
    found = measure(fluid, State(positions=positions, momenta=0 * positions))[1].potential_energy
    assert found[0] == pytest.approx(
        reference_md.lennard_jones(cutoff)(r, 0, 0)[0].sum(), rel=1e-11
    )


def test_sites_grow_for_a_dense_cluster_in_a_corner():
    parameters = Parameters(particles=343, density=0.001, potential=LennardJones())
    positions = np.indices((7, 7, 7)).reshape(3, -1).T - 3.0
    expected = reference_md.forces_energy_virial(
        positions, parameters.box_length, 0.0, reference_md.lennard_jones(2.5), 2.5
    )[0]
    forces = measure(parameters, State(positions=positions, momenta=0 * positions))[0]
    np.testing.assert_allclose(forces, expected, atol=1e-9)


@pytest.mark.parametrize("cutoff", [1.2, 2.5])
def test_coinciding_particles_blow_up_without_a_crash(cutoff):
    parameters = Parameters(potential=LennardJones(cutoff=cutoff), shear_rate=100)
    state = initial_state(replace(parameters, shear_rate=0), seed=1)
    state.positions[1] = state.positions[0]
    with pytest.raises(BlowUpError):
        advance(parameters, state, 5)
