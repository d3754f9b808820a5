"""Our own runs are checked for being the steady liquid that was asked for."""

import h5py
import numpy as np
import pytest
from synthetic import autoregressive

from analysis.checks.stationarity import level_change
from analysis.checks.structure import highest_peak


def test_constant_energy_run_sits_at_its_temperature(ask):
    assert ask("md --thermostat none --temperature 1.5 --steps 2e5 -o a.h5") == ""
    with h5py.File("a.h5") as file:
        # The energy is set from ten time units, which leaves about half a percent.
        assert file["observables/temperature/value"][:].mean() == pytest.approx(1.5, rel=0.015)


def test_analysis_uses_the_recorded_temperature(ask):
    said = ask("md --thermostat none --equilibration-steps 0 --steps 2e5 -o a.h5")
    assert "not at the 1 asked for" in said
    with h5py.File("a.h5") as file:
        recorded = file["observables/temperature/value"][:].mean()
    assert recorded < 0.7
    assert ask("viscosity a.h5")["facts"]["temperature"]["value"] == pytest.approx(recorded)
    with pytest.raises(ValueError, match="contradicts"):
        ask("viscosity a.h5 --temperature 1")


def test_crystal_is_named_in_every_result(ask):
    line = "md --density 1.1 --temperature 0.5 --particles 108 -o x.h5 --steps"
    assert "S(k)" in ask(f"{line} 5e4")
    assert "S(k)" in ask(f"{line} 6e4")
    for command in ("stats", "viscosity", "fit -o m.json --equilibrium"):
        assert "S(k)" in " ".join(ask(f"{command} x.h5")["doubts"])
    assert "S(k)" in ask("ld m.json --samples 1000 -o ld.h5")
    with h5py.File("x.h5", "r+") as file:
        del file["parameters"].attrs["order_peak"]  # as the first release wrote it
    assert "S(k)" in " ".join(ask("stats x.h5")["doubts"])


def test_string_phase_is_named(ask):
    assert "string phase" in ask("md --shear-rate 20 --steps 2e4 --sample-every 7 -o x.h5")


@pytest.mark.parametrize("particles", [12, 16, 32, 54, 500])
@pytest.mark.parametrize("rate", [0, 1])
def test_liquids_draw_no_warning(ask, particles, rate):
    steps = 10**7 // particles
    assert ask(f"md --particles {particles} --shear-rate {rate} --steps {steps} -o a.h5") == ""


def test_lattice_peak_is_the_number_of_particles_at_any_strain():
    sites = np.indices((5, 5, 5)).reshape(3, -1).T + 0.3
    for strain in (0, 0.4):
        sheared = sites + np.outer(strain * sites[:, 1], [1, 0, 0])
        assert highest_peak([(sheared, 5 * strain)], 5) == pytest.approx(125, rel=0.01)


def test_jumps_and_drifts_are_found_and_noise_is_not():
    assert sum(bool(level_change(autoregressive(3, 200, seed))) for seed in range(300)) <= 1
    noise, time = autoregressive(3, 800, 1), np.linspace(0, 1, 800)
    for where in (0.05, 0.5, 0.9):
        assert level_change(noise + 4 * (time > where))[0] == pytest.approx(where, abs=0.02)
    assert level_change(noise + 3 * time)
