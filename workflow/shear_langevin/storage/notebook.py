"""probes.json: the few numbers that each short run of a search gave, by the content of that run."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..model.state import digest
from . import records
from .files import NewerFormatError

NAME = "probes.json"


class Notebook:
    """A search that is stopped, or repeated for another error, retraces its way at no cost."""

    def __init__(self, folder: Path) -> None:
        self._path, self._lock = folder / NAME, threading.Lock()
        self._entries: dict[str, dict[str, float]] = {}
        try:
            stored = records.read(self._path)
        except NewerFormatError:
            raise
        except (*records.DAMAGE, FileNotFoundError):
            return  # all of it follows from the seed
        for key, entry in stored.items():
            with suppress(*records.DAMAGE):
                if entry.pop("check") == digest([key, entry]):
                    self._entries[key] = entry

    def recall(self, content: Any, make: Callable[[str], dict[str, float]]) -> dict[str, float]:
        """Return the numbers for this `content`. If they are new, `make` is called with its key."""
        if (key := digest(content)) not in self._entries:
            entry = {name: float(x) for name, x in make(key).items()}
            with self._lock:
                self._entries[key] = entry
                entries = sorted(self._entries.items())
                records.write(self._path, {k: x | {"check": digest([k, x])} for k, x in entries})
        return self._entries[key]
