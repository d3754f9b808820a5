"""The digests of the files that a study's steps wrote, which tell them from any others."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ...storage.files import to_json, write_text

_PATH = Path("results/receipts/written.json")
# A retouched figure or text misleads no later step, so it stays until its step runs again.
_DATA = (".npz", ".h5", ".json", ".csv")


def digest_of(name: str | Path) -> str:
    with Path(name).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Ledger:
    """A file without an entry, as in an older folder or after a kill, is kept and never deleted."""

    def __init__(self) -> None:
        try:
            self._digests = dict(json.loads(_PATH.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            self._digests = {}
        self._found = cache(digest_of)

    def is_ours(self, name: str) -> bool:
        return name in self._digests and self._digests[name] == self._found(name)

    def is_altered(self, name: str) -> bool:
        """Whether other data lie where a step wrote its own."""
        is_known = name.endswith(_DATA) and name in self._digests and Path(name).is_file()
        return is_known and not self.is_ours(name)

    def record(self, names: Iterable[str]) -> None:
        """Enter these files as they are now, and forget those of them that are gone."""
        for name in names:
            self._digests.pop(name, None)
            if Path(name).is_file():
                self._digests[name] = digest_of(name)
        write_text(_PATH, to_json(self._digests))
