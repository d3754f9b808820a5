"""Smooth even functions of the shear rate, which turn only where their data demand it."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..checks.thresholds import INCONSISTENT, SIGNIFICANT, SUGGESTIVE
from ..core.deferred import optimize
from ..core.estimate import Estimate, Floats, propagate

REACH = 1.5  # times the highest rate, up to which a curve must keep its shape
_BENDS = np.geomspace(0.25, 2500, 25)  # λ times the highest rate
_BEND_STEP = math.log(_BENDS[1] / _BENDS[0])
_MOST_DEGREE = 2
# By how much χ² must fall for a further term, for one that leaves no freedom, and for a turn. So a
# turn is the last resort.
_TERM, _LAST_TERM, _TURN = SUGGESTIVE**2, SIGNIFICANT**2, INCONSISTENT**2
_ALIKE = 0.1  # in χ²; of bends that fit alike, the gentlest is taken
_UNLIKELY = 12  # in χ²; a form that is worse by this adds nothing to the error
_LARGEST_LOG, _LARGEST_LOG_ERROR = 300, 10  # so that an absurd extrapolation stays finite
_CHECKED = np.union1d(np.linspace(0, REACH, 61), np.geomspace(1e-4, REACH, 40))

Points = Mapping[float, Estimate]  # by rate
Factor = Callable[[Floats], Floats]
Rule = tuple[Floats, Floats | float]  # rows and bounds, for rows · coefficients ≥ bounds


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

    def values(self, rates: Floats) -> Floats:
        found = _terms(rates, self.bend, len(self.coefficients) - 1)[:, :-1] @ self.coefficients
        return np.exp(found.clip(-_LARGEST_LOG, _LARGEST_LOG)) if self.is_exponential else found

    def __call__(self, rate: float) -> Estimate:
        (terms,) = _terms(np.array([rate]), self.bend, len(self.coefficients) - 1)
        value = float(self.values(np.array([rate]))[0])
        noise = math.sqrt(abs(terms @ self.covariance @ terms))
        if not self.is_exponential:
            return Estimate.independent(value, math.hypot(noise, self.misfit * value))
        # The error is one of the logarithm, so that however large it is, the sign is kept.
        error = min(math.hypot(noise, self.misfit), _LARGEST_LOG_ERROR)
        return value * propagate(np.exp, Estimate.independent(0.0, error))

    def change(self, rate: float) -> Estimate:
        """Find its value less that at rest, from which any error that they share cancels."""
        rates = np.array([0, rate])
        values, terms = self.values(rates), _terms(rates, self.bend, len(self.coefficients) - 1)
        slopes = np.diff(terms * (values[:, None] if self.is_exponential else 1), axis=0)[0]
        noise = math.sqrt(abs(slopes @ self.covariance @ slopes))
        change = float(values[1] - values[0])
        return Estimate.independent(change, math.hypot(noise, self.misfit * change))


def _terms(rates: Floats, bend: float, degree: int) -> Floats:
    """The powers of x, and last how the highest of them changes with λ."""
    squares = (bend * rates[:, None]) ** 2
    change = degree * np.log1p(squares) ** max(0, degree - 1) * squares / (1 + squares)
    return np.hstack([np.log1p(squares) ** np.arange(degree + 1), change])


class _Form:
    """Least squares for one degree and bend. `free` is the solution that may have any shape."""

    def __init__(self, data: Floats, bend: float, degree: int) -> None:
        rates, values, errors = data
        self.bend, self.degree = bend, degree
        self.terms = _terms(rates, bend, degree) / errors[:, None]
        basis, triangle = np.linalg.qr(self.terms[:, :-1])
        self.whitening = np.linalg.inv(triangle)
        self.free = self.whitening @ (basis.T @ (values / errors))
        self.chi_squared = float(np.sum((self.terms[:, :-1] @ self.free - values / errors) ** 2))

    def within(self, rules: list[Rule]) -> tuple[float, Floats]:
        """χ² and the best coefficients that keep the rules, by Lawson and Hanson's method."""
        lacking = np.concatenate([[], *(bounds - rows @ self.free for rows, bounds in rules)])
        if np.all(lacking <= 0):
            return self.chi_squared, self.free
        rows = np.vstack([rows for rows, _ in rules])
        dual = np.vstack([(rows @ self.whitening).T, lacking])
        dual /= np.maximum(np.linalg.norm(dual, axis=0), 1e-300)
        aim = np.eye(len(dual))[-1]
        rest = dual @ optimize.nnls(dual, aim, maxiter=10_000)[0] - aim
        if rest[-1] > -1e-12:
            return math.inf, self.free
        step = -rest[:-1] / rest[-1]
        return self.chi_squared + float(step @ step), self.free + self.whitening @ step

    def steepness(self, reach: float) -> float:
        """The largest power of γ² that its exponential has up to this rate."""
        slope = np.polynomial.Polynomial(self.free).deriv()
        return float(np.abs(slope(np.log1p([0, (self.bend * reach) ** 2]))).max())

    def changes(self, coefficients: Floats, rates: Floats) -> Floats:
        """Independent changes of its values by one error, shape (changes, rates).

        Being held to a shape earns it no smaller errors, and the shift that this takes is one.
        """
        # λ is free only as far as the next forms, which stand for the other bends.
        scales = np.append(np.ones(self.degree + 1), coefficients[-1] * _BEND_STEP)
        inverse = np.linalg.pinv(np.vstack([self.terms * scales, np.eye(len(scales))[-1]]))
        rows = np.vstack([inverse.T * scales, np.append(coefficients - self.free, 0)])
        return rows @ _terms(rates, self.bend, self.degree).T


