"""Requests to stop, put off until the work can be saved."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def deferred_signals() -> Iterator[list[int]]:
    """Collect requests to stop, so that they take effect between blocks of work."""
    received: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()  # no other receives signals
    with ExitStack() as restore:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1) * is_main:
            if number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN:
                continue  # under nohup
            previous = signal.signal(number, lambda caught, _: received.append(caught))
            restore.callback(signal.signal, number, previous)
        yield received
