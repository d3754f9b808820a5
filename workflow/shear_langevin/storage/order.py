"""Whether one of our runs is a liquid."""

from typing import TYPE_CHECKING, Any

import h5py

from analysis.structure import highest_peak, liquid_limit

if TYPE_CHECKING:
    from md_engine import Parameters, State

_FRAMES = 16
_FRAME_STEPS = 0.3  # in time: about two collisions


def order_peak(parameters: "Parameters", state: "State") -> float:
    """The highest S(k) if the state is ordered, and else zero.

    A small liquid's chance peaks rival a crystal's, but fade. So a suspect state is followed for a
    while, on a copy that is then dropped.
    """
    from md_engine import advance

    length, limit = parameters.box_length, liquid_limit(parameters.particles, _FRAMES)
    offset = state.offset - length * round(state.offset / length)
    frames = [(state.positions, offset)]
    if (peak := highest_peak(frames, length)) < limit:
        return 0.0
    if peak > 2 * liquid_limit(parameters.particles, 1):
        return peak
    # Short enough that the shear does not carry a wave far.
    time = min(_FRAME_STEPS, 1 / (_FRAMES * abs(parameters.shear_rate) or 1))
    steps = min(1000, max(1, round(max(time, _FRAME_STEPS / 3) / parameters.dt)))
    while len(frames) < _FRAMES:
        state = advance(parameters, state, steps).state
        offset += parameters.shear_rate * length * steps * parameters.dt
        frames.append((state.positions, offset))
    peak = highest_peak(frames, length)
    return peak if peak > limit else 0.0


def stored_peak(file: h5py.File, run: dict[str, Any]) -> float:
    """What `order_peak` found in a run. A file without that record is judged by its last state."""
    if "order_peak" in run or (last := file.get("parameters/restart")) is None:
        return float(run.get("order_peak", 0))
    length = run["volume"] ** (1 / 3)
    offset = last["offset"][0] - length * round(last["offset"][0] / length)
    peak = highest_peak([(last["positions"][:], offset)], length)
    return peak if peak > liquid_limit(run["particles"], 1) else 0.0


def stored_order(file: h5py.File, run: dict[str, Any]) -> str:
    if not (peak := stored_peak(file, run)):
        return ""
    phase = "a crystal or a string phase" if run["shear_rate"] else "a crystal"
    return (
        f"is not a liquid, or not throughout: its structure factor S(k) peaks at {peak:.0f}, as in "
        f"{phase}, where a liquid's is about 3. Try a lower density or shear rate, a higher "
        "temperature, or a longer equilibration"
    )
