import json
import math
import statistics
import tempfile
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import pytest

import shear_langevin
from md_engine import KOB_ANDERSEN, WCA, LennardJones, Parameters, initial_state
from md_engine.drives import Steady
from shear_langevin.campaign import trial
from shear_langevin.campaign.budget import Budget
from shear_langevin.campaign.jobs import run_stretch
from shear_langevin.campaign.pilot import driven_pilot, pilot_at_rest
from shear_langevin.model.point import Goal, Pilot
from shear_langevin.storage.run_findings import is_round_stride

LIQUID, GAS = Parameters(), Parameters(density=0.05)
SHEARED = replace(LIQUID, shear_rate=1.0)


def run_pilot(fluid, seed, error, given, rest=None):
    start, goal = initial_state(fluid, seed=seed), Goal(error, given)
    with tempfile.TemporaryDirectory() as folder:
        simulate = partial(run_stretch, folder=Path(folder), budget=Budget())
        if fluid.drive.is_at_rest:
            return pilot_at_rest(simulate, fluid, start, goal)
        still = replace(fluid, shear_rate=0.0)
        rest = rest or pilot_at_rest(simulate, still, start, goal, may_be_brief=True)
        return driven_pilot(simulate, fluid, start, goal, rest)


@pytest.fixture(scope="module")
def rest():
    return run_pilot(LIQUID, 1, 0.05, {})


def checks_of(result):
    return {x["name"]: x["status"] for x in json.loads(result.to_json())["checks"]}


@pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")
@pytest.mark.parametrize(
    ("fluid", "error", "known", "margin"),
    [
        ({}, 0.05, 1.68, 0.01),  # the direct integral of long runs at Δt = 0.001
        ({"shear_rate": 1.0}, 0.01, 1.5205, 0.002),  # LAMMPS
        # Chapman and Enskog's 0.179/d² for hard spheres of d ≈ 1.02, and about 3% for the density.
        ({"density": 0.05}, 0.15, 0.177, 0.005),
        ({"dimensions": 2, "particles": 64, "shear_rate": 0.5}, 0.02, 2.216, 0.008),  # LAMMPS
    ],
)
def test_chosen_runs_pass_their_checks_and_reach_the_error(fluid, error, known, margin):
    pilot = run_pilot(Parameters(**fluid), 1, error, {})
    # About one sound run of a gas in thirty seems unsteady by chance, so that gets a second try.
    for seed in (2, 3):
        result = shear_langevin.viscosity(shear_langevin.md(**fluid, **pilot.chosen, seed=seed))
        checks, found = checks_of(result), result.viscosity
        if checks["steady state"] == "passed":
            break
    assert {checks[x] for x in ("time step", "sampling", "steady state", "precision")} == {"passed"}
    assert error / 3 < found.error / found.value < 1.3 * error
    assert abs(found.value - known) < 3.5 * math.hypot(found.error, margin)
    # At rest the pilot's own rough value scatters by 17% between seeds.
    assert pilot.viscosity == pytest.approx(known, rel=3.5 * 0.17)


def test_choices_follow_from_the_seed_and_survive_json(rest):
    assert Pilot(**json.loads(json.dumps(asdict(run_pilot(LIQUID, 1, 0.05, {}))))) == rest
    assert rest.reasons.keys() == rest.chosen.keys()
    assert all(float(f"{x:.2g}") == x for x in rest.chosen.values())


def test_choices_scale_with_the_units(rest):
    length, energy, mass = 3.4, 1e-3, 40.0
    time = length * math.sqrt(mass / energy)
    potential = LennardJones(
        sigma=length, epsilon=energy, cutoff=length * WCA.reach, masses=(mass,)
    )
    fluid = Parameters(density=0.8 / length**3, temperature=energy, potential=potential)
    scaled = run_pilot(fluid, 1, 0.05, {})
    for name in ("dt", "thermostat_time"):
        assert scaled.chosen[name] / time == pytest.approx(rest.chosen[name], rel=0.2)
    for name in ("sample_every", "equilibration_steps", "steps"):
        assert 0.5 < scaled.chosen[name] / rest.chosen[name] < 2
    assert scaled.viscosity * length**3 / (energy * time) == pytest.approx(1.68, rel=0.4)


