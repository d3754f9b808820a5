"""Remarks on a file, made deep in its reading, and gathered by whoever asked for it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Unlike `warnings.catch_warnings`, this keeps each thread's apart.
_gathered: ContextVar[list[str] | None] = ContextVar("remarks", default=None)


def remark(text: str) -> None:
    if (gathered := _gathered.get()) is None:
        warnings.warn(text, stacklevel=2)
    else:
        gathered.append(text)


@contextmanager
def gathering() -> Iterator[list[str]]:
    gathered: list[str] = []
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)
