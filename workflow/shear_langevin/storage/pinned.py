"""Files that are read bit by bit, and must give the same data each time or fail."""

import io
import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

# The shares of the process's file handles up to which files are kept open.
FOR_RESULTS, FOR_INPUTS = 1 / 2, 1 / 4


class Allowance:
    """Something scarce, which each owner gives back when it is no longer used."""

    used = 0

    def grants(self, owner: object, amount: int, limit: float) -> bool:
        if self.used + amount > limit:
            return False
        self._add(amount)
        weakref.finalize(owner, self._add, -amount)
        return True

    def _add(self, amount: int) -> None:
        self.used += amount


_HANDLES = Allowance()


class _Handle(io.FileIO):
    """Closes quietly when it is no longer used."""

    def __del__(self) -> None:
        self.close()

    def __repr__(self) -> str:
        return str(self.name)  # h5py's `filename`


def _stamp(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


class Pinned:
    """While handles are to spare the file is kept open, and so outlives a new one at its path.

    Otherwise it is opened for each read, and refused if it is no longer the same.
    """

    def __init__(self, path: Path, content: bytes | None = None, share: float = FOR_RESULTS):
        """Pin a file, or hold its `content` in memory under the name of the `path`."""
        self.path, self.location, self._content = path, path.absolute(), content
        self.handle: _Handle | None = None
        if content is None:
            handle = _Handle(path)
            self._stamp = _stamp(os.fstat(handle.fileno()))
            if _HANDLES.grants(self, 1, share * os.sysconf("SC_OPEN_MAX")):
                self.handle = handle

    def __str__(self) -> str:
        return str(self.path)

    def __getstate__(self) -> dict[str, Any]:
        """A handle cannot leave its process, so a copy opens the file for each read."""
        return vars(self) | {"handle": None}

    @contextmanager
    def raw(self) -> Iterator[Any]:
        if self._content is not None:
            yield io.BytesIO(self._content)
            return
        self._require_unchanged()
        with nullcontext(self.handle) if self.handle else _Handle(self.location) as handle:
            yield handle
        self._require_unchanged()

    def _require_unchanged(self) -> None:
        try:
            status = os.fstat(self.handle.fileno()) if self.handle else self.location.stat()
            is_same = _stamp(status) == self._stamp
        except FileNotFoundError:
            is_same = False
        if not is_same:
            raise ValueError(
                f"{self.path} has been changed or removed since it was first read; read it again"
            )
