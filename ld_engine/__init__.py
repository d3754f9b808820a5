"""Langevin models with thermal and athermal noise: exact statistics and simulation."""

from .channels import ChannelSum
from .model import Model
from .response import Response
from .simulation import simulate, simulate_blocks

__all__ = ["ChannelSum", "Model", "Response", "simulate", "simulate_blocks"]
