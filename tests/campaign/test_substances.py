"""Real substances: the density in bulk, the phase, and mixtures.

The reference values are those of the equation of state of Thol et al. (2016).
"""

import math
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import shear_langevin as sl
from md_engine import Parameters
from md_engine.drives import Rest
from shear_langevin.campaign import phases
from shear_langevin.campaign.budget import Budget
from shear_langevin.campaign.bulk import Search
from shear_langevin.campaign.isotherm import Isotherm
from shear_langevin.campaign.probes import Probes
from shear_langevin.campaign.task import Request, Task
from shear_langevin.model.options.simulating import FluidOptions
from shear_langevin.model.point import Goal
from shear_langevin.model.state import FluidState
from shear_langevin.readers.setup.species import counts_of, read_species
from shear_langevin.running import md_job

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

ARGON = {"potential": "lj", "sigma": 0.3405, "epsilon": 119.8, "mass": 39.948}
METHANE = {"potential": "lj", "sigma": 0.373, "epsilon": 148, "mass": 16.043}
NOBLE = {
    "potential": "lj",
    "sigma": "Ar=0.3405,Kr=0.3633",
    "epsilon": "Ar=119.8,Kr=167",
    "mass": "Ar=39.948,Kr=83.798",
}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def probes_of(temperature, potential="lj", seed=1, **options):
    state = FluidState(FluidOptions(potential=potential, temperature=temperature, **options), seed)
    request = Request([], Goal(0.1, {}), tail=potential == "lj" or None)
    return Probes(Task.of(state, request, Path(f"T{temperature}_{seed}")), Budget())


def without_md():
    return mock.patch.object(md_job, "record", side_effect=AssertionError("it ran MD"))


def assert_agrees(found, known, error=0.0):
    assert abs(found.value - known) < 4 * math.hypot(found.error, error)


@pytest.mark.parametrize(
    ("temperature", "second", "third"), [(1, -2.5381, 0.4297), (2, -0.6276, 0.4371)]
)
def test_virial_coefficients_are_those_of_lennard_jones(temperature, second, third):
    # Hirschfelder, Curtiss and Bird list them in units of 2πσ³/3.
    virial, unit = probes_of(temperature).virial, 2 * math.pi / 3
    assert virial.second == pytest.approx(second * unit, rel=2e-3)
    assert virial.third == pytest.approx(third * unit**2, rel=0.02)


def test_second_coefficient_of_soft_spheres_is_the_closed_form():
    known = 2 * math.pi / 3 * 2**-0.25 * math.gamma(3 / 4)
    assert probes_of(2, "r**-12", cutoff=3).virial.second == pytest.approx(known, rel=2e-3)


@dataclass
class VanDerWaals:
    """In units of its critical density and temperature, so that its critical pressure is 3/8."""

    fluid: Parameters
    volume = 10

    def excess(self, density):
        return 1 / (3 - density) - 9 / (8 * self.fluid.temperature)


def test_maxwell_construction_is_that_of_van_der_waals():
    gas, densities = VanDerWaals(Parameters(temperature=0.9)), np.linspace(0.05, 2.2, 44)
    pressures = 0.9 * densities * (1 + densities * gas.excess(densities))
    isotherm = Isotherm(gas, densities, pressures, 0 * densities)
    both = isotherm.coexistence
    known = 0.4257, 1.6573, 0.6470 * 3 / 8
    assert (both.vapour, both.liquid, both.pressure) == pytest.approx(known, rel=5e-3)
    for factor, is_liquid in ((0.98, False), (1.02, True)):
        roots = isotherm.roots(factor * both.pressure)
        assert len(roots) == 2
        assert (min(roots, key=lambda x: x[1])[0] > 1) == is_liquid


@pytest.mark.parametrize(("temperature", "potential"), [(0.5, "wca"), (0.5, "r**-12"), (3, "lj")])
def test_fluid_that_cannot_condense_runs_nothing_for_its_phase(temperature, potential):
    with without_md():
        assert phases.at_density(probes_of(temperature, potential), 0.3) == ()


def test_only_a_density_inside_coexistence_is_doubted():
    probes = probes_of(0.9)  # the vapour has 0.0145, and the liquid 0.753
    densities = 0.005, 0.012, 0.1, 0.2, 0.6, 0.77, 0.9
    doubted = [x for x in densities if phases.at_density(probes, x)]
    assert doubted == [0.1, 0.2, 0.6]


@pytest.mark.parametrize("rates", [0, 1e11])
def test_state_inside_coexistence_has_no_viscosity(rates):
    (point,) = sl.flow(**ARGON, temperature=110, density=500, error=0.1, rates=rates).rates
    assert point.viscosity is None
    assert "well inside the coexistence" in point.doubts[0]


