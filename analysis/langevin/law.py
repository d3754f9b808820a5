"""One Langevin model for all shear rates: its cumulants and response as functions of the rate."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ld_engine import Model, Response
from ld_engine.model import Noise, jump_factor

from ..core.estimate import Estimate

FEWEST_RATES = 3
SIZE_ERROR = 0.02  # by which a cumulant may depart from κ_n ∝ N^(1−n)
# All are even in γ. They are −κ₁/γ, κ₂, κ₃/κ₁, the damping a, and the correlation time a/b².
QUANTITIES = ("viscosity", "variance", "third", "a", "time")
_MOST_DEGREE = 2
_BENDS = np.geomspace(0.25, 2500, 25)  # λ times the highest rate
_BETTER = 2  # by which a form with one more term must lower χ² at the left-out rates
_LONGEST_SPACING = 10  # of the kicks, in correlation times

Points = Mapping[float, Estimate]  # by rate


@dataclass(frozen=True)
class Curve:
    """A polynomial in x = ln[1 + (λγ)²], or its exponential. Carreau's law is of degree 1.

    `bend` is λ. `covariance` is that of the `coefficients` and of a change of λ. `misfit` is the
    relative error that left-out rates show beyond their noise.
    """

    is_exponential: bool
    bend: float
    coefficients: list[float]
    covariance: list[list[float]]
    misfit: float = 0.0

    def __call__(self, rate: float) -> Estimate:
        (terms,) = _terms(np.array([rate]), self.bend, len(self.coefficients) - 1)
        value = float(terms[:-1] @ self.coefficients)
        noise = math.sqrt(abs(terms @ self.covariance @ terms))
        if self.is_exponential:
            value = math.exp(min(value, 700))
            noise *= value
        return Estimate.independent(float(value), math.hypot(noise, self.misfit * value))


def _terms(rates: np.ndarray, bend: float, degree: int) -> np.ndarray:
    """The powers of x, and last how the highest of them changes with λ."""
    squares = (bend * rates[:, None]) ** 2
    change = degree * np.log1p(squares) ** max(0, degree - 1) * squares / (1 + squares)
    return np.hstack([np.log1p(squares) ** np.arange(degree + 1), change])


def _fitted(points: Points, degree: int, is_exponential: bool, highest: float) -> Curve:
    rates = np.array(list(points))
    values, errors = np.transpose([(x.value, x.error) for x in points.values()])
    if is_exponential:
        values, errors = np.log(values), errors / values

    def solve(bend: float) -> tuple[float, Curve]:
        terms = _terms(rates, bend, degree) / errors[:, None]
        coefficients = np.linalg.pinv(terms[:, :-1]) @ (values / errors)
        chi_squared = float(np.sum((terms[:, :-1] @ coefficients - values / errors) ** 2))
        inverse = np.linalg.pinv(terms)
        curve = Curve(is_exponential, bend, coefficients.tolist(), (inverse @ inverse.T).tolist())
        return chi_squared, curve

    # Of bends that fit alike, the gentlest. One far below the lowest rate could not be seen.
    bends = [x for x in _BENDS / highest if x * rates[rates > 0].min(initial=highest) <= 3]
    fits = [solve(float(bend)) for bend in bends]
    least = min(chi_squared for chi_squared, _ in fits)
    return next(curve for chi_squared, curve in fits if chi_squared <= least + 0.1)


def _left_out(
    points: Points, degree: int, is_exponential: bool, highest: float
) -> dict[float, Estimate]:
    def without(rate: float) -> Points:
        return {other: x for other, x in points.items() if other != rate}

    return {x: _fitted(without(x), degree, is_exponential, highest)(x) for x in points}


def _chosen(
    points: Points, is_exponential: bool, highest: float
) -> tuple[Curve, dict[float, Estimate]]:
    """The degree that predicts left-out rates best, and its predictions."""
    # Those at the ends would be extrapolated, though by symmetry the lowest only a little.
    inner = sorted(points)[len(points) > FEWEST_RATES : -1]
    best: tuple[float, int, dict[float, Estimate]] = (math.inf, 0, {})
    for degree in range(min(_MOST_DEGREE, len(points) - 2) + 1):
        predicted = _left_out(points, degree, is_exponential, highest)
        score = sum(((predicted[x].value - points[x].value) / points[x].error) ** 2 for x in inner)
        if score < best[0] - _BETTER or not degree:
            best = score, degree, predicted
    _, degree, predicted = best
    curve = _fitted(points, degree, is_exponential, highest)
    sizes = np.array([abs(curve(x).value) for x in inner])
    misses = np.array([predicted[x].value - points[x].value for x in inner]) / sizes
    noises = np.array([math.hypot(predicted[x].error, points[x].error) for x in inner]) / sizes
    # The least misfit with which the left-out rates lie one error from their predictions.
    trials = np.append(0, np.geomspace(1e-4, 10, 200))
    scores = np.mean(misses**2 / (noises**2 + trials[:, None] ** 2), axis=1)
    misfit = float(np.append(trials[scores <= 1], trials[-1])[0])
    widened = {rate: x * Estimate.independent(1.0, misfit) for rate, x in predicted.items()}
    return replace(curve, misfit=misfit), widened


@dataclass(frozen=True)
class Law:
    """The stress of one fluid at any shear rate. It was fitted to |γ| within `rates`.

    `particles` is the size of that fluid, if it is known.
    """

    curves: dict[str, Curve]
    rates: tuple[float, float]
    particles: int | None = None
    noise: Noise = "exponential"

    def covers(self, rate: float) -> bool:
        return self.rates[0] <= abs(rate) <= self.rates[1]

    def _cumulants(self, rate: float, particles: int | None) -> list[Estimate]:
        if not math.isfinite(rate):
            raise ValueError(f"the shear rate must be finite, not {rate}")
        viscosity, variance, third = (self.curves[x](rate) for x in QUANTITIES[:3])
        found = [mean := -rate * viscosity, variance, mean * third]
        if particles in (None, self.particles):
            return found
        if not self.particles or not particles or particles < 2:
            raise ValueError(
                "to change the size, both it and the fitted one must be known, and above 1"
            )
        ratio = self.particles / particles
        return [x * ratio**n * Estimate.independent(1.0, SIZE_ERROR) for n, x in enumerate(found)]

    def statistics(self, rate: float, particles: int | None = None) -> dict[str, Estimate]:
        """The predicted mean, variance and skewness. Their errors include the law's misfit."""
        mean, variance, third = self._cumulants(rate, particles)
        return {"mean": mean, "variance": variance, "skewness": third / variance**1.5}

    def cumulant_ratio(self, rate: float) -> float:
        """The paper's k = χ²/(κ₁κ₃), where χ is the variance that the shear adds."""
        mean, variance, third = (x.value for x in self._cumulants(rate, None))
        added = variance - self.curves["variance"](0).value
        return float(added**2 / (mean * third)) if mean * third else 0.0

    def at(self, rate: float, particles: int | None = None) -> Model:
        """The model with the predicted mean, variance and skewness. At rest it is Gaussian.

        As in the paper, the thermal noise gives the variance at rest, and the kicks the rest. At
        low rates that would make them ever rarer and larger, so they then take over as much of the
        thermal variance as keeps them within ten correlation times of each other.
        """
        a, time = (self.curves[name](rate).value for name in ("a", "time"))
        response = Response.second_order(a, math.sqrt(a / time))
        cumulants = enumerate(self._cumulants(rate, particles), 1)
        first, second, third = (float(x.value) / response.integral(n) for n, x in cumulants)
        if self.noise == "gaussian" or abs(third) < 1e-12 * second**1.5:
            return Model(response=response, A=math.sqrt(second), F=first)
        f1, f2, f3 = (jump_factor(self.noise, n) for n in (1, 2, 3))
        thermal = self._cumulants(0, particles)[1].value / response.integral(2)
        least = f2 * ((third / f3) ** 2 / (_LONGEST_SPACING * time)) ** (1 / 3)
        kicks = min(second, max(second - thermal, least))
        size = third / f3 * f2 / kicks
        spacing = f2 * size**2 / kicks
        return Model(
            response=response,
            noise=self.noise,
            A=math.sqrt(second - kicks),
            B=size,
            tau=spacing,
            F=first - f1 * size / spacing,
        )


