"""Signs that a run is not what was meant."""

import math

import numpy as np

from analysis.checks.findings import Findings, remark
from analysis.checks.structure import (
    EMPTY,
    Frame,
    highest_peak,
    least_density,
    liquid_limit,
    long_wave_peak,
    one_phase_limit,
)
from md_engine import BlowUpError, Parameters, State, advance
from md_engine.state import species_of

_FRAMES = 16  # over which a suspect state's S(k) is averaged
_FRAME_TIME = 0.3  # about two collisions in the paper's fluid
_SECOND_LOOK = 15  # times as long, since a glass's peaks fade slowly, as do those near strings
_MOST_FRAME_STEPS = 1000  # so that a tiny time step does not make the check costly


def slowness(parameters: Parameters) -> float:
    """The time in which a particle flies to its neighbour, over that in the paper's fluid."""

    def flight(fluid: Parameters) -> float:
        mass = np.dot(fluid.potential.fractions, fluid.potential.masses)
        return fluid.box.widest_spacing * math.sqrt(mass / fluid.temperature)

    return float(flight(parameters) / flight(Parameters()))


def order_peak(parameters: Parameters, state: State) -> float:
    """The highest S(k) if the state is ordered, and else zero.

    A liquid's chance peaks rival a small crystal's, but fade. So a suspect state is followed for a
    while, on a copy that is then dropped, and for much longer if its peak has yet to fade.
    """
    length, limit = parameters.box_length, liquid_limit(parameters.particles, _FRAMES)
    peak = highest_peak(_frames(parameters, state, 1, 0), length)
    if peak > 2 * liquid_limit(parameters.particles, 1):
        return peak
    time = _FRAME_TIME * slowness(parameters)
    if rate := parameters.drive.peak_rate:  # short enough that the shear does not carry a wave far
        time = min(time, max(1 / (_FRAMES * rate), time / 3))
    steps = min(_MOST_FRAME_STEPS, max(1, round(time / parameters.dt)))
    for stride in (steps, _SECOND_LOOK * steps):
        if peak <= limit:
            break
        try:
            peak = highest_peak(_frames(parameters, state, _FRAMES, stride), length)
        except BlowUpError:  # on the copy, so it must not end the run itself
            return 0.0
    return peak if peak > limit else 0.0


def _frames(parameters: Parameters, state: State, count: int, stride: int) -> list[Frame]:
    length, axes = parameters.box_length, slice(parameters.dimensions)
    offset = state.offset - length * round(state.offset / length)
    frames = [(state.positions[:, axes], offset)]
    while len(frames) < count:
        before, after = (step * parameters.dt for step in (state.step, state.step + stride))
        offset += length * (parameters.drive.strain(after) - parameters.drive.strain(before))
        state = advance(parameters, state, stride).state
        frames.append((state.positions[:, axes], offset))
    return frames


def has_separated(parameters: Parameters, state: State, share: float = 1.0) -> bool:
    """Whether its long waves exceed this `share` of what one phase can have."""
    frame = *_frames(parameters, state, 1, 0)[0], parameters.box_length
    species = species_of(parameters, state)
    is_uneven = long_wave_peak(*frame, species) > share * one_phase_limit(parameters.particles)
    return is_uneven or least_density(*frame) < EMPTY


def other_machine(earlier: str, present: str) -> Findings:
    if earlier == present:
        return ()
    text = (
        f"the run began on [{earlier}] and goes on with [{present}]; it stays valid, but may not "
        "match an uninterrupted run bit for bit"
    )
    return (remark("other_machine", text),)
