"""What a potential adds to the energy and the pressure beyond its cut-off, where g(r) is 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import integrate

from analysis.core.estimate import Floats
from md_engine import WCA, LennardJones, Parameters

from ..model.options.simulating import FluidOptions
from ..readers.setup.potentials import function_of

_FAR = 1e4  # cut-offs. The last decade up to there must add next to nothing


@dataclass(frozen=True)
class Tail:
    """The `energy` for each particle, the `pressure`, and the whole u(r) of each kind of pair.

    `edge` is the mean |u| at the cut-off.
    """

    energy: float
    pressure: float
    pairs: list[Callable[[Floats], Floats]]
    edge: float


def tail_of(options: FluidOptions, fluid: Parameters) -> Tail | None:
    """Compute the tail, if the potential is known beyond its cut-off and decays fast enough."""
    potential, function = fluid.potential, function_of(options.potential)
    pairs: list[Any]
    if isinstance(potential, LennardJones):
        sigma, epsilon, cutoffs = map(
            np.ravel, (potential.sigma, potential.epsilon, potential.cutoff)
        )
        # One that is cut at its minimum is meant to repel only.
        if potential.shift == "force-shifted" or np.any(cutoffs <= 1.01 * WCA.reach * sigma):
            return None
        shift, shares = potential.shift, np.outer(potential.fractions, potential.fractions).ravel()
        pairs = [
            lambda r, s=s, e=e: 4 * e * ((s / r) ** 12 - (s / r) ** 6)
            for s, e in zip(sigma, epsilon, strict=True)
        ]
    elif function and options.shift != "force-shifted":
        shift, shares, cutoffs = options.shift or "plain", np.ones(1), np.array([potential.reach])
        pairs = [lambda r: energies_at(function, r)]
    else:
        return None
    dimensions, density = fluid.dimensions, fluid.density
    each = [_integrals(*pair, dimensions) for pair in zip(pairs, cutoffs, strict=True)]
    beyond, at_edge, edge = shares @ each
    if not math.isfinite(beyond + at_edge):
        return None
    # A shifted potential has also lost u at the cut-off for every pair inside it.
    energy = density / 2 * (beyond + at_edge * (shift == "shifted"))
    return Tail(float(energy), float(density**2 / 2 * (beyond + at_edge)), pairs, float(edge))


def energies_at(energy: Any, distances: np.ndarray) -> np.ndarray:
    try:
        return np.broadcast_to(energy(distances), distances.shape)
    except (TypeError, ValueError):  # it takes one distance at a time
        return np.asarray(np.vectorize(energy, otypes=[float])(distances))


def _integrals(energy: Any, cutoff: float, dimensions: int) -> tuple[float, float, float]:
    """Return ∫u dV beyond the cut-off, u there times the volume within it, and |u| there."""
    distances, ball = cutoff * np.geomspace(1, _FAR, 2001), math.pi * (4 / 3) ** (dimensions - 2)
    with np.errstate(all="ignore"):
        terms = ball * distances**dimensions * (energies := energy(distances))
        if not np.abs(terms[-500:]).max() <= 0.01 * np.abs(terms[:500]).max():
            return math.nan, math.nan, math.nan
    return dimensions * integrate.simpson(terms, x=np.log(distances)), terms[0], abs(energies[0])
