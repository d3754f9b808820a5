"""Where the choices that are made for one fluid are told."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

CHOICES = logging.getLogger("shear_langevin.choices")
_silences: list[None] = []  # one for each thread that is within `without_choices`
CHOICES.addFilter(lambda _: not _silences)


@contextmanager
def without_choices() -> Iterator[None]:
    """Leave the choices untold, as those of many states would bury all else."""
    _silences.append(None)
    try:
        yield
    finally:
        _silences.pop()
