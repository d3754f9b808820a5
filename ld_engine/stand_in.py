"""A stress that follows any history of the shear rate, with a few states and a fixed cost a step.

Its mean is −∫G(t − t′) exp(−∫r dt″) γ(t′) dt′. At rest G obeys the fluctuation-dissipation
relation. The extra decay r is the one that gives the flow curve at the rate that the fluid feels,
which lags behind the true one. So a start-up is linear at first, and then overshoots.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .exact import ExactStepper
from .kernels import follow_noise, follow_rates
from .model import Model
from .response import Floats, Response

# Each of the three stages of the lag passes in this strain, or in so many Maxwell times. Both were
# fitted to MD of four fluids, under six histories each.
_LAG_STRAIN, _LAG_TIME = 0.25, 1.4
_STEPS_IN_TIME = 4  # of the mean, in a Maxwell time
_MOST_PARTS = 10_000
_JUMP_TIMES = 16  # within a step


@dataclass(frozen=True)
class SteadyStates:
    """What is known of a fluid in steady shear.

    Attributes:
        relaxation: The response at rest. Its correlation time is the Maxwell time η/G(0).
        highest: The `viscosities` and `deviations` are at the rates `highest`·u², for even steps of
            u from 0 to 1. The deviations are those of the stress.
        models: At rising positive rates from 0. They give the noise its shape.
    """

    relaxation: Response
    highest: float
    viscosities: Floats
    deviations: Floats
    models: Sequence[Model]

    @property
    def rates(self) -> Floats:
        return self.highest * np.linspace(0, 1, len(self.viscosities)) ** 2

    def modes(self) -> tuple[Any, Any]:
        """Return the poles p and the weights w of G(t) = Σ w exp(pt)."""
        matrix, entry, readout = self.relaxation.state_space
        start = self.relaxation.state_integral(2).reshape(len(entry), -1) @ readout
        poles, axes = np.linalg.eig(matrix.astype(complex))
        weights = (readout @ axes) * np.linalg.solve(axes, start)
        return poles, weights * self.viscosities[0] / np.sum(weights / -poles).real

    def extra_decays(self) -> Floats:
        """Find the r for which ∫G(t) exp(−rt) dt is the viscosity, by bisection."""
        poles, weights = self.modes()
        low = np.full(len(self.viscosities), 0.99 * poles.real.max())
        high = 10 * np.abs(weights).sum() / self.viscosities
        for _ in range(60):
            middle = (low + high) / 2
            is_low = np.sum(weights / (middle[:, None] - poles), axis=1).real > self.viscosities
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return low


def _as_shot_noise(model: Model) -> Model:
    """Keep κ₂ to κ₄ with a sixth as many kicks as exponential noise has, since each takes time."""
    if model.noise == "gaussian":
        return model
    second, third, fourth = map(model.force_cumulant, (2, 3, 4))
    size = fourth / (4 * third)
    spacing = 6 * size**3 / third
    thermal = math.sqrt(max(0, second - 2 * size**2 / spacing))
    return replace(model, noise="shot", q=0.0, A=thermal, B=size, tau=spacing)


def _whitened(model: Model, dt: float) -> list[Any]:
    """Give its exact step for a state of unit covariance, which all levels can then share."""
    stepper, count = ExactStepper(model, dt), model.response.order[0]
    covariance = model.force_cumulant(2) * model.response.state_integral(2).reshape(count, -1)
    inverse = np.linalg.inv(root := np.linalg.cholesky(covariance))
    effects, readout = np.zeros((_JUMP_TIMES, count)), stepper.readout @ root
    if stepper.rate:
        places = (np.arange(_JUMP_TIMES) + 0.5) * len(stepper.effects) / _JUMP_TIMES
        effects = model.B * stepper.effects[places.astype(int)] @ inverse.T
    return [
        inverse @ stepper.propagator @ root,
        inverse @ stepper.mixing.T,
        readout / np.linalg.norm(readout),
        effects,
        stepper.rate * effects.mean(axis=0),
        stepper.rate,
    ]


class StandIn:
    """The stress of a fluid that starts at rest, and that is sheared step by step.

    Each call of `advance` goes on from the last one. How the steps are shared among the calls
    changes no bit. A copy or a pickle holds the whole state.

    Attributes:
        dt, time: Its step, and the time so far.
        every: The steps for each sample of the stress. It is 1 unless a file is being written.
        mean, deviation: The mean and standard deviation of P_yx after each step of the last call.
        peak_rate, peak_felt_rate: The highest rate so far, and the highest that it has felt.
    """

    def __init__(self, steady: SteadyStates, dt: float, seed: int, every: int = 1) -> None:
        time = steady.relaxation.correlation_time
        if not 0 < dt * _STEPS_IN_TIME / time < _MOST_PARTS:
            longest = _MOST_PARTS * time / _STEPS_IN_TIME
            raise ValueError(f"dt must lie between 0 and {longest:.2g}, not {dt:g}")
        self.dt, self.every, self._steps, self._steady = dt, every, 0, steady
        self._parts = math.ceil(dt * _STEPS_IN_TIME / time)
        step, (poles, weights) = dt / self._parts, steady.modes()
        exponents = poles - steady.extra_decays()[:, None]
        self._modes = np.exp(exponents * step), weights * np.expm1(exponents * step) / exponents
        self._lag = step / _LAG_STRAIN, step / (_LAG_TIME * time), steady.highest
        self._stresses = np.maximum.accumulate(steady.rates * steady.viscosities)
        levels = np.abs([x.cumulants()[0] for x in steady.models])
        self._edges = np.maximum.accumulate(levels[1:] + levels[:-1]) / 2
        tables = zip(
            *(_whitened(_as_shot_noise(x), dt * every) for x in steady.models), strict=True
        )
        self._noise: Any = tuple(np.array(x) for x in tables)
        self._rng = np.random.Generator(np.random.SFC64(seed))
        self._elastic, self._felt = np.zeros(len(poles), complex), np.zeros(4)
        count = steady.models[0].response.order[0]
        self._state = np.append(self._rng.standard_normal(count), self._rng.standard_exponential())
        self.mean, self.deviation, self.peak_rate = np.zeros(1), steady.deviations[:1], 0.0

    def __copy__(self) -> Self:
        """Even a shallow copy must not draw on the original's random numbers."""
        return copy.deepcopy(self)

    @property
    def time(self) -> float:
        return self._steps * self.dt

    @property
    def peak_felt_rate(self) -> float:
        return float(self._felt[3])

    def advance(self, rates: ArrayLike) -> Any:
        """Take a step at each of these shear rates, or at just one, and return P_yx after each."""
        listed = np.ascontiguousarray(rates, dtype=float).ravel()
        if np.ndim(rates) > 1 or not np.isfinite(listed).all():
            raise ValueError(
                "give one finite rate or a list; each fluid needs a stand-in of its own"
            )
        elastic, felt, mean = self._elastic.copy(), self._felt.copy(), np.empty(len(listed))
        follow_rates(listed, self._parts, *self._lag, *self._modes, elastic, felt, mean)
        if felt[3] > self._steady.highest:
            raise ValueError(
                f"the law says nothing of the rate {np.abs(listed).max():g}, which lies far beyond "
                "those that it was fitted to"
            )
        self._elastic, self._felt, self._steps = elastic, felt, self._steps + len(listed)
        self.peak_rate = float(np.abs(listed).max(initial=self.peak_rate))
        mean = mean[self.every - 1 :: self.every].copy()
        sizes, noise = np.abs(mean), np.empty(len(mean))
        levels = np.searchsorted(self._edges, sizes)
        follow_noise(self._rng, levels, mean, self._state, noise, *self._noise)
        self.mean, self.deviation = mean, np.interp(sizes, self._stresses, self._steady.deviations)
        stress = mean + self.deviation * noise
        return stress if np.ndim(rates) else stress[0]
