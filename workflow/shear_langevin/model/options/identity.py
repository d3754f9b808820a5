"""A run's identity: the options that fix its trajectory and records, but not its length.

An option that is newer than a stored run must not part that run from its files. So a file that
does not state the option is taken to have its default, and the default enters no name or key.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from .declaration import Group
from .simulating import FluidOptions, MDOptions, StartupOptions

_RUN_OPTIONS: dict[str, type[Group]] = {"md": MDOptions, "startup": StartupOptions}
# The options of format version 2, on which the names of stored files depend. Never add to these.
_ORIGINAL = {
    *("particles", "density", "temperature", "potential", "cutoff", "shift", "from_"),
    *("shear_rate", "dt", "thermostat", "thermostat_time", "equilibration_steps", "seed", "steps"),
    *("sample_every", "thermo_every", "tensor", "trajectory_every", "starts", "spacing", "chains"),
}


def newer_fluid_options() -> list[str]:
    """Name the newer options of the fluid itself, and not of its drive."""
    declared = FluidOptions.options().items()
    return [name for name, x in declared if name not in _ORIGINAL and not x.is_drive]


def _newer_defaults(kind: str) -> dict[str, Any]:
    declared = FluidOptions.options() | _RUN_OPTIONS[kind].options()
    return {name: x.usual for name, x in declared.items() if name not in _ORIGINAL}


def completed(kind: str, identity: Mapping[str, Any]) -> dict[str, Any]:
    """Fill in what the identity of a `kind` of command leaves unsaid, for a comparison."""
    if kind not in _RUN_OPTIONS:
        return dict(identity)
    return _newer_defaults(kind) | {"kind": kind} | dict(identity)


def abridged(kind: str, identity: Mapping[str, Any]) -> dict[str, Any]:
    """Drop the newer options that are at their defaults, for making names and keys."""
    defaults = _newer_defaults(kind).items()
    return {name: value for name, value in identity.items() if (name, value) not in defaults}


def digest_of(identity: Mapping[str, Any]) -> str:
    text = json.dumps(abridged(identity["kind"], identity), sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:8]
