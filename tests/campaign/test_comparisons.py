"""Whether a flow curve holds beyond its box and its cut-off, and the look at its whole box."""

import logging
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import shear_langevin as sl
from analysis import Estimate
from analysis.checks.findings import checklist
from analysis.checks.structure import (
    EMPTY,
    highest_peak,
    least_density,
    liquid_limit,
    long_wave_peak,
    one_phase_limit,
)
from md_engine.drives import drive_of
from shear_langevin.campaign import phases
from shear_langevin.campaign.budget import Budget
from shear_langevin.campaign.comparing import Comparisons
from shear_langevin.campaign.cutoff import lengthened, with_cutoff
from shear_langevin.model.options.simulating import FluidOptions
from shear_langevin.model.point import Fluid, Goal, Measured, Point
from shear_langevin.running.start import set_up
from shear_langevin.storage.store import Store

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

CHOSEN = {"steps": 10**6, "replicas": 2, "sample_every": 5, "equilibration_steps": 10, "dt": 0.01}
UNMIXING = "{fractions: [0.5, 0.5], sigma: {AA: 1, AB: 1.2, BB: 1}, cutoff_in_sigma: 1.122462}"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def status(findings, check):
    return next(x.status for x in checklist(findings) if x.name == check)


def with_comparisons(viscosity, rates, *, may_move=False, error=0.004, potential="r**-4", rng=None):
    """The outcomes of a fluid with this law for its viscosity, and the points that it took."""
    options, measured = FluidOptions(potential=potential, cutoff=2), []

    stored = {}

    def measure(points, goal, store):
        measured.extend(points)
        noise, found = min(error, goal.error), []
        for point in points:
            key = point.fluid.parameters, point.drive
            if key not in stored or stored[key].error > 1.01 * noise:
                value = viscosity(point.fluid.parameters, point.drive.peak_rate)
                stored[key] = Estimate.independent(
                    rng.normal(value, noise) if rng else value, noise
                )
            estimates = {"viscosity": stored[key]}
            found.append(Measured(estimates, chosen=CHOSEN, files=(Path(),), is_settled=True))
        return found

    fluid = Fluid(*set_up(options, 1, None), 1)
    points = [Point(fluid, drive_of({"shear_rate": x})) for x in rates]
    tests = Comparisons(
        measure, Goal(0.02, {}), Store(Path()), may_move, partial(lengthened, options)
    )
    return tests.tested(points), measured


def thinning_with_size(fluid, rate):
    return 1 - 6 * rate / fluid.particles


def test_sizes_are_compared_downwards_until_they_agree():
    found, measured = with_comparisons(thinning_with_size, [0, 0.1, 0.3, 1, 3], potential="r**-12")
    assert [x.drive.peak_rate for x in measured[5:]] == [3, 1, 0.3]
    statuses = [status(x.found.findings, "box size") for x in found]
    assert statuses == ["not checked", "passed", "passed", "failed", "failed"]
    named = int(found[-1].found.findings[0].text.split("--particles ")[1].split()[0])
    assert 0.015 < 6 * 3 / named <= 0.02


def test_point_moves_until_its_box_is_large_enough():
    found, _ = with_comparisons(thinning_with_size, [0.3, 1, 3], may_move=True, potential="r**-12")
    assert [x.point.fluid.parameters.particles for x in found] == [125, 500, 2000]
    assert {status(x.found.findings, "box size") for x in found} == {"passed"}


def test_chance_seldom_fails_a_box_that_is_large_enough():
    rng = np.random.default_rng(1)
    noisy = partial(with_comparisons, lambda *_: 1, error=0.02, potential="r**-12", rng=rng)
    statuses = [status(noisy([1])[0][0].found.findings, "box size") for _ in range(100)]
    assert statuses.count("passed") >= 98


def test_difference_that_may_be_chance_is_decided_by_longer_runs():
    # It is 2.5 errors at first, and so neither shown nor cleared.
    (found,), _ = with_comparisons(
        lambda fluid, _: 1 - 0.07 * (fluid.particles < 200), [1], error=0.02, potential="r**-12"
    )
    assert "the box is too small" in found.found.findings[0].text


