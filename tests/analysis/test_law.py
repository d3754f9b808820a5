"""One Langevin model for all shear rates."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import shear_langevin as sl
from analysis import Estimate, SeriesWarning
from analysis.core.estimate import stack
from analysis.langevin.law import Measurement, fit_law
from shear_langevin.campaign.rates import rates_of
from shear_langevin.model.options.reading import ReadingOptions
from shear_langevin.storage.files import to_json
from shear_langevin.study.steps import law as step
from shear_langevin.study.steps.data import Study

pytestmark = pytest.mark.filterwarnings("ignore::analysis.SeriesWarning")

# Each has its rates, and κ₁ to κ₃ in forms that the fit does not have.
FLUIDS = {
    "liquid": (
        [0, 0.25, 0.5, 1, 1.5, 2],
        lambda x: [
            -1.7 * x / (1 + 0.11 * abs(x) ** 1.5),
            0.144 + 0.039 * x**2,
            -0.01 * x - 0.003 * x**3,
        ],
    ),
    "thinning": (
        [0, 0.003, 0.01, 0.03, 0.1, 0.3],
        lambda x: [
            -0.4 * np.arcsinh(300 * x) - x,
            0.2 + 0.02 * np.log1p(30 * abs(x)),
            -0.01 * np.tanh(20 * x),
        ],
    ),
}


def measured(name, rng):
    rates, exact = FLUIDS[name]
    found = []
    for rate in rates:
        mean, variance, third = exact(rate)
        pairs = (mean, 0.004 * abs(mean) + 1e-3), (variance, 0.005 * variance), (third, 5e-4)
        cumulants = stack([Estimate.independent(rng.normal(x, e), e) for x, e in pairs])
        response = stack([Estimate.independent(x, x / 50) for x in (77, 1100)])
        slope = -exact(1e-9)[0] / 1e-9
        found.append(
            Measurement(rate, cumulants, response, Estimate.independent(slope, slope / 100))
        )
    return found


@pytest.fixture(scope="module")
def liquid():
    return fit_law(measured("liquid", np.random.default_rng(1)), particles=125)[0]


@pytest.mark.parametrize(("name", "rate"), [("liquid", 1.25), ("liquid", -0.4), ("thinning", 0.05)])
def test_errors_cover_an_unseen_rate_even_if_the_form_is_wrong(name, rate):
    rng, (mean, variance, third), scores = np.random.default_rng(2), FLUIDS[name][1](rate), []
    for _ in range(20):
        found = fit_law(measured(name, rng))[0].statistics(rate).values()
        known = mean, variance, third / variance**1.5
        scores.append([(x.value - y) / x.error for x, y in zip(found, known, strict=True)])
    assert np.all(np.sqrt(np.mean(np.square(scores), axis=0)) < 1 + 3 / 40**0.5)


# κ₁ to κ₃ like those of Lennard-Jones, whose variance rises more sharply than any of the forms.
def dense(rate):
    mean = -rate * 3.3 / (1 + (5 * rate) ** 2) ** 0.14
    return mean, 0.119 + 0.077 * rate**1.6, mean * (0.003 + 0.0025 * rate**2)


def short_runs(exact, rng, rates=(0, 0.25, 0.5, 1, 2), noise=1.0):
    """With the errors of a default flow curve, which knows the fluid best at rest."""

    def drawn(value, error):
        return Estimate.independent(rng.normal(value, noise * error), noise * error)

    found = []
    for rate in rates:
        (mean, variance, third), share = exact(rate), 0.03 if rate else 0.003
        errors = 0.025 * variance**0.5, share * variance, 1.5 * share * variance**1.5
        cumulants = stack([*map(drawn, (mean, variance, third), errors)])
        a, time = drawn(77, 77 * 4 * share), drawn(0.07, 0.07 * 1.5 * share)
        slope = -exact(1e-9)[0] / 1e-9
        found.append(Measurement(rate, cumulants, stack([a, a / time]), drawn(slope, slope / 60)))
    return found


def turns(law):
    rates = np.linspace(0, 1.5 * law.rates[1], 61)
    curves = {name: x.values(rates) for name, x in law.curves.items()}
    mean = rates * curves["viscosity"]
    curves |= {"mean": mean, "skewness": mean * curves["third"] / curves["variance"] ** 1.5}
    steps = {name: np.diff(x) / np.abs(x).max() for name, x in curves.items()}
    return [name for name, x in steps.items() if min(x.max(), -x.min()) > 1e-6]


@pytest.mark.parametrize("exact", [FLUIDS["liquid"][1], dense], ids=["liquid", "dense"])
def test_noisy_rates_give_finite_and_honest_errors_and_no_turn(exact):
    rng, scores, seeds = np.random.default_rng(3), [], 25
    for _ in range(seeds):
        law, left_out = fit_law(short_runs(exact, rng))
        to_json([vars(x) for x in left_out])  # which refuses NaN
        assert not turns(law)
        for rate in (0.125, 0.375, 0.75, 1.5):
            (mean, variance, third), found = exact(rate), law.statistics(rate).values()
            known = mean, variance, third / variance**1.5
            scores.append([(x.value - y) / x.error for x, y in zip(found, known, strict=True)])
    spreads = np.sqrt(np.mean(np.square(scores), axis=0))
    assert np.all((spreads > 0.4) & (spreads < 1 + 3 / (2 * seeds) ** 0.5))


def test_turn_that_the_data_demand_is_followed():
    def thickening(rate):
        x = np.log1p(4 * rate**2)
        return -rate * 1.7 * np.exp(0.08 * x * (x - 2.5)), *dense(rate)[1:]

    rates = 0, 0.25, 0.5, 0.75, 1, 1.5, 2
    law = fit_law(short_runs(thickening, np.random.default_rng(4), rates, noise=0.3))[0]
    assert "viscosity" in turns(law)
    miss = law.statistics(1.25)["mean"] - thickening(1.25)[0]
    assert abs(miss.value) < 3 * miss.error < 0.06


@pytest.mark.parametrize("rates", [(0.5, 1, 2), (0, 0.2, 0.3, 0.4, 200), (0, 0.2, 2, 20, 200)])
def test_few_or_far_rates_give_no_nan(rates):
    def exact(rate):
        return -rate * 3 / (1 + rate**2) ** 0.2, 0.1 + 0.04 * rate, -0.01 * rate

    rng = np.random.default_rng(5)
    for _ in range(5):
        law, left_out = fit_law(short_runs(exact, rng, rates))
        to_json([[vars(x) for x in left_out], law.statistics(10 * rates[-1])])


@pytest.mark.parametrize("noise", ["exponential", "shot"])
@pytest.mark.parametrize(("rate", "particles"), [(0.01, None), (-1.25, None), (2, 1000)])
def test_model_has_the_predicted_cumulants(liquid, noise, rate, particles):
    first, second, third, _ = replace(liquid, noise=noise).at(rate, particles).cumulants()
    predicted = [x.value for x in liquid.statistics(rate, particles).values()]
    assert [first, second, third / second**1.5] == pytest.approx(predicted)


def test_parity_size_and_the_thermal_noise_at_rest(liquid):
    usual = liquid.at(1).cumulants()
    np.testing.assert_allclose(liquid.at(-1).cumulants(), usual * [-1, 1, -1, 1])
    np.testing.assert_allclose(liquid.at(1, 250).cumulants(), usual / [1, 2, 4, 8])
    rest, variance = liquid.at(0), liquid.statistics(0)["variance"].value
    a, b_squared = rest.response.denominator
    assert (rest.noise, rest.F, rest.A**2) == (
        "gaussian",
        0,
        pytest.approx(2 * a * b_squared * variance),
    )


def test_kicks_stay_frequent_and_fade_towards_rest(liquid):
    models = [liquid.at(rate) for rate in (0.1, 0.01, 0.001)]
    assert all(x.tau < 10.01 * 77 / 1100 for x in models)
    kurtoses = [x.cumulants()[3] / x.cumulants()[1] ** 2 for x in models]
    assert np.diff(np.log10(kurtoses)) == pytest.approx(-4 / 3, abs=0.02)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    output = tmp_path_factory.mktemp("curve")
    return sl.flow(particles=64, rates=[0, 0.5, 1, 2], steps=60_000, output=output).folder


def test_flow_curve_gives_a_law_that_ld_simulates_like_fresh_md(folder, tmp_path):
    sl.fit(curve=folder, output=(path := tmp_path / "law.json"), plot=tmp_path / "law.png")
    predicted = sl.fit(curve=folder).statistics(-1.4)
    fresh = sl.md(particles=64, shear_rate=-1.4, dt=0.007, sample_every=5, steps=1e5)
    imitation = sl.ld(path, shear_rate=-1.4, samples=100_000)
    assert imitation.parameters["shear_rate"] == -1.4
    for name, x in predicted.items():
        for found in (fresh.series.statistics[name], imitation.series.statistics[name]):
            assert abs(found.value - x.value) < 4 * np.hypot(found.error, x.error)
    with pytest.warns(SeriesWarning, match="beyond the fitted rates"):
        assert not sl.ld(path, shear_rate=3, samples=10).trusted
    with pytest.raises(ValueError, match="needs --shear-rate"):
        sl.ld(path, samples=10)


def test_fit_takes_the_folders_of_rates_and_judges_both(folder):
    found = sl.fit(equilibrium=folder / "rate0", driven=folder / "rate2")
    assert not [x for x in found.findings if x.name == "few_fit_points"]
    series = found.inputs[1]
    misses = series.autocorrelation.value - found.model.response.autocorrelation(series.lag_times)
    assert found.to_dict()["driven_misfit"]["value"] == pytest.approx(np.abs(misses).max())


def test_rule_law_writes_the_law_and_its_tables(folder, tmp_path):
    study = Study({"folder": str(tmp_path), "rates": [0, 0.5, 1, 2]})
    for x in rates_of([folder], ReadingOptions()):
        stored = {"sums": x.sums, "state": x.state, "findings": x.findings}
        study.store(
            "sums",
            x.rate,
            stored | {"viscosities": {"viscosity": x.viscosity}, "units": {"viscosity": "lj"}},
        )
    step.run(study)
    written = json.loads((tmp_path / "models/law.json").read_text())
    assert (
        written["law"]
        == sl.fit(curve=folder).to_dict()["law"]
        == sl.fit(curve=tmp_path).to_dict()["law"]
    )
    assert len(pd.read_csv(tmp_path / "tables/left_out.csv")) == 10
    assert pd.read_csv(tmp_path / "tables/law_ratio.csv").k.iloc[[0, -1]].tolist() == pytest.approx(
        [0, 0.2], abs=0.1
    )
