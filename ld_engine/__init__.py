"""Langevin models with thermal and athermal noise: exact statistics and simulation."""

from .model import Model
from .response import Response
from .simulation import simulate, simulate_blocks

__all__ = ["Model", "Response", "simulate", "simulate_blocks"]
