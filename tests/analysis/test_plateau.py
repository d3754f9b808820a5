"""A start-up's plateau must be shown, and a driven viscosity must be precise enough."""

import re

import numpy as np
import pytest
from startup_chains import Fluid

from analysis import Estimate
from analysis.checks.findings import checklist
from analysis.driven.plateau import judge_plateau
from analysis.driven.steady import check_resolved
from analysis.driven.transient import Theorem

# Modes of the stress autocorrelation, as (weight, time, frequency).
LIQUID = [(0.9, 0.062, 0), (0.1, 0.17, 0)]  # like the paper's fluid
GAS = [(1, 1, 0)]
GLASS_FORMER = [(0.88, 0.08, 0), (0.12, 4, 0)]  # like Kob-Andersen at T = 0.7
FAINT_TAIL = [(0.95, 1, 0), (0.05, 100, 0)]
OVERSHOOT = [(3, 0.05, 0), (1, 1, 1.2)]  # the stress peaks at t = 1.3
LOW, SEEDS = 1e-6, 25


def judged(fluid, starts, rate, seed):
    found = fluid.started(starts, rate, seed)
    return judge_plateau(found.times, list(found.curves.values()), fluid.modulus)


def share_passed(fluid, starts, rate=LOW):
    return np.mean([not judged(fluid, starts, rate, seed).is_doubt for seed in range(SEEDS)])


@pytest.mark.parametrize(
    ("modes", "length", "starts", "rate"),
    [
        (GLASS_FORMER, 3, 192, LOW),
        (GLASS_FORMER, 3, 3200, LOW),
        (FAINT_TAIL, 12, 3200, LOW),
        (GAS, 3, 2000, LOW),
        (OVERSHOOT, 1.75, 320, 3),
    ],
)
def test_a_curve_that_has_not_ended_does_not_pass(modes, length, starts, rate):
    fluid = Fluid(modes, length)
    assert abs(fluid.curve[76:].mean() / fluid.viscosity - 1) > 0.05
    assert share_passed(fluid, starts, rate) <= 1 / SEEDS


@pytest.mark.parametrize(
    ("modes", "length", "starts", "rate"),
    [
        (LIQUID, 0.7, 2496, 5.9),
        (LIQUID, 1, 8000, LOW),
        (GAS, 10, 8000, LOW),
        (GLASS_FORMER, 40, 16000, LOW),
        (OVERSHOOT, 15, 3200, 3),
    ],
)
def test_a_sound_run_passes(modes, length, starts, rate):
    # Nine in ten should, less three standard errors of the count.
    assert share_passed(Fluid(modes, length), starts, rate) > 0.9 - 3 * (0.09 / SEEDS) ** 0.5


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_unit_of_time_does_not_matter(scale):
    def verdicts(unit):
        fluid = Fluid([(1, unit, 0)], 10 * unit)
        return [judged(fluid, 3200, LOW / unit, seed).is_doubt for seed in range(8)]

    assert verdicts(scale) == verdicts(1)


def test_the_advice_leads_to_a_pass():
    fluid = Fluid(GAS, 10)
    factor = re.search(r"about (\d+) times as many --starts", judged(fluid, 320, LOW, 1).text)
    assert share_passed(fluid, 320 * int(factor[1])) > 0.7
    advice = judged(Fluid(GAS, 3), 32_000, LOW, 1).text
    factor = re.search(r"about (\d+) times as long", advice)
    assert share_passed(Fluid(GAS, 3 * int(factor[1])), 32_000) > 0.7


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [(0.29, "passed", "29%"), (0.31, "failed", "about 3 times"), (5, "failed", "at the least")],
)
def test_an_error_above_30_percent_fails(error, status, words):
    checks = {x.name: x for x in checklist(check_resolved(Estimate.independent(1, error)))}
    assert checks["precision"].status == status
    assert words in checks["precision"].detail


@pytest.mark.parametrize(
    ("average", "slope", "verdict"),
    [(True, None, None), (False, None, "fails"), (None, True, "holds"), (True, False, "fails")],
)
def test_the_theorem_holds_only_with_a_slope(average, slope, verdict):
    assert Theorem(1, None, None, None, average, None, slope, "", None).verdict == verdict
