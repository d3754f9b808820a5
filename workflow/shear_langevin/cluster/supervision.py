"""Run Snakemake: follow its progress, and stop it and its jobs when asked."""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from ..model.options.jobs import JOB_VARIABLE
from ..running.signals import deferred_signals
from ..storage.files import UnavailableError

_WORDY_OPTIONS = {"--verbose", "-p", "--printshellcmds"}
_SHOWN_LINES = 40
# A terminal's Ctrl-C reaches Snakemake by itself, and a second one would cut short its cancelling
# of queued jobs. A notebook's interrupt does not reach it.
_CTRL_C_SECONDS = 5

_say = logging.getLogger(__name__).info


class WorkflowError(UnavailableError):
    """Snakemake failed or was stopped, with this `exit_code`."""

    def __init__(self, message: str, exit_code: int) -> None:
        super().__init__(message)
        self.exit_code = exit_code


class _Listener:
    """Passes on all that Snakemake says if it starts no job, and else only how far they are."""

    def __init__(self, progress: Callable[[float, float], None], *, is_wordy: bool) -> None:
        self.progress, self.is_wordy = progress, is_wordy
        self.news: dict[str, Any] = {}
        self.lines: list[str] = []
        self.errors: deque[str] = deque(maxlen=_SHOWN_LINES)

    @property
    def has_jobs(self) -> bool:
        return "seconds" in self.news

    def read_events(self, stream: IO[str]) -> None:
        done = total = 0.0
        for news in map(json.loads, stream):
            self.news |= news
            if "seconds" in news:
                total = sum(news["seconds"].values())
                _say("%s Running %d jobs.", news["estimate"], len(news["seconds"]))
                self.progress(done, total)
            elif "remark" in news and not self.is_wordy:
                _say("%s", news["remark"])
            elif "finished" in news and self.has_jobs:
                done += self.news["seconds"].get(str(news["finished"]), 0)
                self.news["is_current"] = news["finished"] == self.news["last_job"]
                self.progress(done, total)
            elif "error" in news and not self.is_wordy:
                self.errors += (line[:500] for line in news["error"].splitlines())

    def read_text(self, stream: IO[str]) -> None:
        for line in map(str.rstrip, stream):
            if self.is_wordy:
                _say("%s", line)
                continue
            self.lines.append(line)
            if self.has_jobs:
                del self.lines[:-_SHOWN_LINES]


def _stop(child: subprocess.Popen, number: int) -> None:
    """Snakemake cancels queued jobs but waits for local ones, so each of those is told too."""
    _say("stopping; running jobs are saving their state")
    with suppress(subprocess.TimeoutExpired):
        child.wait(_CTRL_C_SECONDS if number == signal.SIGINT else 0)
    child.send_signal(signal.SIGINT)
    while child.poll() is None:
        with suppress(psutil.Error):
            for process in psutil.Process(child.pid).children(recursive=True):
                with suppress(psutil.Error):
                    if JOB_VARIABLE in process.environ():
                        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            child.wait(1)


def run_snakemake(arguments: list[str], progress: Callable[[float, float], None]) -> Path | None:
    """Returns the folder that it worked in, if the whole study there is current."""
    listener = _Listener(progress, is_wordy=bool(_WORDY_OPTIONS & set(arguments)))
    reading, writing = os.pipe()
    with (
        deferred_signals() as signals,
        os.fdopen(reading, encoding="ascii") as events,
        subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.events", str(writing), *arguments],
            # Cluster jobs start `python -m snakemake` here, which would import the user's modules.
            env=os.environ | {"PYTHONSAFEPATH": "1"},
            pass_fds=[writing],
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
        ) as child,
    ):
        os.close(writing)
        readers = [
            threading.Thread(target=listener.read_events, args=(events,)),
            threading.Thread(target=listener.read_text, args=(child.stderr,)),
        ]
        for reader in readers:
            reader.start()
        while child.poll() is None and not signals:
            with suppress(subprocess.TimeoutExpired):
                child.wait(0.2)
        if signals:
            _stop(child, signals[0])
        for reader in readers:
            reader.join()

    if signals:
        message = "stopped. Finished work is kept, and the same command resumes"
        raise WorkflowError(message, 128 + signals[0])
    if not listener.has_jobs:
        for line in listener.lines:
            _say("%s", line)
    folder = Path(listener.news.get("folder", "."))
    if child.returncode:
        lines = ["Snakemake failed"]
        if listener.has_jobs:
            logs = f"the workflow failed; its logs are in {folder / 'results/logs'}"
            lines = [*(listener.errors or listener.lines), logs]
        raise WorkflowError("\n".join(lines), max(child.returncode, 1))
    return folder if listener.news.get("is_current") else None