def test_stable_phase_is_taken_and_a_close_call_is_a_doubt():
    probes = probes_of(1.0)  # the vapour pressure is 0.0249

    def found(pressure, phase=None):
        start = phases.at_pressure(probes, pressure, phase)
        return start.density > 0.3, any(x.is_doubt for x in start.findings)

    assert [found(0.02), found(0.031)] == [(False, False), (True, False)]
    assert found(0.0249)[1]
    assert [found(0.0249, x) for x in ("vapour", "liquid")] == [(False, False), (True, False)]
    assert "only metastable" in phases.at_pressure(probes, 0.02, "liquid").findings[0].text


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3, 4])
def test_seed_does_not_choose_the_phase(seed):
    # Argon at 120 K and 1 MPa is 5% below its vapour pressure.
    start = phases.at_pressure(probes_of(120 / 119.8, seed=seed), 1 / 41.898, None)
    assert start.density < 0.05 or any(x.is_doubt for x in start.findings)


def test_gas_has_the_density_of_the_bulk():
    probes, pressure = probes_of(2), 0.01
    start = phases.at_pressure(probes, pressure, None)
    search = Search(probes, Rest(), None, start.density, start.slope, pressure)
    with without_md():
        found = search.refined(1e-3, 0)
    assert found.density == pytest.approx(0.00503, rel=1e-3)
    assert found.energy.value == pytest.approx(-0.0344, rel=5e-3)


@pytest.mark.slow
def test_methane_near_its_critical_point_meets_its_error_with_the_densitys_share():
    (point,) = sl.flow(**METHANE, pressure=6.5, temperature=205, seed=2, error=0.06).rates
    assert point.trusted
    assert point.viscosity.error <= 0.06 * point.viscosity.value
    assert_agrees(point.density, 156.8, 1.5)
    assert_agrees(point.viscosity, 0.0164, 0.0004)


def test_pressure_at_a_given_density_is_that_of_the_bulk():
    asked = {"potential": "lj", "temperature": 1.6, "density": 0.385, "tail": True, "error": 0.15}
    (point,) = sl.flow(**asked).rates
    assert_agrees(point.pressure, 0.35, 0.002)
    assert point.pressure.error < 0.01


def test_pairs_follow_lorentz_and_berthelot_unless_they_are_given():
    found = read_species("Ar=3,Kr=4A", {"Kr": 400, "Ar": 100}, [40, 84])
    assert found.names == ["Ar", "Kr"]
    np.testing.assert_allclose(found.sigma, [[0.3, 0.35], [0.35, 0.4]])
    np.testing.assert_allclose(found.epsilon, [[100, 200], [200, 400]])
    given = read_species("Ar=0.3,Kr=0.4", "Ar=100,Kr=400,Kr-Ar=150", "40,84")
    np.testing.assert_allclose(given.epsilon, [[100, 150], [150, 400]])


@pytest.mark.parametrize(
    ("composition", "particles", "counts"),
    [("0.25", None, [1, 3]), ("30%", None, [3, 7]), ("2:1", None, [2, 1]), (0.3, 64, [19, 45])],
)
def test_composition_is_rounded_to_whole_particles(composition, particles, counts):
    assert counts_of(composition, ["Ar", "Kr"], particles).tolist() == counts


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"composition": None}, "needs a --composition"),
        ({"composition": 1.5}, "mole fraction of Ar"),
        ({"composition": 0.001}, "leaves no particle of Ar"),
        ({"mass": "Ar=39.9,Xe=131"}, "one value for each of Ar, Kr"),
        ({"sigma": "Ar=0.3405,Kr=3.633A"}, "give each number its unit"),
        ({"mass": None}, "needs --mass"),
        (ARGON, "for each species"),
    ],
)
def test_mistaken_mixture_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        sl.flow(**NOBLE | {"composition": 0.5, "temperature": 300, "pressure": 10} | given)


def test_composition_is_swept_and_its_end_is_the_pure_substance():
    state = {"temperature": 500, "pressure": 200, "error": 0.25}
    table = sl.flow(**NOBLE, **state, composition="0.333,1", output="out")
    assert list(pd.read_csv("out/flow.csv").x_Ar) == pytest.approx([1 / 3, 1])
    assert table.trusted
    assert "pressure with tail" not in str(table)
    with without_md():
        pure = sl.flow(**ARGON, **state, output="out")
    assert pure.rates[0].viscosity.value == table[1].rates[0].viscosity.value
    # By van der Waals's one-fluid rule, which holds to about a percent for such like atoms.
    assert_agrees(table[0].rates[0].density, 1554, 0.01 * 1554)


@pytest.mark.slow
def test_mixture_between_its_dew_and_bubble_points_has_no_viscosity():
    # At 125 K argon boils at 1.3 MPa and krypton at 0.12 MPa.
    (point,) = sl.flow(**NOBLE, composition=0.5, temperature=125, pressure=0.45).rates
    assert point.viscosity is None
    assert "bubble point" in point.doubts[0]


def test_mixture_that_only_a_small_box_keeps_mixed_has_no_viscosity():
    averse = {"sigma": "A=0.373,B=0.373", "epsilon": "A=148,B=148,A-B=95", "mass": "A=16,B=30"}
    table = sl.flow(**NOBLE | averse, composition="0.5,0.001", temperature=125, pressure=5)
    assert "separates into two phases" in table[0].doubts[0]
    assert "leaves no particle of A" in str(table)
