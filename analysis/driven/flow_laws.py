"""Laws for the viscosity η or the stress σ = ηγ against the shear rate, fitted to a flow curve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..checks.thresholds import LARGEST_ERROR, SUGGESTIVE
from ..core.deferred import optimize
from ..core.estimate import SIGNIFICANCE, Estimate, Floats, propagate, stack

_FEWEST_RATES = 4  # one more than the most parameters, so that a miss can show
# Carreau's λ is moved by two errors each way and the rest refitted. That should raise χ² by 4. If
# it rises by under this share of that, the valley is so bent that the errors mean little.
_LEAST_RISE = 0.5

Curve = Callable[..., Floats]  # the viscosity, from the rates and the parameters


def _carreau(rates: Floats, viscosity: float, time: float, exponent: float) -> Floats:
    return viscosity * (1 + (time * rates) ** 2) ** ((exponent - 1) / 2)


def _eyring(rates: Floats, viscosity: float, stress: float) -> Floats:
    x = np.maximum(viscosity * rates / stress, 1e-100)
    return viscosity * np.arcsinh(x) / x


def _herschel_bulkley(rates: Floats, stress: float, consistency: float, exponent: float) -> Floats:
    return stress / rates + consistency * rates ** (exponent - 1)


@dataclass(frozen=True, kw_only=True)
class _LawFit:
    """A fitted law, whose own fields are its parameters. Call it for the viscosity at any rates.

    `stress_unit` is the unit of its stresses, in that of the viscosity times the rate.
    """

    chi_squared: float
    freedom: int
    stress_unit: float = 1.0

    CURVE: ClassVar[Curve]
    SYMBOLS: ClassVar[tuple[str, ...]]
    STRESSES: ClassVar[tuple[str, ...]] = ()

    @property
    def _parameters(self) -> list[Estimate]:
        return [x for x in vars(self).values() if isinstance(x, Estimate)]

    def __call__(self, rates: ArrayLike) -> Floats:
        parameters = self.with_stress_unit(1)._parameters
        return type(self).CURVE(np.abs(rates), *(x.value for x in parameters))

    def with_stress_unit(self, unit: float) -> Self:
        scaled = {x: getattr(self, x) * (self.stress_unit / unit) for x in self.STRESSES}
        return replace(self, stress_unit=unit, **scaled)

    def __str__(self) -> str:
        named = zip(self.SYMBOLS, self._parameters, strict=True)
        listed = ", ".join(f"{symbol} {x}" for symbol, x in named)
        return f"{listed} ({_quality(self.chi_squared, self.freedom)})"


@dataclass(frozen=True)
class CarreauFit(_LawFit):
    """η = η₀ [1 + (λγ)²]^((n − 1)/2), with λ as the `time` and n as the `exponent`."""

    zero_shear_viscosity: Estimate
    time: Estimate
    exponent: Estimate

    CURVE, SYMBOLS = _carreau, ("η₀ =", "λ =", "n =")


@dataclass(frozen=True)
class EyringFit(_LawFit):
    """σ = σ_E asinh(η₀γ/σ_E), with the `zero_shear_viscosity` η₀ and the `stress` σ_E."""

    zero_shear_viscosity: Estimate
    stress: Estimate

    CURVE, SYMBOLS = _eyring, ("η₀ =", "σ_E =")
    STRESSES = ("stress",)


@dataclass(frozen=True)
class HerschelBulkleyFit(_LawFit):
    """σ = σ_y + Kγⁿ, with the `yield_stress` σ_y, the `consistency` K and the `exponent` n."""

    yield_stress: Estimate
    consistency: Estimate
    exponent: Estimate

    CURVE, SYMBOLS = _herschel_bulkley, ("yield stress", "K =", "n =")
    STRESSES = ("yield_stress", "consistency")


Fit = TypeVar("Fit", bound=_LawFit)


def _quality(chi_squared: float, freedom: int) -> str:
    return f"χ² = {chi_squared:.1f} for {freedom} degrees of freedom"


class _Points:
    """The viscosities of independent runs. A rate of zero stands for the Green-Kubo value."""

    def __init__(self, rates: Sequence[float], viscosities: Sequence[Estimate]) -> None:
        self.rates = np.abs(np.asarray(rates, dtype=float))
        if len(set(self.rates)) < _FEWEST_RATES:
            raise ValueError(f"it needs at least {_FEWEST_RATES} different rates")
        self.measured = stack(list(viscosities))
        self.values, self.errors = self.measured.value, self.measured.error
        if not np.all((self.values > 0) & (self.errors > 0) & np.isfinite(self.errors)):
            raise ValueError("every viscosity must be positive and have an error")

    def solve(self, curve: Callable[[Floats], Floats], start: ArrayLike) -> Any:
        with np.errstate(all="ignore"):  # trial parameters may overflow, and are then rejected
            return optimize.least_squares(lambda x: (curve(x) - self.values) / self.errors, start)

    def fit(self, kind: type[Fit], start: Sequence[float], unfixed: str, signed: int = 0) -> Fit:
        """Fit by weighted least squares. All but the last `signed` parameters are positive."""
        count = len(start) - signed

        def parameters(x: Floats) -> Floats:
            return np.append(np.exp(x[:count]), x[count:])

        first = np.append(np.log(start[:count]), start[count:])
        best = self.solve(lambda x: kind.CURVE(self.rates, *parameters(x)), first)
        chi_squared, freedom = 2 * float(best.cost), len(self.rates) - len(start)
        if special.chdtrc(freedom, chi_squared) < SIGNIFICANCE:
            raise ValueError(f"it misses the points ({_quality(chi_squared, freedom)})")
        # To first order, the parameters are a weighted sum of the viscosities.
        response = np.linalg.pinv(best.jac) / self.errors
        shifts = propagate(lambda x: response @ (x - self.values), self.measured)
        if (
            np.linalg.matrix_rank(best.jac) < len(start)
            or max(shifts.error[:count]) > LARGEST_ERROR
        ):
            raise ValueError(unfixed)
        found = [x + shifts[k] * (x if k < count else 1) for k, x in enumerate(parameters(best.x))]
        return kind(*found, chi_squared=chi_squared, freedom=freedom)


def fit_carreau(rates: Sequence[float], viscosities: Sequence[Estimate]) -> CarreauFit:
    """Raise a ValueError with the reason if the law misses the points, or they do not fix it."""
    points = _Points(rates, viscosities)
    sizes, lowest = points.rates, points.values[points.rates.argmin()]
    unfixed = (
        "the points do not fix where the thinning sets in; add rates on the plateau and well "
        "beyond it, or lower the error"
    )

    def at_time(time: float) -> tuple[float, list[float]]:
        """Find the least χ² with this λ, and its parameters."""
        best = points.solve(
            lambda x: _carreau(sizes, np.exp(x[0]), time, x[1]), [np.log(lowest), 1]
        )
        return 2 * best.cost, [np.exp(best.x[0]), time, best.x[1]]

    trials = 1 / np.geomspace(sizes[sizes > 0].min(), sizes.max(), 5)
    fit = points.fit(CarreauFit, min(map(at_time, trials))[1], unfixed, signed=1)
    reach = np.exp(SUGGESTIVE * fit.time.error / fit.time.value)
    rise = min(at_time(fit.time.value * x)[0] for x in (reach, 1 / reach)) - fit.chi_squared
    if not rise > _LEAST_RISE * SUGGESTIVE**2:
        raise ValueError(unfixed)
    return fit


def fit_eyring(rates: Sequence[float], viscosities: Sequence[Estimate]) -> EyringFit:
    """Fit as `fit_carreau` does."""
    points = _Points(rates, viscosities)
    start = max(points.values), max(points.rates * points.values) / 2
    return points.fit(EyringFit, start, "the points do not fix its parameters")


def fit_herschel_bulkley(
    rates: Sequence[float], viscosities: Sequence[Estimate]
) -> HerschelBulkleyFit:
    """Fit as `fit_carreau` does. The yield stress is an extrapolation to the rate zero."""
    if 0 in rates:
        raise ValueError("a fluid with a viscosity at rest has no yield stress")
    points = _Points(rates, viscosities)
    stresses = points.rates * points.values
    start = stresses.min() / 2, stresses.max() / points.rates.max() ** 0.5, 0.5
    return points.fit(HerschelBulkleyFit, start, "the points do not fix its parameters")
