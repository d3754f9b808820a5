"""The cut-off of a formula, and enough particles for it."""

import math
from dataclasses import replace

import numpy as np

from md_engine import LennardJones, Parameters

from ..model.options.simulating import FluidOptions
from ..model.telling import CHOICES
from ..readers.setup.potentials import conditions_of, function_of, resolve
from ..running.start import set_up
from ..storage.cutoff import NEGLIGIBLE_TRUNCATION, truncation
from .tail import Tail, energies_at, tail_of

_MOST_PARTICLES = 20_000  # that a cut-off may call for unasked
_GAS = 1e-3
_LONGER = 1.25  # times at least, for a comparison
# Cutting Lennard-Jones changes its viscosity by less than this share of u(r_c)/k_B T, from a gas to
# a liquid. A bias of up to the second share of the error that was asked for needs no comparison.
_BIAS_OF_CUT, TOLERATED_BIAS = 0.5, 0.6


def _state(options: FluidOptions) -> tuple[float, float, int]:
    values, declared = options.values(), options.options()
    names = "temperature", "density", "dimensions"
    temperature, density, dimensions = (values[x] or declared[x].usual for x in names)
    return temperature, density, dimensions


def _rounded(length: float, rounding: np.ufunc) -> float:
    unit = 10.0 ** (math.floor(math.log10(length)) - 1)
    return float(f"{rounding(length / unit) * unit:.2g}")


def _sufficient_cutoff(options: FluidOptions) -> float | None:
    """Find the shortest beyond which the formula is negligible, if a bearable box holds it."""
    (temperature, density, dimensions), energy = _state(options), function_of(options.potential)
    longest = (_MOST_PARTICLES / density) ** (1 / dimensions) / 2
    distances = longest * np.geomspace(1e-5, 1, 4000)
    with np.errstate(all="ignore"):
        energies = energies_at(energy, distances)
        dropped = truncation(distances, energies, np.gradient(energies, distances), temperature)
    harsh = distances[~(dropped <= NEGLIGIBLE_TRUNCATION)]
    return _rounded(harsh[-1], np.ceil) if len(harsh) and harsh[-1] < 0.9 * longest else None


def _holding(options: FluidOptions, cutoff: float, fewest: int) -> FluidOptions:
    _, density, dimensions = _state(options)
    needed = math.ceil(density * (2 * cutoff) ** dimensions)
    return replace(options, cutoff=cutoff, particles=max(fewest, needed))


def with_cutoff(options: FluidOptions) -> FluidOptions:
    """Choose a cut-off for a formula that has none, and a box that holds it."""
    is_open = options.cutoff is None and options.shift is None and options.from_ is None
    if not is_open or not function_of(options.potential) or min(_state(options)) <= 0:
        return options
    if not (cutoff := _sufficient_cutoff(options)):
        raise ValueError(
            f"no cut-off can be chosen, since the potential does not fall to "
            f"{NEGLIGIBLE_TRUNCATION:g} k_B T within a box of {_MOST_PARTICLES:,} particles; "
            "give --cutoff"
        )
    chosen = _holding(options, cutoff, options.particles or Parameters.particles)
    why = f"Beyond it the potential stays below {NEGLIGIBLE_TRUNCATION:g} k_B T."
    if options.particles and chosen.particles != options.particles:
        _, density, dimensions = _state(options)
        half = (options.particles / density) ** (1 / dimensions) / 2
        chosen = replace(options, cutoff=_rounded(half, np.floor))
        why = f"It is the longest that the box holds; {cutoff:g} would be better."
    elif chosen.particles != (options.particles or Parameters.particles):
        why += f" The box needs {chosen.particles:,} particles to hold it."
    CHOICES.info(f"cutoff = {chosen.cutoff:g}. {why}")
    return chosen


def with_box(options: FluidOptions) -> FluidOptions:
    """Complete the options with a cut-off, and with enough particles unless they are given."""
    options = with_cutoff(options)
    if options.particles or options.from_ is not None or min(_state(options)) <= 0:
        return options
    conditions = conditions_of({k: x for k, x in options.values().items() if x is not None})
    reach = resolve(options.potential or "wca", options.cutoff, options.shift, conditions).reach
    return replace(_holding(options, reach, Parameters.particles), cutoff=options.cutoff)


def dilute(options: FluidOptions) -> Parameters:
    """The fluid as a gas, in which any potential can be set up."""
    return set_up(with_box(replace(options, density=_GAS, particles=None)), 0, None)[0]


def with_reach(options: FluidOptions, fluid: Parameters, reach: float) -> FluidOptions:
    """Give the `fluid` this longest cut-off, and at least enough particles to hold it."""
    potential = fluid.potential
    sigma = float(np.max(potential.sigma)) if isinstance(potential, LennardJones) else 1
    held = _holding(options, reach * (1 + 1e-9), options.particles or 0)
    return replace(held, cutoff=float(f"{reach / sigma:.12g}"))


def lengthened(options: FluidOptions, parameters: Parameters) -> Parameters:
    """Set the fluid up with a longer cut-off, which drops next to nothing if that can be."""
    reach = _rounded(_LONGER * parameters.potential.reach, np.ceil)
    if function_of(options.potential):
        reach = max(_sufficient_cutoff(options) or 0, reach)
    elif tail := tail_of(options, parameters):
        reach = max(reach, _reach_for(parameters, tail, NEGLIGIBLE_TRUNCATION))
    options = replace(options, particles=parameters.particles)
    return set_up(with_reach(options, parameters, reach), 0, None)[0]


def cut_bias(fluid: Parameters, tail: Tail) -> float:
    """Bound the share by which the cut-off of Lennard-Jones changes the viscosity."""
    return _BIAS_OF_CUT * tail.edge / fluid.temperature


def _reach_for(fluid: Parameters, tail: Tail, truncation: float) -> float:
    """Find where Lennard-Jones has fallen to the `truncation`, in k_B T."""
    factor = (tail.edge / fluid.temperature / truncation) ** (1 / 6)
    return _rounded(fluid.potential.reach * factor, np.ceil)


def with_bounded_cutoff(options: FluidOptions, gas: Parameters, error: float) -> FluidOptions:
    """Lengthen the usual cut-off of Lennard-Jones if it may change the viscosity too much."""
    tail = tail_of(options, gas)
    is_open = options.cutoff is None and isinstance(gas.potential, LennardJones)
    if not is_open or not tail or cut_bias(gas, tail) <= TOLERATED_BIAS * error:
        return options
    reach = _reach_for(gas, tail, TOLERATED_BIAS * error / _BIAS_OF_CUT)
    longer = with_reach(options, gas, reach)
    if options.particles:  # a comparison judges one that the given box cuts short
        return longer if longer.particles == options.particles else options
    return replace(longer, particles=None)
