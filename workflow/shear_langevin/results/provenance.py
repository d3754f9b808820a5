"""What a table of `flow` was made from: its command, and the model of each state."""

import json
import os
import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import __version__
from ..model.state import FluidState
from .row import Row

# They decide where and how fast it runs, but not what it finds.
_INCIDENTAL = {"cores", "profile", "snakemake", "checkpoint_seconds", "progress", "plot"}
_INCIDENTAL |= {"force", "dry_run"}
_PYTHON = "(given in Python)"


def _word(name: str, value: Any) -> str:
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
        elif (word := _word(name, value)).startswith("-"):
            words.append(f"--{flag}={word}")
        else:
            words += [f"--{flag}", word]
    return shlex.join(words)


def model_of(state: FluidState, row: Row) -> dict[str, Any]:
    """Name what was simulated. The cut-off is in σ, and a substance is in nm, K and u."""
    options, substance = state.options, state.substance
    given = options.potential if isinstance(options.potential, str) else None
    return {
        "potential": given or row.potential or ("wca" if options.from_ is None else None),
        "cutoff": row.cutoff or options.cutoff,
        "shift": options.shift,
        "sigma": substance and substance.sigma,
        "epsilon": substance and substance.epsilon,
        "mass": substance and substance.mass,
        "temperature": float(
            f"{state.value('temperature') * (substance.epsilon if substance else 1):.12g}"
        ),
        "dimensions": state.value("dimensions"),
        "thermostat": state.value("thermostat"),
        "seed": state.seed,
        "version": __version__,
    }
