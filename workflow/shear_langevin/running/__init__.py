"""Carry simulations to their end, from wherever they stand."""