@dataclass(frozen=True)
class Measurement:
    """One rate's `cumulants` κ₁ to κ₄ and its `response` (a, b²), if it has one.

    At rest, `viscosity` is the Green-Kubo one, which the mean must meet as γ goes to zero.
    """

    rate: float
    cumulants: Estimate
    response: Estimate | None
    viscosity: Estimate | None = None

    def quantities(self) -> Iterator[tuple[str, Estimate]]:
        viscosity = -self.cumulants[0] / self.rate if self.rate else self.viscosity
        if viscosity and viscosity.is_resolved and viscosity.value > 0:
            yield "viscosity", viscosity
        yield "variance", self.cumulants[1]
        if self.rate and self.cumulants[0].is_resolved:
            yield "third", self.cumulants[2] / self.cumulants[0]
        if self.response:
            yield "a", self.response[0]
            yield "time", self.response[0] / self.response[1]


@dataclass(frozen=True)
class LeftOut:
    """How well the other rates predict one. For the highest, that is an extrapolation."""

    rate: float
    quantity: str
    measured: Estimate
    predicted: Estimate


def fit_law(
    measurements: list[Measurement], *, particles: int | None = None, noise: Noise = "exponential"
) -> tuple[Law, list[LeftOut]]:
    """The rates must come from independent runs. Those of opposite sign are pooled."""
    points: dict[str, dict[float, Estimate]] = {name: {} for name in QUANTITIES}
    for measurement in measurements:
        for name, found in measurement.quantities():
            if earlier := points[name].get(rate := abs(measurement.rate)):
                weight = earlier.error**2 / (earlier.error**2 + found.error**2)
                found = earlier + weight * (found - earlier)
            points[name][rate] = found
    if (count := len(points["third"])) < FEWEST_RATES:
        raise ValueError(
            f"a law needs at least {FEWEST_RATES} shear rates other than 0, each with a mean "
            f"stress that stands out from its noise, and there are {count}"
        )
    if min(map(len, points.values())) < FEWEST_RATES:
        raise ValueError("too few rates have a positive viscosity and a C(t) that can be fitted")
    rates = sorted(points["variance"])
    chosen = {name: _chosen(own, name != "third", rates[-1]) for name, own in points.items()}
    law = Law({name: x[0] for name, x in chosen.items()}, (rates[0], rates[-1]), particles, noise)
    left_out = []
    for rate in rates:
        pairs = {
            name: (points[name][rate], x[rate]) for name, (_, x) in chosen.items() if rate in x
        }
        if rate and "viscosity" in pairs:
            left_out.append(LeftOut(rate, "mean", *(-rate * x for x in pairs["viscosity"])))
        left_out.append(LeftOut(rate, "variance", *pairs["variance"]))
        if pairs.keys() >= {"third", "viscosity"}:
            parts = zip(*(pairs[name] for name in QUANTITIES[:3]), strict=True)
            skewnesses = (-rate * viscosity * x / variance**1.5 for viscosity, variance, x in parts)
            left_out.append(LeftOut(rate, "skewness", *skewnesses))
    return law, left_out
