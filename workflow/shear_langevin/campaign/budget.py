"""The cores and the time that points share."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from ..model.options.simulating import SavingOptions
from ..running.signals import deferred_signals

_WATCH_SECONDS = 0.2

Value = TypeVar("Value")


class PausedError(Exception):
    """The time is up, or a signal came. The work so far is saved."""


class Budget:
    """Work takes turns on the cores, one block of steps at a time.

    The `deadline` is on the monotonic clock.
    """

    def __init__(
        self,
        cores: int = 1,
        deadline: float = math.inf,
        checkpoint_seconds: float = SavingOptions.checkpoint_seconds,
    ) -> None:
        self.cores, self.deadline = cores, deadline
        # Results that do not fit are set aside beforehand, so this drops only bad checkpoints.
        self.saving = SavingOptions(checkpoint_seconds=checkpoint_seconds, force=True)
        self.steps_taken, self.is_stopped, self.signal = 0, False, 0
        self._began, self._counting = time.monotonic(), threading.Lock()
        self._turns = ThreadPoolExecutor(cores)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def is_spent(self) -> bool:
        return self.is_stopped or self.seconds_left <= 0

    @property
    def speed(self) -> float:
        """The steps taken in a second, on all cores together."""
        seconds = time.monotonic() - self._began
        return seconds and self.steps_taken / seconds

    def count(self, steps: int) -> None:
        with self._counting:
            self.steps_taken += steps

    def on_a_core(self, work: Callable[..., Value], *arguments: Any) -> Value:
        return self._turns.submit(work, *arguments).result()

    def each(
        self, work: Callable[[Value], None], items: Iterable[Value], watch: Callable[[], None]
    ) -> None:
        """Work on as many items at once as there are cores, and `watch` now and then."""
        with deferred_signals() as signals, ThreadPoolExecutor(self.cores) as pool:
            running = {pool.submit(work, item) for item in items}
            try:
                while running and not signals:
                    finished, running = wait(running, _WATCH_SECONDS, FIRST_EXCEPTION)
                    for future in finished:
                        future.result()
                    watch()
            except BaseException:
                self.is_stopped = True
                raise
            finally:
                if signals:
                    self.is_stopped, self.signal = True, signals[0]
                pool.shutdown(cancel_futures=True)
