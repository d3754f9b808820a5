"""Readers of stress series. `shear_langevin.read_series` is the way in."""
