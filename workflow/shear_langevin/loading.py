"""Read files as the replicas of one series."""

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from analysis import Series, SeriesWarning

from .readers.formats import read_file
from .readers.table import Choice, Reading

# What files must agree on to describe one fluid, and further to be replicas of one state.
FLUID = ("particles", "density", "temperature", "thermostat", "units", "stress_unit", "time_unit")
_STATE = (*FLUID, "kind", "model", "shear_rate")

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Loaded:
    """`facts` are what the files state about the run."""

    series: Series
    has_times: bool
    facts: dict[str, Any]

    def require_times(self) -> None:
        if not self.has_times:
            raise ValueError(
                f"{self.series.name} does not state its time step, and a step count is not a time; "
                "give the time between rows with --dt (steps between rows × MD time step)"
            )

    def reconcile(self, given: dict[str, Any]) -> dict[str, Any]:
        """What the user states of the run, completed from the files. The two must not conflict."""
        known: dict[str, Any] = {}
        for name in ("units", "volume", "temperature", "shear_rate"):
            value, stated = given.get(name), self.facts.get(name)
            known[name] = value if stated in (None, "unknown") else stated
            if value is not None and not (
                value == known[name]
                if name == "units"
                else math.isclose(value, known[name], rel_tol=1e-3)
            ):
                raise ValueError(
                    f"{name} is given as {value}, but {self.series.name} states {stated}"
                )
        return known


def load(paths: Sequence[Path], choice: Choice, *, name: str | None = None) -> Loaded:
    if not paths:
        raise ValueError("no files were given")
    if choice.dt is not None and not 0 < choice.dt < math.inf:
        raise ValueError(f"--dt must be positive and finite, not {choice.dt}")
    if choice.skip < 0 or (choice.stop is not None and choice.stop <= choice.skip):
        raise ValueError("--skip must not be negative, and --stop must lie beyond it")
    readings, notes = [], []
    for path in paths:
        reading, found = read_file(path, choice)
        readings.append(reading)
        notes += found
    for note in notes:
        warnings.warn(note, SeriesWarning, stacklevel=2)

    facts: dict[str, Any] = {}
    first = readings[0]
    for path, reading in zip(paths, readings, strict=True):
        if changed := disagreement(facts, reading.facts, _STATE):
            raise ValueError(f"{path} is not a replica of the files before it: {changed}")
        if not math.isclose(reading.dt or 0, first.dt or 0, rel_tol=1e-4):
            raise ValueError(
                f"{path} has {reading.dt or 'no stated time'} between rows, but {paths[0]} has "
                f"{first.dt or 'none stated'}; replicas must be sampled alike"
            )
        facts |= reading.facts
    _refuse_copies(paths, readings)
    name = name or (str(paths[0]) + (f" (with {len(paths) - 1} more)" if len(paths) > 1 else ""))
    series = Series(
        [x for reading in readings for x in reading.replicas], first.dt or 1.0, name=name
    )
    series.notes[:0] = notes
    series.sources = [reading.description for reading in readings]
    return Loaded(series, first.dt is not None, facts)


def disagreement(first: dict[str, Any], second: dict[str, Any], keys: Sequence[str]) -> str:
    return ", ".join(
        f"{key} is {second[key]}, not {first[key]}" if key != "model" else "the model differs"
        for key in keys
        if key in first and key in second and first[key] != second[key]
    )


def _refuse_copies(paths: Sequence[Path], readings: list[Reading]) -> None:
    """The same data twice would shrink the errors for nothing."""
    owners = [(p, x) for p, reading in zip(paths, readings, strict=True) for x in reading.replicas]
    length = min(1024, *(len(replica) for _, replica in owners))
    if len(owners) < 2 or length < 10:
        return
    # From the second row on, and in steps, so that a shared start or transient is no match.
    steps = np.diff([replica[1:length] for _, replica in owners])
    steps -= steps.mean(axis=1, keepdims=True)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True).clip(1e-300)
    if len(copies := np.argwhere(np.triu(steps @ steps.T, 1) > 0.999)):
        first, second = (owners[index][0] for index in copies[0])
        which = f"two series from {first}" if first == second else f"{first} and {second}"
        raise ValueError(
            f"{which} hold the same data, or nearly, so they are not independent replicas; "
            "give one of them (xy and yx are one series, and so are runs with one seed)"
        )


def read_series(
    paths: PathLike | Sequence[PathLike],
    *,
    column: str | Sequence[str] = (),
    block: int | Sequence[int] = (),
    dt: float | None = None,
    skip: int = 0,
    stop: int | None = None,
) -> Series:
    """Read files of any supported format as replicas. The options are the command line's.

    `dt` is required unless the files state their times. The series' `sources` say what was read.
    """
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    columns = (column,) if isinstance(column, str) else tuple(column)
    blocks = (block,) if isinstance(block, int) else tuple(block)
    loaded = load([Path(path) for path in listed], Choice(columns, blocks, dt, skip, stop))
    loaded.require_times()
    return loaded.series
