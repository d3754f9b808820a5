"""Disks, unequal masses, and fluids whose lengths and energies are far from 1."""

import math
from dataclasses import replace

import numpy as np
import pytest
import reference_md

import shear_langevin as sl
from md_engine import (
    KOB_ANDERSEN,
    WCA,
    BlowUpError,
    LennardJones,
    Parameters,
    State,
    advance,
    initial_state,
    measure,
    tabulate,
)
from md_engine.potentials.scales import Conditions
from md_engine.startup import switch_on

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

THERMOSTATS = ["nose-hoover", "isokinetic", "none"]
UNEQUAL = LennardJones(cutoff=WCA.reach, fractions=(0.5, 0.5), masses=(0.3, 4))
# In all of these the forces are WCA's, but they take different paths through the engine.
TABLE = tabulate(lambda r: 4 * (r**-12.0 - r**-6.0), WCA.reach, shift="shifted")
FLUIDS = {
    "disks": {"dimensions": 2},
    "masses": {"potential": UNEQUAL},
    "disks with masses": {"dimensions": 2, "potential": UNEQUAL},
    "heavy tabulated disks": {"dimensions": 2, "potential": TABLE.with_masses(2.5)},
}


def start(fluid, **settings):
    parameters = Parameters(**FLUIDS[fluid], **{"shear_rate": 1.0, **settings})
    return parameters, advance(parameters, initial_state(parameters, seed=2), 1000).state


# One, two and many cells a side, and both kinds of search.
@pytest.mark.parametrize("particles", [6, 12, 64, 260])
@pytest.mark.parametrize("fluid", FLUIDS)
def test_forces_and_tensor_match_explicit_images(fluid, particles):
    parameters, state = start(fluid, particles=particles, density=0.5, shear_rate=-1.3)
    forces, thermo = measure(parameters, state)
    length = (particles / 0.5) ** (1 / parameters.dimensions)
    expected, energy, _ = reference_md.forces_energy_virial(state.positions, length, state.offset)
    tolerance = 1e-5 if "tabulated" in fluid else 1e-9
    np.testing.assert_allclose(forces, expected, atol=tolerance)
    assert thermo.potential_energy[0] == pytest.approx(energy, abs=tolerance)
    pressure = reference_md.pressure(parameters, state)
    np.testing.assert_allclose(thermo.pressure[0], pressure, atol=tolerance)


@pytest.mark.parametrize("thermostat", THERMOSTATS)
@pytest.mark.parametrize("fluid", ["disks", "masses"])
def test_trajectory_converges_to_the_equations(fluid, thermostat):
    parameters, state = start(fluid, particles=20, thermostat=thermostat, shear_rate=-2.0)
    exact = reference_md.runge_kutta(parameters, state, 0.01, 25)
    coarse, fine = (
        np.linalg.norm(advance(replace(parameters, dt=0.01 / n), state, n).state.momenta - exact)
        for n in (5, 20)
    )
    assert coarse / fine == pytest.approx(16, rel=0.25)


@pytest.mark.parametrize("thermostat", THERMOSTATS)
@pytest.mark.parametrize("fluid", FLUIDS)
def test_energy_balance_converges_as_dt_squared(fluid, thermostat):
    parameters, state = start(fluid, thermostat=thermostat)
    before = measure(parameters, state)[1].conserved[0]
    errors = []
    for steps in (150, 600):
        thermo = advance(replace(parameters, dt=0.15 / steps), state, steps, thermo_every=1).thermo
        errors.append(np.sqrt(np.mean((thermo.conserved - before) ** 2)))
    assert math.log(errors[0] / errors[1], 4) == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("fluid", FLUIDS)
def test_aged_lists_miss_no_pair_and_blocks_change_no_bit(fluid):
    parameters, state = start(fluid, particles=260, temperature=5.0, shear_rate=6.0)
    whole = advance(parameters, state, 120, sample_every=1, tensor=True)
    for step in range(120):
        state = advance(parameters, state, 1).state
        fresh = measure(parameters, replace(state, memory=None))[1].pressure[0]
        np.testing.assert_allclose(whole.tensor[step], fresh, atol=1e-9)
    np.testing.assert_array_equal(state.momenta, whole.state.momenta)
    np.testing.assert_allclose(state.momenta.sum(axis=0), 0, atol=1e-10)


