"""From cumulants and a response to the force's parameters A, B, τ and F."""

import math
from dataclasses import dataclass, field, replace

from ld_engine import Model
from ld_engine.model import Noise, check_q, jump_factor

from ..checks.findings import Findings, doubt_texts, warn
from ..checks.stationarity import check_at_rest
from ..core.block_sums import BlockSums, standardise
from ..core.estimate import Estimate, Floats, difference, propagate
from .origin import ModelError, Origin, doubts_of, sampled, with_origin
from .response_fit import ResponseFit, misfit_of


class NoAthermalModelError(ValueError):
    """The data admit no model with athermal noise. The Gaussian model always exists."""


@dataclass(frozen=True, kw_only=True, repr=False)
class ModelFit:
    """A fitted model, α = response × [F + A ω(t) + B ε(t/τ)]. `model` is ready to simulate.

    Attributes:
        A, B, tau, F: Estimates. For the second-order response, F is in stress/time², A in
            stress/time^(3/2), B in stress/time and τ in time. `tau` is None for Gaussian noise.
        statistics: The model's exact mean, variance, skewness and excess kurtosis, shape (4,).
        response_fit, noise, q, method: How it was fitted.
        findings: What speaks against the series at rest being one.
        origin: The errors and doubts that `ld` hands on from the `model` to its series.
    """

    response_fit: ResponseFit
    noise: Noise
    q: float
    method: str
    A: Estimate
    B: Estimate
    tau: Estimate | None
    F: Estimate
    statistics: Estimate
    findings: Findings = ()
    origin: Origin = field(default_factory=Origin)

    def __repr__(self) -> str:
        shown = (f"{x} = {getattr(self, x)}" for x in ("A", "B", "tau", "F") if getattr(self, x))
        return f"<{self.noise} noise with {', '.join(shown)}, on {self.response_fit}>"

    @property
    def model(self) -> Model:
        model = Model(
            response=self.response_fit.response,
            noise=self.noise,
            q=self.q,
            tau=float(self.tau.value) if self.tau else math.inf,
            **{name: float(getattr(self, name).value) for name in ("A", "B", "F")},
        )
        return with_origin(model, self.origin)


def excess_variance(equilibrium: BlockSums, driven: BlockSums) -> Estimate:
    """The variance that the drive adds, χ = κ₂(γ) − κ₂(0), in stress² (Sec. II of the paper).

    Args:
        equilibrium: The stress at rest.
        driven: The stress of the same fluid under shear, in the same unit.
    """
    return difference(driven.cumulants[1], equilibrium.cumulants[1])


def cumulant_ratio(equilibrium: BlockSums, driven: BlockSums) -> Estimate:
    """The athermal cumulant ratio k = χ²/(κ₁κ₃), a pure number (Sec. II of the paper).

    Args:
        equilibrium: The stress at rest.
        driven: The stress of the same fluid under shear, in the same unit.

    Raises:
        NoAthermalModelError: If a factor cannot be told from zero.
    """
    chi, cumulants = excess_variance(equilibrium, driven), driven.cumulants
    _require_positive(chi, "the excess variance χ")
    _require_resolved(cumulants[2], "the third cumulant κ₃")
    _require_resolved(cumulants[0], "the mean")
    return propagate(lambda chi, kappa: chi**2 / (kappa[0] * kappa[2]), chi, cumulants)


def _require_resolved(estimate: Estimate, name: str) -> None:
    if not sampled(estimate).is_resolved:
        raise NoAthermalModelError(
            f"{name} = {estimate} cannot be told from zero; run for longer or shear harder"
        )


def _require_positive(estimate: Estimate, name: str) -> None:
    _require_resolved(estimate, name)
    if estimate.value < 0:
        raise NoAthermalModelError(f"{name} = {estimate} is negative, but noise can only add to it")


