"""What goes to standard error: remarks, errors and progress."""

import errno
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_LOG_SECONDS = 15


def say(message: str) -> None:
    # Text from users' files must not steer the terminal; a log on a full disk must not stop a save.
    with suppress(OSError):
        print(re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "?", message), file=sys.stderr, flush=True)


def explain(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory for this; ask for more, or use fewer particles or rows"
    if not isinstance(error, OSError) or not error.errno:
        return str(error)
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"the disk or quota is full ({error.strerror}); free some space and run the same "
            "command again, which resumes from any checkpoint"
        )
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the steps done: a bar on a terminal, rare lines in a log."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    last = time.monotonic()

    def log(done: int) -> None:
        nonlocal last
        if time.monotonic() - last > _LOG_SECONDS:
            last = time.monotonic()
            say(f"{label}: {done:,} of {total:,} steps ({done / total:.0%})")

    yield log
