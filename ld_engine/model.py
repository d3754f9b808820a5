"""A Langevin model: a linear response driven by F + A ω(t) + B ε(t/τ)."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

import numpy as np

from .distribution import Distributed
from .response import Floats, Response

Noise = Literal["gaussian", "exponential", "shot", "pade"]


def check_q(noise: Noise, q: float) -> None:
    is_valid = 0 < q < 1 if noise == "pade" else q == 0
    if not is_valid:
        raise ValueError("q belongs to the pade noise alone, where 0 < q < 1")


def jump_factor(noise: Noise, n: int, q: float = 0.0, tilt: Any = 0.0) -> Any:
    """The n-th cumulant of the integrated athermal noise X over a time τ, for B = 1.

    It is the n-th derivative of ln⟨exp(sX)⟩ at s = `tilt` < 1. By Appendix A of the paper, that is
    s/(1 − s) for shot noise and ln[(1 − qs)/(1 − s)] for ε_q. Exponential noise has q = 0.
    """
    if noise == "gaussian":
        return 0.0
    if noise == "shot":
        if n == 0:
            return 1 / (1 - tilt) - 1
        return math.factorial(n) / (1 - tilt) ** (n + 1)
    if n == 0:
        return np.log((1 - q * tilt) / (1 - tilt))
    return math.factorial(n - 1) * (1 / (1 - tilt) ** n - (q / (1 - q * tilt)) ** n)


@dataclass(frozen=True, kw_only=True)
class Model(Distributed):
    """The Langevin model α = response × [F + A ω(t) + B ε(t/τ)], in any consistent units.

    Args:
        response: The linear filter; `Response.second_order(a, b)` gives α̈ + a α̇ + b² α, as in
            Eq. (4) of the paper. The units below are for that one.
        A: The strength of the Gaussian white noise ω, in α/time^(3/2).
        F: The constant force, in α/time².
        noise: What ε is: "exponential", "shot", "pade" (the paper's ε_q), or "gaussian" for none.
        B: The scale of its kicks, of either sign, in α/time.
        tau: The time τ in which they add up to B on average.
        q: The parameter of the pade noise, between 0 and 1.
    """

    response: Response
    A: float
    F: float = 0.0
    noise: Noise = "gaussian"
    B: float = 0.0
    tau: float = math.inf
    q: float = 0.0

    def __post_init__(self) -> None:
        if self.noise not in get_args(Noise):
            raise ValueError(
                f"noise must be one of {', '.join(get_args(Noise))}, not {self.noise!r}"
            )
        if not (0 <= self.A < math.inf and math.isfinite(self.F) and math.isfinite(self.B)):
            raise ValueError("A, B and F must be finite, and A must not be negative")
        if self.noise == "gaussian" and self.B != 0:
            raise ValueError("a gaussian model has B = 0; name the noise that B belongs to")
        if self.noise != "gaussian" and not 0 < self.tau < math.inf:
            raise ValueError(f"tau must be positive and finite, not {self.tau}")
        check_q(self.noise, self.q)

    @classmethod
    def from_q_phi(
        cls, *, response: Response, A: float, q: float, phi: float, tau: float, noise: Noise
    ) -> Self:
        """The form of Appendix B: B = qφ and F = (1 − q) φ/τ. This q is not the Padé one."""
        if not tau > 0:
            raise ValueError(f"tau must be positive, not {tau}")
        return cls(response=response, A=A, B=q * phi, F=(1 - q) * phi / tau, tau=tau, noise=noise)

    def to_q_phi(self) -> tuple[float, float]:
        """The inverse of `from_q_phi`."""
        phi = self.F * self.tau + self.B
        if self.noise not in ("exponential", "shot") or phi == 0:
            raise ValueError("the (q, φ) form needs exponential or shot noise and a mean force")
        return self.B / phi, phi

    def force_cumulant(self, n: int) -> float:
        """c_n, the n-th cumulant per unit time of the integrated force."""
        athermal = jump_factor(self.noise, n, self.q) * self.B**n / self.tau
        return athermal + {1: self.F, 2: self.A**2}.get(n, 0.0)

    def force_generator(self, n: int, tilt: Any) -> Any:
        """The n-th derivative, up to 2, of the function that generates the `force_cumulant`s."""
        smooth = (tilt * (self.F + self.A**2 * tilt / 2), self.F + self.A**2 * tilt, self.A**2)[n]
        kicks = jump_factor(self.noise, n, self.q, np.minimum(tilt * self.B, 1 - 1e-9))
        return smooth + kicks * self.B**n / self.tau

    def cumulants(self) -> Floats:
        """The exact stationary κ₁ to κ₄ of α: κ_n = c_n I_n, which extends the paper's Eq. (6)."""
        return np.array([self.force_cumulant(n) * self.response.integral(n) for n in range(1, 5)])
