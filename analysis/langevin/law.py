"""One Langevin model for all shear rates: its cumulants and response as functions of the rate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from ld_engine import Model, Response
from ld_engine.model import Noise, jump_factor

from ..core.estimate import Estimate, Floats, propagate, stack
from .curves import Curve, fit_curve
from .origin import Misfit, ModelError, Origin, origin_of, with_origin
from .shapes import response_of

FEWEST_RATES = 3
SIZE_ERROR = 0.02  # by which a cumulant may depart from κ_n ∝ N^(1−n)
# All are even in γ. They are −κ₁/γ, κ₂, κ₃/κ₁, the damping a, and the correlation time a/b².
QUANTITIES = ("viscosity", "variance", "third", "a", "time")
_SPACINGS = 0.02, 10  # the range of the time between kicks, in correlation times


@dataclass(frozen=True)
class Law:
    """The stress of one fluid at any shear rate. It was fitted to |γ| within `rates`.

    `particles` is the size of that fluid, if it is known. `shape` is its extended response, or None
    for the paper's. `misfits` say how that follows C(t) at each fitted rate. With a curve for the
    kurtosis, the kicks are sized by that. `coupling` is V/kT, which turns the variance into G(0).
    """

    curves: dict[str, Curve]
    rates: tuple[float, float]
    particles: int | None = None
    noise: Noise = "exponential"
    misfits: list[tuple[float, Misfit]] = field(default_factory=list)
    shape: Response | None = None
    coupling: float | None = None

    @property
    def maxwell_time(self) -> float:
        """η/G(0) at rest."""
        viscosity, variance, time = (self.curves[x](0) for x in ("viscosity", "variance", "time"))
        return float(viscosity / (self.coupling * variance) if self.coupling else time)

    def covers(self, rate: float) -> bool:
        return self.rates[0] <= abs(rate) <= self.rates[1]

    def extrapolation(self, rate: float) -> list[str]:
        """The doubt about a rate that it does not cover."""
        if self.covers(rate):
            return []
        span = f"{self.rates[0]:g} to {self.rates[1]:g}"
        return [f"γ = {rate:g} lies beyond the fitted rates, {span}, so the law is extrapolated"]

    def _cumulants(self, rate: float, particles: int | None) -> list[Estimate]:
        if not math.isfinite(rate):
            raise ValueError(f"the shear rate must be finite, not {rate}")
        viscosity, variance, third = (self.curves[x](rate) for x in QUANTITIES[:3])
        found = [mean := -rate * viscosity, variance, mean * third]
        if "kurtosis" in self.curves:
            found.append(self.curves["kurtosis"](rate) * variance**2)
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
        mean, variance, third = self._cumulants(rate, particles)[:3]
        return {"mean": mean, "variance": variance, "skewness": third / variance**1.5}

    def cumulant_ratio(self, rate: float) -> Estimate:
        """The paper's k = χ²/(κ₁κ₃), where χ is the variance that the shear adds."""
        mean, _, third = self._cumulants(rate, None)[:3]
        if not mean.value * third.value:
            return Estimate.independent(0.0, 0.0)
        return self.curves["variance"].change(rate) ** 2 / (mean * third)

    def at(self, rate: float, particles: int | None = None) -> Model:
        """The model with the predicted mean, variance and skewness. At rest it is Gaussian.

        The kicks are as large as the kurtosis calls for, and the thermal noise gives the variance
        that they leave. At low rates that would make them ever rarer, so they then take over as
        much of the variance as keeps them within ten correlation times of each other.

        `ld` hands the law's errors and doubts on from this model to its series.
        """
        a, time = (self.curves[name](rate) for name in ("a", "time"))
        response = cache(partial(response_of, self.shape))
        cumulants, at_rest = stack(self._cumulants(rate, particles)), self._cumulants(0, particles)

        def made(cumulants: Floats, at_rest: float, a: float, time: float) -> Model:
            return self._model(response(float(a), float(time)), cumulants, at_rest)

        def correlation(times: Floats) -> Estimate:
            return propagate(lambda *x: response(*map(float, x)).autocorrelation(times), a, time)

        inputs = cumulants, at_rest[1], a, time
        model = made(*(x.value for x in inputs))
        exact = propagate(lambda *x: made(*x).cumulants(), *inputs)
        error = ModelError.of(model, exact, correlation, self._misfit(rate))
        doubts = (*origin_of(self).doubts, *self.extrapolation(rate))
        return with_origin(model, Origin(error, doubts))

    def bare_model(self, rate: float, particles: int | None = None) -> Model:
        """The same without its errors, which is much quicker."""
        a, time = (float(self.curves[name](rate).value) for name in ("a", "time"))
        cumulants = np.array([x.value for x in self._cumulants(rate, particles)])
        at_rest = float(self._cumulants(0, particles)[1].value)
        return self._model(response_of(self.shape, a, time), cumulants, at_rest)

    def _misfit(self, rate: float) -> Misfit | None:
        """The area lies between those of the nearest rates. A miss at any rate counts for all."""
        if not self.misfits:
            return None
        rates, areas, sizes = np.transpose([(at, x.area, x.size) for at, x in self.misfits])
        return Misfit(float(np.interp(abs(rate), rates, areas)), float(sizes.max()))

    def _model(self, response: Response, cumulants: Floats, at_rest: float) -> Model:
        first, second, third, *fourth = (
            float(x) / response.integral(n) for n, x in enumerate(cumulants, 1)
        )
        if self.noise == "gaussian" or abs(third) < 1e-12 * second**1.5:
            return Model(response=response, A=math.sqrt(second), F=first)
        f1, f2, f3, f4 = (jump_factor(self.noise, n) for n in (1, 2, 3, 4))
        # Without the kurtosis, the kicks give the variance that the shear adds, as in the paper.
        kicks = second - at_rest / response.integral(2)
        if fourth:
            kicks = f2 * f4 * (third / f3) ** 2 / fourth[0] if fourth[0] > 0 else second
        spacings = response.correlation_time * np.array(_SPACINGS)
        most, least = f2 * ((third / f3) ** 2 / spacings) ** (1 / 3)
        kicks = float(min(second, most, max(kicks, least)))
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
    """One rate's `cumulants` κ₁ to κ₄ and any `response` and `misfit` from `fit_shape`.

    At rest, `viscosity` is the Green-Kubo one, which the mean must meet as γ goes to zero.
    """

    rate: float
    cumulants: Estimate
    response: Estimate | None
    viscosity: Estimate | None = None
    misfit: Misfit | None = None

    def quantities(self) -> Iterator[tuple[str, Estimate]]:
        viscosity = -self.cumulants[0] / self.rate if self.rate else self.viscosity
        if viscosity and viscosity.is_resolved and viscosity.value > 0:
            yield "viscosity", viscosity
        yield "variance", self.cumulants[1]
        if len(self.cumulants.value) > 3:
            yield "kurtosis", self.cumulants[3] / self.cumulants[1] ** 2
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
    measurements: list[Measurement],
    *,
    particles: int | None = None,
    noise: Noise = "exponential",
    shape: Response | None = None,
) -> tuple[Law, list[LeftOut]]:
    """The rates must come from independent runs. Those of opposite sign are pooled."""
    points: dict[str, dict[float, Estimate]] = {x: {} for x in (*QUANTITIES, "kurtosis")}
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
    if min(len(points[x]) for x in QUANTITIES) < FEWEST_RATES:
        raise ValueError("too few rates have a positive viscosity and a C(t) that can be fitted")
    rates = sorted(points["variance"])

    def to_skewness(at: Floats) -> Floats:
        viscosity, variance = (chosen[name][0].values(at) for name in QUANTITIES[:2])
        return at * viscosity / variance**1.5

    # The stress grows with the rate, and so does the size of its skewness.
    chosen = {"viscosity": fit_curve(points["viscosity"], True, lambda at: at)}
    chosen["variance"] = fit_curve(points["variance"], True)
    chosen["third"] = fit_curve(points["third"], False, to_skewness)
    if points["kurtosis"]:
        chosen["kurtosis"] = fit_curve(points["kurtosis"], False)
    chosen |= {name: fit_curve(points[name], True) for name in ("a", "time")}
    misfits = sorted(
        ((abs(x.rate), x.misfit) for x in measurements if x.misfit), key=lambda x: x[0]
    )
    curves = {name: x[0] for name, x in chosen.items()}
    law = Law(curves, (rates[0], rates[-1]), particles, noise, misfits, shape)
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
