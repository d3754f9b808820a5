"""Molecular dynamics of a sheared WCA fluid: SLLOD with Lees-Edwards boundaries."""

from .parameters import Parameters
from .simulation import Block, BlowUpError, Thermo, advance, measure
from .state import State, initial_state

__all__ = [
    "Block",
    "BlowUpError",
    "Parameters",
    "State",
    "Thermo",
    "advance",
    "initial_state",
    "measure",
]
