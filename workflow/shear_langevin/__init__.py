"""Fluctuations of a sheared fluid. Each command is a function here, with the same keywords."""

import lazy_loader

__version__ = "0.6.0"
# The names in __init__.pyi are imported on first use, so that `--help` does not wait for SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
