"""An MD run's result file, to and from a checkpoint."""

from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

import h5py
import numpy as np

from analysis.checks.findings import to_json
from md_engine import State
from md_engine.simulation import verify
from md_engine.state import species_of

from ..model.run import MAX_STEPS, Run
from . import h5md, trajectory
from .checkpoint import TENSOR, THERMO, Checkpoint, machine, state_from_arrays, state_to_arrays
from .crystallinity import RESTART, stored_peak
from .run_findings import Ending, stated_findings

_PIECE = 2**17


def size_of(run: Run) -> int:
    """Estimate the bytes of a run's result."""
    samples, records = run.steps // run.sample_every, run.steps // run.thermo_every
    series = (8 + TENSOR.itemsize * run.tensor) * samples + THERMO.itemsize * records
    return series + (300 + 48 * run.frames) * run.parameters.particles


def blown_up_name(stem: str, key: str) -> str:
    """Name what is kept of a failed run, so that no run with other settings writes over it."""
    return f"{stem}.blown-up-{key}.h5"


def write_result(path: Path, run: Run, checkpoint: Checkpoint, state: State, **facts: str) -> None:
    """The state is stored for a later extension, unless it lies beyond this run's end."""
    stated = run.identity | facts
    stated |= {
        "steps": run.steps,
        "units": "lj",
        "volume": run.parameters.volume,
        "potential_definition": run.potential,
        "potential_label": run.parameters.potential.title,
        "machine": machine(),
        "order_peak": checkpoint.order_peak,
    }
    stated["findings"] = to_json(stated_findings(run.spec, Ending.of(stated)))
    dt = run.parameters.dt
    with h5md.create(path, stated) as file:
        for stream, kind in checkpoint.streams.items():
            if stream == "frames":
                continue
            every = run.thermo_every if stream == "thermo" else run.sample_every
            count = run.steps // every
            for name in kind.names or (h5md.STRESS,):
                pieces: Iterator[np.ndarray] = checkpoint.read(stream, count)
                shape: tuple[int, ...] = (count,)
                if kind.names:
                    pieces, shape = map(itemgetter(name), pieces), (count, *kind[name].shape)
                h5md.add_observable(file, name, pieces, shape=shape, every=every, dt=dt)
        if run.frames:
            trajectory.write_frames(
                file,
                checkpoint.read("frames", run.frames),
                count=run.frames,
                species=species_of(run.parameters, state),
                dimensions=run.parameters.dimensions,
                every=run.trajectory_every,
                dt=dt,
            )
        if state.step == run.steps:
            store_state(file.create_group(RESTART), state)


def store_state(group: h5py.Group, state: State) -> None:
    for name, value in state_to_arrays(state).items():
        # Even single numbers go in checksummed arrays.
        values = np.atleast_1d(np.bytes_(value) if isinstance(value, str) else value)
        dataset = group.create_dataset(name, data=values, fletcher32=bool(values.size))
        dataset.attrs["scalar"] = np.ndim(value) == 0


def load_state(group: h5py.Group) -> State:
    return state_from_arrays(
        {name: h5md.text(x[0]) if x.attrs["scalar"] else x[:] for name, x in group.items()}
    )


def extendable_steps(path: Path, run: Run) -> int:
    """The length of a finished result of this run from which one can go on; else zero."""
    if (
        not path.is_file()
        or path.stat().st_size == 0
        or h5md.conflict(path, run.identity, MAX_STEPS)
    ):
        return 0
    with h5md.open_file(path) as file:
        return h5md.read_parameters(file)["steps"] if RESTART in file else 0


def last_state(file: h5py.File) -> State | None:
    return load_state(file[RESTART]) if RESTART in file else None


def _stream(file: h5py.File, stream: str, kind: np.dtype) -> Iterator[np.ndarray]:
    if stream == "frames":
        yield from trajectory.read_frames(file)
        return
    datasets = [file[f"observables/{name}/value"] for name in kind.names or (h5md.STRESS,)]
    for start in range(0, len(datasets[0]), _PIECE):
        columns = [values[start : start + _PIECE] for values in datasets]
        yield np.rec.fromarrays(columns, dtype=kind) if kind.names else columns[0]


def read_result(path: Path, checkpoint: Checkpoint, *, refill: bool) -> tuple[State | None, str]:
    """Read a result whole, which tests its checksums. Returns its last state and its machine."""
    with h5md.open_file(path) as file:
        parameters = h5md.read_parameters(file)
        for stream, kind in checkpoint.streams.items():
            for piece in _stream(file, stream, kind):
                if refill:
                    checkpoint.append(stream, piece)
        if refill:
            checkpoint.order_peak = stored_peak(file, parameters)
        return last_state(file), parameters["machine"]


def damage_in(path: Path, run: Run) -> str:
    """What is wrong with a result of this run, in words that follow its name; else empty."""
    try:
        state, _ = read_result(path, Checkpoint(path, run.identity, run.potential), refill=False)
        if state:
            verify(run.parameters, state)
    except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
        if getattr(error, "errno", None):  # the system's failure, and not the file's
            raise
        return f"is damaged ({error})"
    return ""
