"""The cut-off of a formula, and enough particles for it."""

import math
from dataclasses import replace

import numpy as np

from md_engine import Parameters

from ..model.options.simulating import FluidOptions
from ..model.telling import CHOICES
from ..readers.setup.potentials import conditions_of, function_of, resolve
from ..running.start import set_up
from ..storage.cutoff import NEGLIGIBLE_TRUNCATION, truncation
from .tail import energies_at

_MOST_PARTICLES = 20_000  # that a cut-off may call for unasked
_GAS = 1e-3
_LONGER = 1.25  # times at least, for a comparison


def _state(options: FluidOptions) -> tuple[float, float, int]:
    values, declared = options.values(), options.options()
    names = "temperature", "density", "dimensions"
    temperature, density, dimensions = (values[x] or declared[x].usual for x in names)
    return temperature, density, dimensions


def _rounded(length: float, rounding: np.ufunc) -> float:
    unit = 10.0 ** (math.floor(math.log10(length)) - 1)
    return float(f"{rounding(length / unit) * unit:.2g}")


def _sufficient_cutoff(options: FluidOptions) -> float | None:
    """The shortest beyond which the formula stays gentle, if a box of bearable size holds it."""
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


def lengthened(options: FluidOptions, parameters: Parameters) -> Parameters:
    """The fluid with a longer cut-off, which is a gentle one if there is any."""
    longer = _rounded(_LONGER * parameters.potential.reach, np.ceil)
    cutoff = max(_sufficient_cutoff(options) or 0, longer)
    return set_up(_holding(options, cutoff, parameters.particles), 0, None)[0]
