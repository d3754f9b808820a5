"""One block of an MD run: the steps between two looks at the clock and at signals."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from md_engine import Block, BlowUpError, Parameters, State, advance
from md_engine.start import equilibrate_energy, strained

from ..model.run import Run
from ..storage.checkpoint import TENSOR, Checkpoint
from ..storage.trajectory import frame_of
from .md_checks import order_peak

_BLOCK_WORK = 10**7  # particle-steps: about a quarter of a second
_MOST_FRAMES = 100  # in a block, since each frame costs a call to the engine
# From this size on, S(k) would cost a tenth of each block, so only every tenth is examined.
_LARGE_BOX, _LARGE_BOX_STRIDE = 400, 10
_STEPS_BETWEEN_LOOKS = 2000  # at least, since a look at the whole box costs some tens of steps


def steps_per_block(parameters: Parameters) -> int:
    return max(10, int(_BLOCK_WORK / (parameters.particles * parameters.cost)))


@contextmanager
def in_equilibration(parameters: Parameters, steps: int) -> Iterator[None]:
    """Count the step of a blow-up from the start of an equilibration this long."""
    try:
        yield
    except BlowUpError as error:
        counted = BlowUpError(error.step + steps, parameters, error.closest)
        counted.args = (f"during equilibration, {counted}",)
        raise counted from error


def _first_driven_step(run: Run) -> int:
    """An oscillation waits for its strain to pass zero, so as to swing about the start's shape."""
    if not (phase_step := run.parameters.frequency * run.parameters.dt):
        return -run.equilibration_steps
    return -int(run.equilibration_steps * phase_step // math.pi * math.pi / phase_step)


def equilibrate(run: Run, state: State) -> State:
    """A run at constant energy is held at its temperature until recording starts."""
    parameters, block_steps, last_block = run.parameters, steps_per_block(run.parameters), 0
    switch_on = _first_driven_step(run)
    with in_equilibration(parameters, run.equilibration_steps):
        if state.step < switch_on:
            block_steps = min(block_steps, switch_on - state.step)
            parameters = replace(parameters, strain_amplitude=0.0, frequency=0.0)
        elif state.step == switch_on and parameters.frequency:
            state = strained(parameters, state, parameters.drive.strain(switch_on * parameters.dt))
        if not parameters.bath.has_steady_state:
            last_block = min(steps_per_block(parameters), math.ceil(run.equilibration_steps / 2))
            last_block = min(last_block, -switch_on or last_block)
            if -state.step <= last_block:
                return equilibrate_energy(parameters, state, -state.step)
            parameters = replace(parameters, thermostat="isokinetic")
        steps = min(block_steps, -state.step - last_block)
        return advance(parameters, state, steps, sample_every=steps, thermo_every=steps).state


def record(run: Run, first: State, checkpoint: Checkpoint) -> State:
    parameters, frame_steps, state = run.parameters, run.trajectory_every, first
    block_steps = steps_per_block(parameters)
    strides = {"sample_every": run.sample_every, "thermo_every": run.thermo_every}
    end = min(state.step + block_steps, run.steps)
    if frame_steps:
        end = min(end, state.step + _MOST_FRAMES * frame_steps)
    if state.step == 0:
        state = replace(state, images=None)  # paths are unwrapped from here on
    while state.step < end:
        steps = end - state.step
        if frame_steps:
            steps = min(steps, frame_steps - state.step % frame_steps)
        block = advance(parameters, state, steps, **strides, tensor=run.tensor)
        state = block.state
        _append(block, checkpoint)
        if frame_steps and state.step % frame_steps == 0:
            checkpoint.append("frames", frame_of(state, parameters.box_length))

    stride = max(_LARGE_BOX_STRIDE, _STEPS_BETWEEN_LOOKS // block_steps)
    if parameters.particles < _LARGE_BOX or first.step // block_steps % stride == 0:
        checkpoint.order_peak = checkpoint.order_peak or order_peak(parameters, first)
    if state.step == run.steps:
        checkpoint.order_peak = checkpoint.order_peak or order_peak(parameters, state)
    return state


def _append(block: Block, checkpoint: Checkpoint) -> None:
    checkpoint.append("stress", block.stress)
    kind = checkpoint.streams["thermo"]
    columns = [getattr(block.thermo, name) for name in kind.names or ()]
    checkpoint.append("thermo", np.rec.fromarrays(columns, dtype=kind))
    if block.tensor is not None:
        axes = [map("xyz".index, name.removeprefix("P_")) for name in TENSOR.names or ()]
        entries = [block.tensor[:, row, column] for row, column in axes]
        checkpoint.append("tensor", np.rec.fromarrays(entries, dtype=TENSOR))