def fit_model(
    response_fit: ResponseFit,
    *,
    equilibrium: BlockSums | None = None,
    driven: BlockSums | None = None,
    noise: Noise = "exponential",
    q: float = 0.0,
    quiet: bool = False,
) -> ModelFit:
    """Solve κ_n = c_n I_n for the force, whose cumulants per unit time are the c_n.

    With both series this is the paper's Eqs. (7) to (10): A is pinned to the equilibrium variance,
    and B, τ and F match κ₁ to κ₃. With `driven` alone, A is free and κ₁ to κ₄ are matched. Gaussian
    noise matches the mean and variance of `driven`, or else the variance of `equilibrium`.

    Args:
        response_fit: From `fit_second_order` or `fit_order`.
        equilibrium: The stress at rest.
        driven: The stress under shear, in the same unit.
        noise: "exponential", "shot", "pade" or "gaussian".
        q: The parameter of the pade noise, between 0 and 1.
        quiet: Issue no warnings. The result has its `findings` all the same.
    """
    target = driven or equilibrium
    if target is None:
        raise ValueError("a fit needs an equilibrium series, a driven one, or both")
    check_q(noise, q)
    findings = check_at_rest(equilibrium) if equilibrium else ()
    if not quiet:
        warn(findings)
    integrals = propagate(
        lambda c: [response_fit.build(c).integral(n) for n in range(1, 5)],
        response_fit.coefficients,
    )
    rates = propagate(lambda kappa, integral: kappa / integral, target.cumulants, integrals)
    f1, f2, f3, f4 = (jump_factor(noise, n, q) for n in range(1, 5))

    # Each method yields A², B and the rate 1/τ.
    if noise == "gaussian":
        method, solution = "two-cumulants", propagate(lambda c: [c[1], 0, 0], rates)
    elif driven is None:
        raise NoAthermalModelError("athermal noise needs a driven series")
    elif equilibrium:
        _require_positive(excess_variance(equilibrium, driven), "the excess variance χ")
        _require_resolved(driven.cumulants[2], "the third cumulant κ₃")

        def pinned(c: Floats, variance: float, integral: Floats) -> list[float]:
            thermal = variance / integral[1]
            B = c[2] / f3 * f2 / (c[1] - thermal)
            return [thermal, B, c[2] / (f3 * B**3)]

        method, solution = "pinned", propagate(pinned, rates, equilibrium.cumulants[1], integrals)
    else:
        _require_resolved(driven.cumulants[2], "the third cumulant κ₃")
        _require_positive(driven.cumulants[3], "the fourth cumulant κ₄")

        def free(c: Floats) -> list[float]:
            B = c[3] / f4 * f3 / c[2]
            rate = c[2] / (f3 * B**3)
            return [c[1] - f2 * B**2 * rate, B, rate]

        method, solution = "four-cumulants", propagate(free, rates)
        if solution.value[0] <= 0:
            raise NoAthermalModelError(
                f"the kurtosis is too small for the skewness: {noise} noise that matched both "
                "would exceed the whole variance"
            )

    A = propagate(lambda s: math.sqrt(max(s[0], 0)), solution)
    F = Estimate(0.0)
    if driven:
        F = propagate(lambda c, s: c[0] - f1 * s[1] * s[2], rates, solution)

    def statistics(s: Floats, F: float, integral: Floats) -> list[float]:
        thermal = (F, s[0], 0, 0)
        jumps = [f * s[1] ** n * s[2] for n, f in enumerate((f1, f2, f3, f4), start=1)]
        return standardise([(x + y) * i for x, y, i in zip(thermal, jumps, integral, strict=True)])

    fit = ModelFit(
        response_fit=response_fit,
        noise=noise,
        q=q,
        method=method,
        A=A,
        B=solution[1],
        tau=None if noise == "gaussian" else propagate(lambda s: 1 / s[2], solution),
        F=F,
        statistics=propagate(statistics, solution, F, integrals),
        findings=findings,
    )
    residuals = target.autocorrelation - response_fit.correlation(target.lag_times)
    misfit = misfit_of(target, residuals, response_fit.response.correlation_time)
    cumulants = propagate(unstandardise, fit.statistics)
    error = ModelError.of(fit.model, cumulants, response_fit.correlation, misfit)
    doubts = (*doubts_of(*filter(None, (equilibrium, driven))), *doubt_texts(findings))
    return replace(fit, origin=Origin(error, doubts))


def unstandardise(statistics: Floats) -> list[float]:
    """κ₁ to κ₄ from the mean, variance, skewness and excess kurtosis."""
    mean, variance, skewness, kurtosis = statistics
    return [mean, variance, skewness * variance**1.5, kurtosis * variance**2]
