"""Where the choices that are made for one fluid are told."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

CHOICES = logging.getLogger("shear_langevin.choices")


@contextmanager
def without_choices() -> Iterator[None]:
    """Leave the choices untold, as those of many states would bury all else."""
    level = CHOICES.level
    CHOICES.setLevel(logging.WARNING)
    try:
        yield
    finally:
        CHOICES.setLevel(level)
