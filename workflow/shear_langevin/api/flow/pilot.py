"""The pilot run, under the name by which programs know it."""

from ..points.pilot import Pilot, run_pilot

__all__ = ["Pilot", "run_pilot"]
