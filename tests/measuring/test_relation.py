import math

import pytest

import shear_langevin as sl
from analysis import Series
from analysis.driven.fluctuation import steady_slopes
from ld_engine import ChannelSum, Model, Response, simulate
from ld_engine.large_deviations import ratio_slope

FIRST_ORDER = Response((1.0,))
# Variance 1 and mean −0.2, so that the relation holds for A = −0.2 ∫α dt.
GAUSSIAN = Model(response=FIRST_ORDER, A=math.sqrt(2), F=-0.2)
STATE = {"dt": 0.1, "shear_rate": 0.1, "volume": 4.0, "temperature": 2.0, "units": "lj"}


@pytest.mark.parametrize("time", [0.01, 1, 30, math.inf])
def test_a_gaussian_models_slope_is_twice_the_mean_over_the_variance(time):
    exact = 1 / (1 + math.expm1(-time) / time)
    assert ratio_slope(GAUSSIAN, -0.2, time) == pytest.approx(exact, rel=1e-3)


def test_the_limit_with_kicks_alone_has_a_closed_form():
    # A grows by Gamma variates and falls steadily, so the saddle is at 1/(1 − k) = 1/2.
    kicked = Model(response=FIRST_ORDER, A=0, F=-0.5, noise="exponential", B=1, tau=1)
    assert ratio_slope(kicked, 1.0) == pytest.approx(2)
    assert ratio_slope(ChannelSum((kicked, kicked)), 1.0) == pytest.approx(2)
    assert (
        ratio_slope(Model(response=FIRST_ORDER, A=0, F=1, noise="shot", B=1, tau=1), 1) == math.inf
    )


@pytest.mark.parametrize(
    "force",
    [
        {"noise": "exponential", "A": 0.4, "F": 0.7, "B": -0.5, "tau": 0.5},
        {"noise": "shot", "A": 0.4, "F": 0.7, "B": -0.5, "tau": 0.5},
        {"noise": "pade", "A": 1, "F": -0.2, "B": -2, "tau": 40, "q": 0.3},  # rare and large
    ],
)
def test_a_skewed_models_slopes_are_those_of_its_simulation(force):
    model = Model(response=Response((3.0, 2.0)), **force)
    alpha = simulate(model, 3_000_000, dt=0.1, sample_every=1, seed=1, scheme="exact")
    slopes = steady_slopes(Series(alpha, 0.1), -1.0).slopes
    assert len(slopes) > 8
    assert not any((x - ratio_slope(model, -1.0, time)).is_resolved for time, x in slopes.items())


@pytest.fixture(scope="module")
def stress():
    return simulate(GAUSSIAN, 2_000_000, dt=0.1, sample_every=1, seed=2, scheme="exact")


def test_the_relation_is_found_where_it_holds_and_missed_where_not(stress, tmp_path):
    found = sl.relation(stress, model=GAUSSIAN, **STATE, plot=tmp_path / "slopes.png")
    assert abs(found.long_time_slope.value - 1) < 3 * found.long_time_slope.error < 0.1
    assert found.verdict == "consistent with 1"
    assert found.to_dict()["long_time_models"] == {"model 1": pytest.approx(1)}
    assert (
        sl.relation(stress, model=GAUSSIAN, **STATE | {"volume": 3.0}).verdict == "differs from 1"
    )


def test_physical_units_give_the_same_slopes(stress):
    # 1 bar nm³ is 7.2430 K, so this state has βV = 2 per bar too.
    state = STATE | {"units": "gromacs", "temperature": 300.0, "volume": 600 / 7.24297}
    ours, theirs = (sl.relation(stress[:200_000], **x).long_time_slope for x in (STATE, state))
    assert theirs.value == pytest.approx(ours.value, rel=1e-3)


def test_no_verdict_without_negative_values(stress):
    with pytest.warns(UserWarning, match="shear more gently"):
        found = sl.relation(stress[:200_000] - 5, **STATE)
    assert not found.trusted
    assert (found.verdict, found.long_time_slope) == (None, None)
    assert "too rare" in str(found)


def test_refusals(stress):
    with pytest.raises(ValueError, match="must be sheared"):
        sl.relation(stress, dt=0.1)
    with pytest.raises(ValueError, match="needs --volume and --temperature"):
        sl.relation(stress, dt=0.1, shear_rate=0.1)
    with pytest.raises(ValueError, match="fitted at this shear rate"):
        sl.relation(3 * stress, model=GAUSSIAN, **STATE)