def test_significant_difference_within_the_error_asked_for_enters_the_error():
    (found,), _ = with_comparisons(thinning_with_size, [0.4], error=0.001, potential="r**-12")
    assert status(found.found.findings, "box size") == "passed"
    assert found.viscosity.error == pytest.approx(6 * 0.4 * (1 / 125 - 1 / 500), rel=0.03)


def shortened_by(share):
    return lambda fluid, _: 1 - share * (fluid.potential.reach <= 2)


def test_lower_rates_share_the_bias_of_the_rate_that_vouches_for_them():
    found, _ = with_comparisons(shortened_by(0.015), [0, 0.5, 1], error=0.001)
    assert {status(x.found.findings, "cut-off") for x in found} == {"passed"}
    assert [x.found.relative_error for x in found] == pytest.approx([0.015] * 3)


def test_noisy_comparison_seldom_clears_a_cutoff_that_is_too_short():
    rng = np.random.default_rng(1)
    noisy = partial(with_comparisons, shortened_by(0.05), [1], error=0.02, rng=rng)
    statuses = [status(noisy()[0][0].found.findings, "cut-off") for _ in range(100)]
    assert statuses.count("failed") >= 75


def test_measured_bias_outlives_a_looser_error_and_reaches_the_law():
    asked = {"potential": "r**-6", "cutoff": 1.2, "particles": 64, "density": 1, "output": "a"}
    asked["rates"] = [1, 2, 3]
    tight = sl.flow(**asked, error=0.02)
    assert not any(x.trusted for x in tight.rates)
    curve = sl.flow(**asked, error=0.3)
    for row in curve.rates:
        assert "differs by" in next(x.text for x in row.findings if x.name == "passed:cut-off")
        assert row.viscosity.error > 2 * tight[row.shear_rate].viscosity.error
        assert sl.viscosity(row.files).viscosity.error == pytest.approx(row.viscosity.error)
    mean = sl.fit(curve="a").statistics(2)["mean"]
    assert mean.error > 0.7 * curve[2].stress.error


def test_harsh_cutoff_that_no_comparison_has_cleared_is_a_doubt(monkeypatch):
    asked = {"potential": "r**-6", "cutoff": 1.5, "particles": 64}
    assert "harsh cut-off" in sl.md(**asked, shear_rate=1, steps=20_000).doubts[0]
    # The time runs out just as the comparisons begin.
    changed = Comparisons._changed

    def late(self, *arguments):
        monkeypatch.setattr(Budget, "is_spent", True)
        return changed(self, *arguments)

    monkeypatch.setattr(Comparisons, "_changed", late)
    point = sl.flow(**asked, rates=1, error=0.05, output="a")[1]
    assert point.viscosity.is_resolved
    assert status(point.findings, "cut-off") == "failed"
    assert sl.flow(**asked, rates=1, error=0.05, shift="plain", output="a").trusted


@pytest.mark.parametrize(
    ("given", "cutoff", "particles"),
    [
        ({"potential": "r**-12"}, 1.7, 125),  # where 2 r⁻¹² is 0.005
        ({"potential": "4*(r^-12-r^-6)", "temperature": 0.722}, 3.3, 230),
        ({"potential": "12.5*max(1-r,0)^2", "density": 3}, 1, 125),
        ({"potential": "4*(r^-12-r^-6)", "particles": 108}, 2.5, 108),
        ({"potential": "lj"}, None, None),
    ],
)
def test_cutoff_is_chosen_with_enough_particles(given, cutoff, particles, caplog):
    with caplog.at_level(logging.INFO, "shear_langevin"):
        chosen = with_cutoff(FluidOptions(**given))
    assert (chosen.cutoff, chosen.particles) == (cutoff, particles)
    assert (f"cutoff = {cutoff}." in caplog.text) == bool(cutoff)


def test_long_ranged_formula_needs_a_cutoff():
    with pytest.raises(ValueError, match="no cut-off can be chosen"):
        sl.flow(potential="1/r", rates=1)


@pytest.mark.slow
def test_harsh_cutoff_fails_by_its_effect_unless_it_is_the_model():
    yukawa = {"potential": "exp(-2*r)/r", "density": 0.2387, "temperature": 0.01, "particles": 64}
    asked = yukawa | {"cutoff": 1.6, "rates": 0.05, "error": 0.04}
    assert status(sl.flow(**asked).findings, "cut-off") == "failed"
    assert status(sl.flow(**asked, shift="plain").findings, "cut-off") == "passed"


