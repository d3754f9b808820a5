"""The exact propagator of any linear response: right at any step, however coarse."""

import math

import numpy as np
from scipy import linalg

from .kernels import add_jumps, iterate_state
from .model import Model
from .noises import split
from .normal import normal
from .response import Floats, propagate_evenly

# A jump's time is rounded to this fraction of the fastest time scale: an error of 10⁻⁶ in κ_n.
_JUMP_TIMING = 1e-3
# After this many of the slowest time scales, a jump has no effect left in double precision.
_FORGOTTEN = 40.0
_MOST_PARTS = 2**22


class ExactStepper:
    """Advances the state's deviation from its mean, x ← exp(MΔt) x + Gaussian + Σ jumps."""

    def __init__(self, model: Model, dt: float) -> None:
        response = model.response
        matrix, entry, self.readout = response.state_space
        dt = min(dt, _FORGOTTEN / -response.poles.real.max())
        self.mean, self.scale = model.cumulants()[0], float(model.B)
        self.propagator = np.ascontiguousarray(linalg.expm(matrix * dt))
        self.state = np.zeros(len(entry))

        force = split(model, dt)
        stationary = force.gaussian_variance * response.state_integral(2).reshape(len(entry), -1)
        gained = stationary - self.propagator @ stationary @ self.propagator.T
        variances, axes = np.linalg.eigh(gained)
        self.mixing = (axes * np.sqrt(variances.clip(0))).T

        self.rate, self.q, self.centring = force.jump_rate * dt, force.q, np.zeros(len(entry))
        if self.rate:
            parts = math.ceil(np.abs(response.poles).max() * dt / _JUMP_TIMING)
            if parts > _MOST_PARTS:
                raise ValueError(
                    f"dt = {dt:g} is too long for this model's fastest time scale; use at most "
                    f"{dt * _MOST_PARTS / parts:.2g} and sample less often"
                )
            latest = linalg.expm(matrix * dt / (2 * parts)) @ entry
            self.effects = propagate_evenly(matrix, latest, dt / parts, parts)[::-1].copy()
            self.centring = force.jump_mean * dt * self.effects.mean(axis=0)

    def run(self, steps: int, rng: np.random.Generator) -> Floats:
        path = normal(rng, steps * len(self.state)).reshape(steps, -1) @ self.mixing - self.centring
        if self.rate:
            add_jumps(rng, path, self.rate, self.scale, self.q, self.effects)
        iterate_state(self.propagator, self.state, path)
        return path @ self.readout + self.mean
