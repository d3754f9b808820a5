"""Thermostat operators. Each adds the heat that it removes to `now.heat`."""

import math

from .compilation import kernel
from .simd import load, multiply_add, store, swap_xy, total, vector
from .workspace import Constants, Floats, Particles, Scalars

NOSE_HOOVER, ISOKINETIC, NONE = range(3)  # in the order of `Thermostat`


@kernel
def nose_hoover(now: Scalars, squares: float, constants: Constants) -> float:
    """Half a step of ξ̇ = (Σp² − gT)/Q and ṗ = −ξp. Returns the factor for the momenta."""
    half = 0.5 * constants.dt
    response = 0.5 * half / constants.inertia
    now.friction += response * (squares - constants.target)
    scale = math.exp(-half * now.friction)
    now.heat += constants.target * half * now.friction
    now.friction += response * (squares * scale * scale - constants.target)
    return scale


@kernel
def isokinetic_kick(particles: Particles, now: Scalars, duration: float, target: float) -> None:
    """Solve ṗ = F − ξp exactly, with ξ such that Σp² stays at its target.

    The solution is p(t) ∝ p + s F, with s = sinh(wt)/w + a (cosh(wt) − 1)/w², where
    a = F·p/p² and w² = F²/p².
    """
    momenta, forces = particles.momenta, particles.forces
    power = force_squares = vector(0.0, 0.0, 0.0)
    for i in range(len(momenta)):
        force = load(forces, i)
        power = multiply_add(force, load(momenta, i), power)
        force_squares = multiply_add(force, force, force_squares)
    a, w = total(power) / target, math.sqrt(total(force_squares) / target)
    if w * duration > 0.5:
        # The constraint would hide this blow-up by keeping the momenta finite.
        now.heat = math.nan
    elif w > 0.0:
        s = math.sinh(w * duration) / w + 2.0 * a * (math.sinh(0.5 * w * duration) / w) ** 2
        for i in range(len(momenta)):
            store(momenta, i, multiply_add(s, load(forces, i), load(momenta, i)))
        _restore(momenta, now, target)


@kernel
def isokinetic_shear(momenta: Floats, now: Scalars, strain: float, target: float) -> None:
    """Solve ṗ = −γ p_y x̂ − ξp exactly, with ξ such that Σp² stays at its target."""
    shear = vector(-strain, 0.0, 0.0)
    for i in range(len(momenta)):
        momentum = load(momenta, i)
        store(momenta, i, multiply_add(shear, swap_xy(momentum), momentum))
    _restore(momenta, now, target)


@kernel
def _restore(momenta: Floats, now: Scalars, target: float) -> None:
    squares = vector(0.0, 0.0, 0.0)
    for i in range(len(momenta)):
        squares = squares + load(momenta, i) * load(momenta, i)
    excess = total(squares) / target
    scale = 1.0 / math.sqrt(excess)
    for i in range(len(momenta)):
        store(momenta, i, load(momenta, i) * scale)
    now.heat += 0.5 * target * math.log(excess)