def test_gas_has_a_liquids_step_but_a_longer_memory(rest):
    gas = run_pilot(GAS, 1, 0.05, {})
    assert 0.7 < gas.chosen["dt"] / rest.chosen["dt"] < 1.5
    assert gas.chosen["equilibration_steps"] > 1.5 * rest.chosen["equilibration_steps"]
    assert gas.needed_steps > 10 * rest.needed_steps


@pytest.mark.slow
def test_pilot_of_a_glass_former_waits_for_its_slow_relaxation():
    glass = Parameters(particles=216, density=1.2, temperature=0.6, potential=KOB_ANDERSEN)
    pilots = [run_pilot(glass, seed, 0.15, {}) for seed in range(1, 5)]
    # Long runs give a viscosity of 122(5), from a stress that relaxes in a time of about 13.
    assert 60 < statistics.median(x.viscosity for x in pilots) < 300
    assert min(x.chosen["equilibration_steps"] * x.chosen["dt"] for x in pilots) > 15 * 13
    assert not any("guess" in x.reasons["steps"] for x in pilots)


def test_only_the_length_follows_the_error_until_the_step_would_bias_it(rest):
    fine, finest = (run_pilot(LIQUID, 1, error, {}) for error in (0.01, 0.0025))
    assert fine.chosen | {"steps": 0} == rest.chosen | {"steps": 0}
    # The window too must grow, so that its bias keeps in step with the error.
    assert 25 < fine.needed_steps / rest.needed_steps < 25 * 1.6
    assert finest.chosen["dt"] == pytest.approx(rest.chosen["dt"] / 2, rel=0.15)


def test_shear_keeps_the_choices_at_rest_unless_it_is_too_fast(rest):
    slow, usual, fast = (
        run_pilot(replace(LIQUID, shear_rate=rate), 1, 0.05, {}, rest)
        for rate in (0.001, -1.0, 10.0)
    )
    assert usual.chosen | {"steps": 0, "tensor": True} == rest.chosen | {"steps": 0}
    assert fast.chosen["dt"] < rest.chosen["dt"] / 2
    assert [x.is_weak for x in (rest, slow, usual, fast)] == [False, True, False, False]


def test_given_choices_are_kept_and_the_others_fit_them(rest):
    given = {"dt": 0.001, "thermostat_time": 0.5, "tensor": False}
    pilot = run_pilot(LIQUID, 1, 0.05, given)
    assert pilot.chosen | given == pilot.chosen
    assert {x for x, reason in pilot.reasons.items() if reason == "It was given."} == given.keys()
    shorter = rest.chosen["dt"] / 0.001
    assert pilot.chosen["sample_every"] == pytest.approx(shorter * rest.chosen["sample_every"], 0.3)
    # One component in place of three. The ratio of two pilots' lengths scatters by a fifth.
    assert 3 / 2 < pilot.needed_steps / (shorter * rest.needed_steps) < 3 * 2


def test_no_stride_spans_a_round_strain(rest):
    rate = 0.5 / (rest.chosen["dt"] * rest.chosen["thermo_every"])
    assert is_round_stride(Steady(rate), rest.chosen["dt"], rest.chosen["thermo_every"])
    pilot = run_pilot(replace(LIQUID, shear_rate=rate), 1, 0.05, {}, rest)
    assert pilot.chosen["dt"] == rest.chosen["dt"]
    assert not is_round_stride(Steady(rate), pilot.chosen["dt"], pilot.chosen["thermo_every"])


def test_trial_that_blows_up_goes_on_with_a_shorter_step(tmp_path):
    simulate = partial(run_stretch, folder=tmp_path, budget=Budget())
    found = trial.run_trial(simulate, LIQUID, initial_state(LIQUID, seed=1), 0.05, None)
    assert found.has_settled
    assert 0.003 < found.parameters.dt < 0.016


def test_trial_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(trial, "_MOST_STEPS", 16_000)
    pilot = run_pilot(Parameters(density=0.005), 1, 0.05, {})
    assert "guess" in pilot.reasons["steps"]
    assert "too short" in pilot.reasons["equilibration_steps"]
