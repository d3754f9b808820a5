"""What makes two of our files describe the same fluid. Every such comparison starts from this."""

from collections.abc import Mapping
from typing import Any

from md_engine import Box
from md_engine.baths import BATHS, HeatBath

from .options.identity import newer_fluid_options
from .options.simulating import FluidOptions

FLUID = ("particles", "density", "temperature", "thermostat", "potential", *newer_fluid_options())
DRIVE = ("shear_rate", *(name for name, x in FluidOptions.options().items() if x.is_drive))


def is_oscillating(run: Mapping[str, Any]) -> bool:
    return bool(run.get("frequency"))


def is_driven(run: Mapping[str, Any]) -> bool:
    return any(map(run.get, DRIVE))


def bath_of(run: Mapping[str, Any]) -> HeatBath:
    return BATHS[run["thermostat"]]


def format_version_of(run: Mapping[str, Any]) -> int:
    """Of its series and its checkpoint: the lowest whose readers would not misread it."""
    is_configurational = "thermostat" in run and bath_of(run).moves_positions
    return 4 if is_oscillating(run) or is_configurational else 3


def box_of(run: Mapping[str, Any]) -> Box:
    """From the settings that one of our files states."""
    return Box(run["particles"], run["density"], run["dimensions"])
