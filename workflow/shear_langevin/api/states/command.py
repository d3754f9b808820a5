"""The part of `flow` that has several states, a pressure or physical units."""

import json
import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...storage.files import exclusive, refuse_to_replace, to_json, write_text
from ..flow.result import FlowCurve, write_table
from ..flow.settings import common_choices
from ..points.budget import Budget
from ..points.cluster import Queue
from ..points.pilot import two_digits
from ..points.store import aside
from ..running.driver import Progress, destination
from . import table
from .measuring import Request, reduced, stored_points
from .result import StateTable
from .rows import COLUMNS, SUBSTANCE, State, states_of
from .substance import UNITS

FORMAT_VERSION = 1


def flow_of_states(
    arguments: dict[str, Any],
    request: Request,
    budget: Budget,
    queue: Queue | None,
    progress: Progress,
) -> FlowCurve | StateTable:
    """`arguments` are those of `flow`, with a list for each option that may be one."""
    file, output = arguments["states"], arguments["output"]
    states = _states(arguments)
    units = UNITS if any(x.options[name] is not None for x in states for name in SUBSTANCE) else {}
    if units:
        bare = "it lacks the sigma, epsilon and mass that other rows have"
        states = [
            x if x.options["sigma"] is not None else State(x.columns, x.options, bare)
            for x in states
        ]
    is_one = not file and len(states) == 1
    with table.hushed():
        if not file:  # a mistake in the options is refused, and not reported for each state
            reduced(states[0])
    with destination(output) as path:
        _claim(path, force=arguments["force"], writes=not arguments["dry_run"])
        with table.hushed():
            waiting = table.pending(states, request, path)
            seconds, size, work = table.cost(waiting, request)
        logging.getLogger(__name__).info(
            f"{len(waiting):,} of {len(states):,} states are to be run, in roughly "
            f"{two_digits(seconds * len(waiting) / 3600):,g} core-hours and "
            f"{two_digits(size * len(waiting) / 1e9):,g} GB of disk"
        )
        has_run = not arguments["dry_run"]
        if waiting and has_run:
            with exclusive(path / "states.json"), table.hushed():
                if queue:
                    has_run = table.submit(waiting, request, path, queue, seconds, work)
                else:
                    table.measure_here(waiting, request, path, budget, progress)
        curve_of = partial(_curve, request, path, units, output is not None)
        result = (
            curve_of(states[0]) if is_one else StateTable(states, curve_of, units, output and path)
        )
        if output is not None and has_run:
            write_table(result, path)
    return result


def _states(arguments: dict[str, Any]) -> list[State]:
    options = {name: arguments.get(name) for name in COLUMNS}
    if arguments["from_"] is not None:
        raise ValueError(
            "--from fixes one state in reduced units, so it cannot go with these options"
        )
    if isinstance(potential := options["potential"], Mapping):
        options["potential"] = json.dumps(potential, default=_refuse)
    elif isinstance(potential, os.PathLike):
        options["potential"] = os.fspath(potential)
    elif not isinstance(potential, str | None):
        _refuse(potential)
    return states_of(arguments["states"] and Path(arguments["states"]), options)


def _refuse(potential: Any) -> Any:
    if hasattr(potential, "tolist"):
        return potential.tolist()
    raise ValueError("with these options, give the potential as a name, a formula or a file")


def _claim(path: Path, *, force: bool, writes: bool) -> None:
    record = path / "states.json"
    if path.exists() and not path.is_dir():
        raise ValueError(f"{path} is a file; name a folder for the table")
    if record.exists():
        if json.loads(record.read_text(encoding="utf-8")).get("format_version", 0) > FORMAT_VERSION:
            raise ValueError(f"{record} is in a newer format; upgrade shear-langevin to read it")
        return
    names = ("fluid.json", "flow.csv", "flow.png", "states")
    present = [path / name for name in names if (path / name).exists()]
    refuse_to_replace(
        f"{present[0]} does not belong to a table of states" if present else "", force
    )
    if writes:
        for old in present:
            old.rename(aside(path, old.name))
        write_text(record, to_json({"format_version": FORMAT_VERSION}))


def _curve(
    request: Request, path: Path, units: dict[str, str], is_kept: bool, state: State
) -> FlowCurve:
    points = stored_points(state, request, path)[0]
    points = points if is_kept else [replace(x, files=[]) for x in points]
    return FlowCurve(
        points, request.error, common_choices(points), path if is_kept else None, units
    )