def test_lists_catch_a_light_particle_at_its_true_speed():
    light = LennardJones(fractions=(0.5, 0.5), masses=(0.01, 1))
    parameters = Parameters(particles=2, density=0.001, thermostat="none", potential=light)
    momenta = np.array([[0, 0, 0.08], [0, 0, 0]])
    for gap in np.linspace(2.6003, 5.0003, 13):
        state = State(positions=np.array([[1, 1, 1], [1, 1, 1 + gap]]), momenta=momenta)
        tensor = advance(parameters, state, 320, sample_every=1, tensor=True).tensor
        has_met = np.abs(tensor[:, 2, 2] * parameters.volume - 0.64) > 1e-6
        assert has_met.argmax() == int((gap - 2.5) / (8 * parameters.dt))


@pytest.mark.parametrize("fluid", FLUIDS)
def test_a_start_gives_each_species_the_temperature_and_no_net_momentum(fluid):
    parameters = Parameters(**FLUIDS[fluid], particles=1000, temperature=1.5)
    momenta, dimensions = initial_state(parameters, seed=1).momenta, parameters.dimensions
    squares = np.sum(momenta**2 / reference_md.masses(parameters), axis=1)
    assert squares.sum() == pytest.approx(dimensions * 999 * 1.5)
    np.testing.assert_allclose(momenta.sum(axis=0), 0, atol=1e-10)
    for half in squares.reshape(2, -1):
        assert abs(half.mean() - dimensions * 1.5) < 4 * half.std() / math.sqrt(500)


def test_disks_off_their_plane_and_other_dimensions_are_refused():
    parameters, state = start("disks")
    with pytest.raises(ValueError, match="z of all positions"):
        advance(parameters, replace(state, positions=state.positions + 0.1), 1)
    with pytest.raises(ValueError, match="2 or 3"):
        Parameters(dimensions=1)


@pytest.mark.parametrize("thermostat", THERMOSTATS[:2])
@pytest.mark.parametrize(("fluid", "density"), [("disks", 0.4), ("masses", 0.25)])
def test_the_exponential_average_is_one(fluid, density, thermostat):
    # Four particles, so that one degree of freedom more or less would show, and a whole strain.
    settings = {"particles": 4, "density": density, "shear_rate": 0.25, "dt": 0.005}
    parameters = Parameters(**FLUIDS[fluid], **settings, thermostat=thermostat, thermostat_time=0.5)
    state = advance(
        replace(parameters, shear_rate=0), initial_state(parameters, seed=1), 4000
    ).state
    flux = switch_on(parameters, state, starts=1500, spacing=300, steps=800).flux
    integral = 0.005 * (flux.sum(axis=2) - (flux[..., 0] + flux[..., -1]) / 2)
    dissipation = -0.25 * parameters.volume * integral
    blocks = np.exp(-dissipation).reshape(30, -1).mean(axis=1)
    assert (
        abs(blocks.mean() - 1) < 3.5 * blocks.std(ddof=1) / math.sqrt(30) < dissipation.mean() / 3
    )


def statuses(result):
    return [(check.name, check.status) for check in result.checks]


SCALES = [(0.01, 100), (100, 0.01), (0.01, 0.01), (100, 100)]


def rescaled(kind, sigma, epsilon):
    """One fluid, in units in which its σ and ε have these values."""
    time, density, temperature = sigma / math.sqrt(epsilon), 0.7 / sigma**3, 1.5 * epsilon
    fluid = {"particles": 64, "density": density, "temperature": temperature}
    fluid |= {"dt": 0.003 * time, "thermostat_time": 0.1 * time}

    def energy(r):
        return 4 * epsilon * ((sigma / r) ** 12 - (sigma / r) ** 6)

    end = {"cutoff": 1.5 * sigma, "shift": "shifted"}
    if kind == "function":
        return fluid | {"potential": energy, **end}
    if kind == "table":
        conditions = Conditions.of(temperature, density)
        return fluid | {"potential": tabulate(energy, **end, conditions=conditions)}
    return fluid | {"potential": LennardJones(sigma=sigma, epsilon=epsilon, **end)}


@pytest.mark.parametrize("kind", ["lj", "table"])
def test_units_change_neither_the_trajectory_nor_the_work(kind):
    def followed(sigma, epsilon):
        parameters = Parameters(**rescaled(kind, sigma, epsilon), shear_rate=epsilon**0.5 / sigma)
        state, stress, lists = initial_state(parameters, seed=1), [], []
        for _ in range(100):
            block = advance(parameters, state, 1, sample_every=1)
            state, memory = block.state, block.state.memory
            stress.append(block.stress[0] * sigma**3 / epsilon)
            lists.append((memory.offset_at_search, memory.clearance, len(memory.inner)))
        searched_at, clearances, sizes = np.transpose(lists)
        return stress, (len(set(searched_at)), np.sum(np.diff(clearances) > 0), sizes.mean())

    stress, work = followed(1, 1)
    assert min(work) > 2
    for scale in SCALES:
        found = followed(*scale)
        np.testing.assert_allclose(found[0], stress, atol=1e-4)
        assert found[1] == pytest.approx(work, rel=0.02)


