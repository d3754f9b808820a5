"""Write files so that they are whole or absent, and keep two processes off one run."""

import errno
import fcntl
import hashlib
import itertools
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class UnavailableError(ValueError):
    """A failure that passes, such as a full disk or a held lock, and so is never a result."""


class NewerFormatError(ValueError):
    """Such a file is not damaged, and must stay where it is."""


def require_file_name(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is a folder, a pipe or a device; name a file to write")


def require_distinct(**named: Path | None) -> None:
    """Refuse to write one file of a command over another."""
    paths = [(name, path) for name, path in named.items() if path]
    for (first, one), (second, other) in itertools.combinations(paths, 2):
        is_linked = one.exists() and other.exists() and one.samefile(other)
        if is_linked or one.resolve() == other.resolve():
            raise ValueError(f"the {first} and the {second} are both {other}; name two files")


def refuse_to_replace(conflict: str, force: bool) -> None:
    """Raise the `conflict`, which says what would be lost, unless it is empty or forced."""
    if conflict and not force:
        raise ValueError(f"{conflict}; choose another name, or --force to replace it") from None


def require_space(path: Path, needed: float) -> None:
    folder = next(folder for folder in path.resolve().parents if folder.exists())
    if needed > (free := shutil.disk_usage(folder).free):
        raise UnavailableError(
            f"{path} would take {needed / 1e9:,.3g} GB, but its disk has only {free / 1e9:,.3g} GB "
            "free; free some space, or record fewer samples"
        )


@contextmanager
def atomic(path: Path, *, locked: bool = False) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once it is safely on disk.

    A caller that holds the lock reuses one scratch name, so that kills leave no pile of them.
    """
    require_file_name(path)
    path = path.resolve()  # write through a link, not over it
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{'' if locked else uuid.uuid4().hex[:8] + '.'}partial")
    try:
        scratch.unlink(missing_ok=True)
        yield scratch
        sync(scratch)
        scratch.replace(path)
        sync(path.parent)
    finally:
        scratch.unlink(missing_ok=True)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def link(source: Path, target: Path) -> None:
    """A second name for a file. The caller holds the target's lock."""
    with atomic(target, locked=True) as scratch:
        try:
            os.link(source.resolve(), scratch)
        except OSError:  # a file system without hard links
            shutil.copyfile(source, scratch)


def digest_of(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def to_json(content: Any) -> str:
    """Estimates become {"value", "error"}. NaN is refused, since it is not JSON."""

    def plain(item: Any) -> Any:
        if hasattr(item, "error"):
            is_zero = isinstance(item.value, float | int) and item.value == 0
            return {
                "value": item.value,
                "error": item.error if item.replicates or is_zero else None,
            }
        return item.tolist()

    return json.dumps(content, default=plain, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


@contextmanager
def exclusive(path: Path, lock: Path | None = None) -> Iterator[None]:
    """Hold the lock on `path`. The system frees it if the process dies, so none goes stale."""
    path = path.resolve()
    lock = lock or path.with_name(f".{path.name}.lock")
    lock.parent.mkdir(parents=True, exist_ok=True)
    while True:
        with lock.open("a") as handle:
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise UnavailableError(
                    f"another process is writing {path}; wait for it, or choose another output"
                ) from None
            except OSError:
                from analysis.checks.findings import remark, warn  # too slow for `--help`

                text = f"{path.parent} has no file locks; start no run twice"
                warn([remark("no_file_locks", text)])
            # The last holder may have removed the file between our opening and locking it.
            if lock.exists() and os.path.samestat(lock.stat(), os.fstat(handle.fileno())):
                try:
                    yield
                finally:
                    lock.unlink(missing_ok=True)
                return


PathLike = str | os.PathLike[str]
