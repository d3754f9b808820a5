"""An MD run's settings, and its result file to and from a checkpoint."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from md_engine import Parameters, State

from . import h5md
from .checkpoint import THERMO, Checkpoint, machine, state_from_arrays, state_to_arrays
from .order import stored_peak

MAX_STEPS = 10**13
_RESTART = "parameters/restart"
_THERMO_NAMES = THERMO.names or ()


@dataclass(frozen=True, kw_only=True)
class Run:
    parameters: Parameters
    steps: int
    equilibration_steps: int
    sample_every: int
    thermo_every: int
    seed: int

    def __post_init__(self) -> None:
        if min(self.sample_every, self.thermo_every) < 1:
            raise ValueError("--sample-every and --thermo-every must be at least 1")
        if not self.sample_every <= self.steps <= MAX_STEPS:
            raise ValueError(
                f"--steps must lie between --sample-every ({self.sample_every}) and "
                f"{MAX_STEPS:.0e}, not {self.steps}"
            )
        if not 0 <= self.equilibration_steps <= MAX_STEPS:
            raise ValueError(f"--equilibration-steps must lie between 0 and {MAX_STEPS:.0e}")

    @property
    def size(self) -> int:
        """Roughly the bytes of its result."""
        samples, records = self.steps // self.sample_every, self.steps // self.thermo_every
        return 8 * samples + THERMO.itemsize * records + 300 * self.parameters.particles

    @property
    def identity(self) -> dict[str, Any]:
        """Everything that fixes the trajectory and its records, but not its length."""
        settings = asdict(self)
        del settings["steps"]
        return {"kind": "md", **settings.pop("parameters"), **settings}


def write_result(path: Path, run: Run, checkpoint: Checkpoint, state: State) -> None:
    """The state is stored for a later extension, unless it lies beyond this run's end."""
    facts = {
        "steps": run.steps,
        "units": "lj",
        "volume": run.parameters.volume,
        "machine": machine(),
        "order_peak": checkpoint.order_peak,
    }
    samples, records = run.steps // run.sample_every, run.steps // run.thermo_every
    dt = run.parameters.dt
    with h5md.create(path, run.identity | facts) as file:
        stress = checkpoint.read("stress", samples)
        h5md.add_observable(
            file, h5md.STRESS, stress, shape=(samples,), every=run.sample_every, dt=dt
        )
        for name in _THERMO_NAMES:
            pieces = (piece[name] for piece in checkpoint.read("thermo", records))
            shape = (records, *THERMO[name].shape)
            h5md.add_observable(file, name, pieces, shape=shape, every=run.thermo_every, dt=dt)
        if state.step == run.steps:
            restart = file.create_group(_RESTART)
            for name, value in state_to_arrays(state).items():
                # Even single numbers go in checksummed arrays.
                values = np.atleast_1d(np.bytes_(value) if isinstance(value, str) else value)
                dataset = restart.create_dataset(name, data=values, fletcher32=bool(values.size))
                dataset.attrs["scalar"] = np.ndim(value) == 0


def extendable_steps(path: Path, run: Run) -> int:
    """The length of a finished result of this run from which one can go on; else zero."""
    if (
        not path.is_file()
        or path.stat().st_size == 0
        or h5md.conflict(path, run.identity, MAX_STEPS)
    ):
        return 0
    with h5md.open_file(path) as file:
        return h5md.read_parameters(file)["steps"] if _RESTART in file else 0


def read_result(path: Path, into: Checkpoint | None) -> tuple[State, str]:
    """Read a result whole, which tests its checksums. Returns its last state and its machine."""
    with h5md.open_file(path) as file:
        stress = file[f"observables/{h5md.STRESS}/value"]
        for start in range(0, len(stress), 2**20):
            piece = stress[start : start + 2**20]
            if into:
                into.append("stress", piece)
        thermo = {name: file[f"observables/{name}/value"] for name in _THERMO_NAMES}
        for start in range(0, len(thermo["conserved"]), 2**16):
            columns = [values[start : start + 2**16] for values in thermo.values()]
            if into:
                into.append("thermo", np.rec.fromarrays(columns, dtype=THERMO))
        arrays = {
            name: h5md.text(data[0]) if data.attrs["scalar"] else data[:]
            for name, data in file[_RESTART].items()
        }
        parameters = h5md.read_parameters(file)
        if into:
            into.order_peak = stored_peak(file, parameters)
        return state_from_arrays(arrays), parameters["machine"]