def _curve(
    found: list[tuple[float, _Form, Floats]], term: float, is_exponential: bool, rates: Floats
) -> Curve:
    """Of (score, form, coefficients), the best once each further `term` is paid for.

    Its errors span all that are likely at the `rates`, since being simple makes it no surer.
    """
    prices = [score + term * form.degree for score, form, _ in found]
    alike = (x for x, price in zip(found, prices, strict=True) if price <= min(prices) + _ALIKE)
    _, best, coefficients = min(alike, key=lambda x: (x[1].degree, x[1].bend))
    least = min(score for score, *_ in found)
    terms = _terms(rates, best.bend, best.degree)
    weights = np.exp([(least - score) / 2 for score, *_ in found])
    rows = []
    for weight, (_, form, own) in zip(weights / weights.sum(), found, strict=True):
        apart = _terms(rates, form.bend, form.degree)[:, :-1] @ own - terms[:, :-1] @ coefficients
        rows.append(math.sqrt(weight) * np.vstack([form.changes(own, rates), apart]))
    changes = np.linalg.pinv(terms, 1e-6) @ np.vstack(rows).T
    return Curve(is_exponential, best.bend, coefficients.tolist(), (changes @ changes.T).tolist())


def _fitted(points: Points, is_exponential: bool, factor: Factor | None) -> Curve:
    """The form with the least χ², after a price for each further term, turn and steep growth."""
    data = np.transpose([(rate, x.value, x.error) for rate, x in points.items()])
    rates, values, errors = data
    sign = 1.0 if values @ errors**-2 >= 0 else -1.0
    if is_exponential:
        data[1:] = np.log(values), errors / values
    # A bend far below the lowest rate could not be seen.
    bends = [float(x) for x in _BENDS / rates.max() if x * rates[rates > 0].min() <= 3]
    degrees = range(1, int(np.clip(len(rates) - 2, 1, _MOST_DEGREE)) + 1)
    forms = [_Form(data, bend, degree) for degree in degrees for bend in bends]
    # Where no form fits, a lower χ² shows their stiffness and not a turn in the data.
    freedom = len(rates) - degrees[-1] - 2
    scale = max(1, min(x.chi_squared for x in forms) / freedom) if freedom > 0 else 1
    grid = _CHECKED * rates.max()
    factors = factor(grid[1:]) if factor else None

    def shapes(form: _Form) -> Iterator[tuple[int, list[Rule]]]:
        """How many rules each shape breaks, and those that it keeps."""
        terms = _terms(grid, form.bend, form.degree)[:, :-1]
        rise = np.diff(terms, axis=0)
        rules: list[list[Rule]] = [[(rise, 0), (-rise, 0)]]
        if not is_exponential:
            rules.append([(sign * terms, 0)])
        if factors is not None and is_exponential:
            rules.append([(rise[1:], -np.diff(np.log(factors)))])
        elif factors is not None:
            rules.append([(sign * np.diff(factors[:, None] * terms[1:], axis=0), 0)])
        for choice in itertools.product(*([*ways, None] for ways in rules)):
            yield choice.count(None), [x for x in choice if x]

    def floor(form: _Form) -> float:
        # Gentle bends fit noisy points as well as any, but then grow like exp(γ²).
        steep = min(form.steepness(grid[-1]) ** 2, _TERM) if is_exponential else 0
        return form.chi_squared / scale + steep

    found: list[tuple[float, _Form, Floats]] = []
    worst = math.inf
    for lowest, form in sorted(((floor(x), x) for x in forms), key=lambda x: x[0]):
        if lowest > worst:
            break
        score, coefficients = math.inf, form.free
        for turns, kept in shapes(form):
            if (price := lowest + _TURN * turns) < min(score, worst):
                chi_squared, held = form.within(kept)
                if (own := price + (chi_squared - form.chi_squared) / scale) < score:
                    score, coefficients = own, held
        if score < worst:
            found.append((score, form, coefficients))
            worst = min(worst, score + _UNLIKELY)
    # The errors must hold alike between any two neighbouring points, however far apart they are.
    ends = np.union1d(0, rates)
    between = np.interp(np.arange(0, len(ends) - 0.9, 0.25), np.arange(len(ends)), ends)
    return _curve(found, _TERM if freedom > 0 else _LAST_TERM, is_exponential, between)


def fit_curve(
    points: Points, is_exponential: bool, factor: Factor | None = None
) -> tuple[Curve, dict[float, Estimate]]:
    """The curve, and each point as the others predict it.

    Unless the points demand otherwise, it only rises or only falls, it keeps its sign, and its
    product with the positive `factor` grows with the rate.
    """
    curve = _fitted(points, is_exponential, factor)
    predicted = {
        rate: _fitted({k: x for k, x in points.items() if k != rate}, is_exponential, factor)(rate)
        for rate in points
    }
    # Those at the ends are extrapolated, though by symmetry the lowest only a little.
    inner = sorted(points)[len(points) > 3 : -1]
    sizes = np.array([max(abs(curve(x).value), points[x].error) for x in inner])
    misses = np.array([predicted[x].value - points[x].value for x in inner]) / sizes
    noises = np.array([math.hypot(predicted[x].error, points[x].error) for x in inner]) / sizes
    # The least misfit with which the left-out rates lie one error from their predictions.
    trials = np.append(0, np.geomspace(1e-4, 10, 200))
    scores = np.mean(misses**2 / (noises**2 + trials[:, None] ** 2), axis=1)
    misfit = float(np.append(trials[scores <= 1], trials[-1])[0])
    spread = Estimate.independent(0.0, misfit)
    widened = {
        rate: x * (propagate(np.exp, spread) if is_exponential else 1 + spread)
        for rate, x in predicted.items()
    }
    return replace(curve, misfit=misfit), widened
