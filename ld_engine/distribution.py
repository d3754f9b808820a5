"""A model's stationary distribution, from its cumulant-generating function K(s) = ∫k(s g(t)) dt.

Here k is that of the force, and g is the impulse response. The inverse Laplace transform runs
near its saddle point, so that far tails keep their relative precision.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from .response import Floats, Response

_TILTS = np.array([1, 3, 5.5, 8.5, 12, 16, 21])  # in one over the standard deviation
_NEAREST = 0.9  # to the tilt at which the kicks' K diverges
_FORGOTTEN = 25  # decay times of the response, and also the e-folds of a negligible term
_WAVES_AT_ONCE, _MOST_WAVES = 256, 2**15


def _impulse_response(response: Response) -> tuple[Floats, Floats]:
    """Return g at the nodes of a quadrature over time, and their weights."""
    poles = response.poles
    ends = _FORGOTTEN / -poles.real
    edges = [np.zeros(1), np.geomspace(0.01 / np.abs(poles).max(), ends.max(), 40)]
    edges += [
        np.linspace(0, end, min(2000, round(end * x.imag)))
        for end, x in zip(ends, poles, strict=True)
        if x.imag > 0
    ]
    grid = np.unique(np.concatenate(edges))
    nodes, weights = np.polynomial.legendre.leggauss(5)
    halves = np.diff(grid)[:, None] / 2
    times = (grid[:-1, None] + halves * (1 + nodes)).ravel()
    matrix, entry, readout = response.state_space
    return linalg.expm(times[:, None, None] * matrix) @ entry @ readout, (halves * weights).ravel()


class Distribution:
    def __init__(self, model: Any) -> None:
        channels = getattr(model, "channels", [model])
        self._parts = [(x, *_impulse_response(x.response)) for x in channels]
        self._mean, variance = model.cumulants()[:2]
        if not variance > 0:
            raise ValueError("a model without noise has no distribution")
        self._width = math.sqrt(variance)
        sizes = np.concatenate([[0], *(x.B * shape for x, shape, _ in self._parts)])
        with np.errstate(divide="ignore"):
            self._limits = 1 / np.abs([sizes.min(), sizes.max()])
        down, up = (np.minimum(_TILTS / self._width, _NEAREST * x) for x in self._limits)
        self._tilts = np.unique(np.append(-down, up))

    def _generator(self, tilts: Any) -> Any:
        """K of the deviation from the mean."""
        return sum(
            (x.force_generator(0, own) - own * x.force_cumulant(1)) @ weights
            for x, shape, weights in self._parts
            for own in [np.multiply.outer(tilts, shape)]
        )

    def _inverted(self, values: ArrayLike, power: int) -> tuple[Floats, Floats]:
        """Invert exp(K)/sⁿ at each value, and return the tilt along which that was done."""
        deviations = np.asarray(values, dtype=float).ravel() - self._mean
        if not np.isfinite(deviations).all():
            raise ValueError("the values of the stress must be finite")
        bounds = self._generator(self._tilts) - np.outer(deviations, self._tilts)
        tilts, found = self._tilts[bounds.argmin(axis=1)], np.zeros(len(deviations))
        for tilt in np.unique(tilts):
            own, level = tilts == tilt, self._generator(tilt)
            # The sum repeats itself at a distance over which the tilted tails have died away.
            room = min(abs(tilt), self._limits[int(tilt > 0)] - abs(tilt), 1 / self._width)
            step = 2 * math.pi * room / _FORGOTTEN
            for first in range(0, _MOST_WAVES, _WAVES_AT_ONCE):
                path = tilt + 1j * step * (first + 0.5 + np.arange(_WAVES_AT_ONCE))
                logs = self._generator(path)
                terms = np.exp(logs - np.outer(deviations[own], path)) / path**power
                found[own] += step / math.pi * terms.real.sum(axis=1)
                if logs[-1].real < level - _FORGOTTEN:
                    break
        return found.reshape(np.shape(values)), tilts.reshape(np.shape(values))

    def density(self, values: ArrayLike) -> Any:
        return self._inverted(values, 0)[0].clip(0)[()]

    def probability(self, below: ArrayLike | None, above: ArrayLike | None) -> Any:
        if (below is None) == (above is None):
            raise ValueError("give one threshold, as below= or above=")
        threshold: Any = above if below is None else below
        found, tilts = self._inverted(threshold, 1)
        # Each tilt gives the tail on its own side, and the lower one with a minus sign.
        shares = (tilts < 0) + found if below is None else (tilts > 0) - found
        return shares.clip(0, 1)[()]


class Distributed:
    """The stationary distribution of a model, which is computed without any simulation."""

    def density(self: Any, values: ArrayLike) -> Any:
        """The probability density of α at one value or many."""
        return Distribution(self).density(values)

    def probability(
        self: Any, *, below: ArrayLike | None = None, above: ArrayLike | None = None
    ) -> Any:
        """The probability that α lies `below` a threshold, or `above` one."""
        return Distribution(self).probability(below, above)
