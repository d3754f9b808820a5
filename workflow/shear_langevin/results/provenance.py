"""What a table of `flow` was made from: its command, and the model of each state."""

import json
import os
import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import __version__
from ..model.quantities import QUANTITIES
from ..model.state import FluidState
from ..model.substance import SUBSTANCE
from .row import Row

# They decide where and how fast it runs, but not what it finds.
_INCIDENTAL = {"cores", "profile", "snakemake", "checkpoint_seconds", "progress", "plot"}
_INCIDENTAL |= {"force", "dry_run"}
_PYTHON = "(given in Python)"


def as_word(name: str, value: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping) and name == "potential":
        return json.dumps(value, default=lambda x: x.tolist() if hasattr(x, "tolist") else _PYTHON)
    if isinstance(value, Mapping):
        return ",".join(f"{k}={x}" for k, x in value.items())
    items = np.ravel(value).tolist()
    if not all(isinstance(x, str | int | float) for x in items):
        return str(getattr(value, "path", None) or _PYTHON)
    return ",".join(x if isinstance(x, str) else f"{x:.12g}" for x in items)


def command_of(arguments: Mapping[str, Any], defaults: Mapping[str, Any]) -> str:
    """Write the shell command that does what this call of `flow` does."""
    words = ["shear-langevin", "flow"]
    for name, value in arguments.items():
        is_usual = value is None or (np.isscalar(value) and value == defaults[name])
        if is_usual or name in _INCIDENTAL:
            continue
        flag = name.rstrip("_").replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{'no-' * (not value)}{flag}")
        elif (word := as_word(name, value)).startswith("-"):
            words.append(f"--{flag}={word}")
        else:
            words += [f"--{flag}", word]
    return shlex.join(words)


def model_of(state: FluidState, row: Row) -> dict[str, Any]:
    """Name what was simulated, in the table's units. The cut-off is the longest one, in σ."""
    options, substance, making = state.options, state.substance, row.making
    potential = options.potential if isinstance(options.potential, str) else making.get("potential")
    shift = making.get("shift") or options.shift
    if not shift and making.get("species") == 1 and options.from_ is None:
        shift = "plain"
    scales: dict[str, Any] = dict.fromkeys(SUBSTANCE)
    if substance:
        scales = state.species or {x: getattr(substance, x) for x in SUBSTANCE}

    def given(name: str, value: float | None) -> float | None:
        return value and float(f"{value * QUANTITIES[name].size(substance):.12g}")

    # A starting file sets the density, which then shows only in the runs.
    found = row.estimates.get("density")
    density = None if options.from_ is not None else given("density", state.value("density"))
    model = {
        "potential": "lj" if state.species else potential or "wca",
        "cutoff": making.get("cutoff", options.cutoff),
        "shift": shift,
        **scales,
        "temperature": given("temperature", state.value("temperature")),
        "density": float(found) if found else None if state.pressure is not None else density,
        "pressure": given("pressure", state.pressure),
        "dimensions": state.value("dimensions"),
        "thermostat": state.value("thermostat"),
    }
    # A row that could not be read holds only defaults, which its user never asked for.
    stated = dict.fromkeys(model) if state.fault else model
    return stated | {"seed": state.seed, "version": __version__}
