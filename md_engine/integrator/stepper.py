"""The compiled step loop, together with the arrays that it works on."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ..compiled.workspace import BLOWN_UP, LISTS_DAMAGED, LISTS_FULL, TABLE_OUTRUN, Floats
from ..parameters import Parameters
from ..potentials import Tabulated
from ..state import State
from .loop import run_steps
from .packing import constants_of, curvature_of, pack, unpack
from .validation import DamagedMemoryError

T = TypeVar("T")


class BlowUpError(ValueError):
    """The integration became unstable at `step`, or a pair came too close for a table.

    From `md` and `startup`, `kept` is the file that holds what was recorded before, if any.
    """

    kept: Path | None = None

    def __init__(self, step: int, parameters: Parameters, closest: float | None = None) -> None:
        self.step, self.closest, self.parameters = step, closest, parameters
        if closest is not None and isinstance(parameters.potential, Tabulated):
            limits = [pair.limit for pair in parameters.potential.pairs]
            start = min((limit for limit in limits if limit > closest), default=max(limits))
            super().__init__(
                f"the run outran its table at step {step}: a pair came within {closest:.4g}, but "
                f"the table starts at {start:.4g}; extend it to shorter distances, or lower dt"
            )
            return
        if parameters.drive.peak_rate and not parameters.bath.has_steady_state:
            cause = "shear heats a fluid without limit when there is no thermostat; use one"
        else:
            cause = (
                f"the time step dt = {parameters.dt:g} is likely too long for this temperature, "
                "density and shear rate; lower it"
            )
            if parameters.bath.moves_positions:
                cause += ", or lengthen the thermostat's time"
        super().__init__(f"the run blew up at step {step}: {cause}")

    def __str__(self) -> str:
        where = f". What was recorded before is kept in {self.kept}" if self.kept else ""
        return super().__str__() + where

    def __reduce__(self) -> tuple:
        told = {"args": self.args, "kept": self.kept}
        return BlowUpError, (self.step, self.parameters, self.closest), told


class _ListsFullError(Exception):
    pass


class Stepper:
    """Changes its own arrays in place. `capacity` is the room in its neighbour lists."""

    def __init__(self, parameters: Parameters, state: State, capacity: int) -> None:
        self.parameters, self._start = parameters, state
        self._constants = constants = constants_of(parameters)
        self._table = getattr(parameters.potential, "table", None)
        unpacked = unpack(parameters, state, constants, capacity)
        self.particles, self._lists, self._rows, self._sites, self.scalars = unpacked
        self._curvature = curvature_of(parameters, self._lists)

    def run(self, steps: int, sample_every: int, thermo_every: int, *outputs: Floats) -> None:
        """Take steps. `outputs` are the stress, kinetic, tensors and records of `run_steps`."""
        arrays = self.particles, self._lists, self._rows, self._table, self._curvature, self._sites
        counts = int(steps), int(sample_every), int(thermo_every)
        status = run_steps(*arrays, self.scalars, self._constants, *counts, *outputs)
        if status == LISTS_FULL:
            raise _ListsFullError
        if status == LISTS_DAMAGED:
            raise DamagedMemoryError("indices")
        if status in (BLOWN_UP, TABLE_OUTRUN):
            scalars = self.scalars[0]
            closest = float(scalars["closest"]) if status == TABLE_OUTRUN else None
            raise BlowUpError(int(scalars["step"]), self.parameters, closest)

    @property
    def state(self) -> State:
        arrays = self.particles, self._lists, self._rows, self.scalars[0]
        return pack(self.parameters, self._start, *arrays, self._constants)


def with_enough_capacity(parameters: Parameters, work: Callable[[int], T]) -> T:
    """Repeat `work` with a growing capacity, until its steppers' lists suffice."""
    radius = constants_of(parameters).outer_radius
    expected_neighbours = parameters.box.pairs_within(radius)
    capacity = int(parameters.particles * (1.3 * expected_neighbours + 1)) + 256
    while True:
        try:
            return work(capacity)
        except _ListsFullError:
            capacity *= 2