def test_unmixed_fluid_is_given_up_with_a_picture():
    point = sl.flow(potential=UNMIXING, density=0.62, particles=108, rates=0.3, output="a")[0.3]
    assert "separated into two phases" in point.doubts[0]
    assert "a/rate0.3/replica0.png shows it" in point.doubts[0]
    assert Path("a/rate0.3/replica0.png").read_bytes().startswith(b"\x89PNG")
    assert point.chosen["steps"] <= 1000 * point.chosen["sample_every"]


@pytest.mark.slow
def test_liquid_that_only_its_small_box_holds_together_is_not_one_phase(monkeypatch):
    monkeypatch.setattr(phases, "at_density", lambda *_: ())  # the isotherm would show it first
    stretched = {"potential": "lj", "density": 0.6, "temperature": 0.72, "particles": 256}
    point = sl.flow(**stretched, rates=0.3)[0.3]
    assert "a box of 1,024 particles is not one fluid phase" in point.doubts[0]


@pytest.mark.slow
def test_glass_needs_no_long_pilot_at_rest_and_equilibrates_for_a_few_strains():
    sigma = {"AA": 1, "AB": 11 / 12, "BB": 5 / 6}
    glass = {"potential": {"fractions": [0.5, 0.5], "sigma": sigma, "masses": [2, 1]}}
    steps = []
    found = sl.flow(
        **glass | {"density": 1.296, "temperature": 0.3, "particles": 256, "rates": [0.03, 0.1]},
        progress=lambda done, total: steps.append(done),
    )
    assert found.trusted
    assert steps[-1] < 10**6
    assert all(
        x.chosen["equilibration_steps"] * x.chosen["dt"] * x.shear_rate < 20 for x in found.rates
    )
    viscosity = found[0.1].viscosity
    assert abs(viscosity.value - 17.27) < 4 * np.hypot(viscosity.error, 0.16)  # LAMMPS
    assert found[0.1].stress.value == pytest.approx(0.1 * viscosity.value)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_picture_needs_no_frames(dimensions):
    run = sl.md(particles=64, dimensions=dimensions, shear_rate=1, steps=100, equilibration_steps=0)
    assert sl.export(run, "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("count", [1500, 8000, 27_000])
@pytest.mark.parametrize("place", [0.0, 0.4, 0.6])
def test_band_of_strings_is_found_wherever_it_lies(count, place):
    positions = np.random.default_rng(count).random((count, 3)) * (length := count ** (1 / 3))
    assert highest_peak([(positions, 0.0)], length) < liquid_limit(count, 16)
    band = (positions[:, 2] / length - place) % 1 < 1 / 3
    positions[band, 1:] = np.round(positions[band, 1:] / 0.93) * 0.93
    assert highest_peak([(positions, 0.0)], length) > 2 * liquid_limit(count, 1)


def test_peak_on_the_grid_is_that_of_the_direct_sum():
    rng, cells = np.random.default_rng(2), np.indices((6, 6, 6)).reshape(3, -1).T
    positions = cells + rng.normal(0, 0.1, cells.shape) + 0.3
    direct = np.abs(np.exp(2j * np.pi * positions).sum(axis=0)).max() ** 2 / 216
    assert highest_peak([(positions, 0.0)], 6.0) == pytest.approx(direct, rel=0.1)


def test_slanted_slab_and_small_bubble_are_found():
    uniform = np.random.default_rng(3).random((4000, 3))
    assert long_wave_peak(uniform, 0, 1) < one_phase_limit(4000)
    assert least_density(uniform, 0, 1) > 5 * EMPTY
    slab = uniform[(uniform[:, 1] + uniform[:, 2]) % 1 < 0.5][:256]
    assert long_wave_peak(slab, 0, 1) > one_phase_limit(256)
    bubble = uniform[np.linalg.norm((uniform + 0.5) % 1 - 0.5, axis=1) > 0.22]
    assert least_density(bubble, 0, 1) < EMPTY