@pytest.mark.parametrize("kind", ["lj", "function"])
def test_units_change_neither_the_viscosity_nor_the_verdicts(kind):
    def judged(sigma, epsilon):
        run = sl.md(**rescaled(kind, sigma, epsilon), steps=1e5, sample_every=3)
        found, pressure = sl.viscosity(run), epsilon / sigma**3
        time = sigma / epsilon**0.5
        # Runs part by chaos, and so may a verdict on their noise. So one series is judged twice.
        given = {"dt": 0.009 * time, "volume": 64 / 0.7 * sigma**3, "temperature": 1.5 * epsilon}
        own = sl.viscosity(run.stress, **given, units="lj")
        reduced = sl.viscosity(
            run.stress / pressure, dt=0.009, volume=64 / 0.7, temperature=1.5, units="lj"
        )
        assert statuses(own) == statuses(reduced)
        assert own.viscosity.value == pytest.approx(
            reduced.viscosity.value * pressure * time, rel=1e-3
        )
        assert found.viscosity.value == pytest.approx(own.viscosity.value, rel=0.01)
        compared = {name for name, status in statuses(own) if status != "not checked"}
        others = [verdict for verdict in statuses(run) if verdict[0] not in compared]
        return (found.viscosity / (pressure * time), run.pressure / pressure), others

    values, verdicts = judged(1, 1)
    assert ("time step", "passed") in verdicts
    for scale in SCALES[:2]:
        found = judged(*scale)
        assert found[1] == verdicts
        for apart in np.subtract(found[0], values):
            assert abs(apart.value) < 3.5 * apart.error


@pytest.mark.parametrize(("sigma", "epsilon"), [(1, 1), *SCALES])
@pytest.mark.parametrize("kind", ["lj", "table"])
def test_limits_follow_the_units(kind, sigma, epsilon):
    fluid = rescaled(kind, sigma, epsilon)
    for density, message in ((800, "at most"), (1e-8, "at least")):
        with pytest.raises(ValueError, match=f"density must be {message}"):
            Parameters(**fluid | {"density": density / sigma**3})
    parameters = Parameters(**fluid | {"dt": 15 * fluid["dt"]})
    with pytest.raises(BlowUpError):
        advance(parameters, initial_state(parameters, seed=1), 2000)


def test_the_dpd_fluid_has_its_published_pressure():
    # Reference data from Warren's Monte Carlo, whose ideal term exceeds ours by ρT/N.
    fluid = {"particles": 200, "density": 3, "cutoff": 1, "dt": 0.01, "equilibration_steps": 2000}
    run = sl.md(potential=lambda r: 12.5 * (1 - r) ** 2, **fluid, steps=2e4, thermo_every=7)
    assert abs(run.pressure.value + 3 / 200 - 23.65) < 3 * math.hypot(run.pressure.error, 0.02)


@pytest.mark.parametrize(
    ("function", "cutoff", "density", "temperature", "dt"),
    [
        (lambda r: np.exp(-2 * r) / r, 4.5, 0.2387, 0.01, 0.1),
        # Just below the top of its energy, a soft particle has next to no diameter.
        (lambda r: (1 - r) ** 2, 1, 3, 0.99, 0.02),
    ],
)
def test_soft_fluids_run_with_their_own_long_steps(function, cutoff, density, temperature, dt):
    fluid = {"particles": 200, "density": density, "temperature": temperature, "dt": dt}
    table = tabulate(function, cutoff, conditions=Conditions.of(temperature, density))
    parameters = Parameters(**fluid, thermostat_time=20 * dt, potential=table)
    thermo = advance(parameters, initial_state(parameters, seed=1), 2000, thermo_every=10).thermo
    assert thermo.temperature[50:].mean() == pytest.approx(temperature, rel=0.02)
    assert np.ptp(thermo.conserved[50:]) < 0.01 * thermo.kinetic_energy.mean()


def test_a_side_of_twice_the_cutoff_passes_despite_rounding():
    parameters = Parameters(particles=150, density=1.2, potential=KOB_ANDERSEN)
    assert np.isfinite(advance(parameters, initial_state(parameters, seed=1), 100).stress).all()
    with pytest.raises(ValueError, match="at least 150 particles"):
        replace(parameters, particles=149)


def test_more_pairs_than_the_lists_can_count_are_refused():
    with pytest.raises(ValueError, match="pairs would lie within"):
        Parameters(particles=10**6, density=1e4, potential=tabulate(lambda r: (1 - r) ** 2, 1))
