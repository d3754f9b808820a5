"""Run Snakemake: follow its progress, outlast a full queue, and stop it and its jobs when asked."""

import logging
import os
import re
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

import psutil

from ..model.options.jobs import JOB_VARIABLE
from ..running.signals import deferred_signals
from ..storage.files import UnavailableError
from .plain_names import is_remote, require_plain

_WORDY_OPTIONS = {"--verbose", "-p", "--printshellcmds"}
_SHOWN_LINES = 40
# A terminal's Ctrl-C reaches Snakemake by itself, and a second one would cut short its cancelling
# of queued jobs. A notebook's interrupt does not reach it.
_CTRL_C_SECONDS = 5
_TOTAL = re.compile(r"total +(\d+)")
_DONE = re.compile(r"(\d+) of (\d+) steps \(.*\) done")
_RESULTS = re.compile(r"The results (?:go to (.*)|in (.*) are up to date)\.")
_REFUSAL = re.compile(r"Error submitting|SLURM sbatch failed|job submission failed")
_REASON = re.compile(r"(?:sbatch: error|qsub): (?:[^']|'s )*")

_say = logging.getLogger(__name__).info
Progress = Callable[[float, float], None]


class WorkflowError(UnavailableError):
    """Snakemake failed or was stopped, with this `exit_code`."""

    def __init__(self, message: str, exit_code: int) -> None:
        super().__init__(message)
        self.exit_code = exit_code


class _Listener:
    """Passes on all that Snakemake says if it starts no job, and else only how far they are."""

    def __init__(self, progress: Progress, *, is_wordy: bool) -> None:
        self.progress, self.is_wordy = progress, is_wordy
        self.lines: list[str] = []
        self.errors: list[str] = []
        self.reasons: dict[str, None] = {}
        self.total = self.done = 0
        self.results, self.was_current, self.was_refused = Path("results"), False, False
        self._estimate, self._is_in_error = "", False

    def read(self, stream: IO[str]) -> None:
        for line in map(str.rstrip, stream):
            if self.is_wordy or line.startswith("Moved "):
                _say("%s", line)
            elif not self.total or len(self.lines) < _SHOWN_LINES:
                self.lines.append(line)
            self._follow(line)
            self._note_trouble(line)

    def _follow(self, line: str) -> None:
        if line.startswith("The whole study"):
            self._estimate = f"{line} "
        elif where := _RESULTS.fullmatch(line):
            self.results, self.was_current = Path(where[1] or where[2]), bool(where[2])
        elif not self.total and (total := _TOTAL.fullmatch(line)):
            self.total, self.lines = int(total[1]), []
            _say("%sRunning %d jobs.", self._estimate, self.total)
            self.progress(0, self.total)
        elif count := _DONE.fullmatch(line):
            self.done, self.total = map(int, count.groups())
            self.progress(self.done, self.total)

    def _note_trouble(self, line: str) -> None:
        self.was_refused |= bool(_REFUSAL.search(line))
        self.reasons |= dict.fromkeys(_REASON.findall(line))
        # An error lasts until the time stamp of the next event.
        is_event = line.startswith(("[", "Select jobs", "Trying to restart"))
        self._is_in_error = (self._is_in_error and not is_event) or bool(
            re.match(r"\w*(Error|Exception)\b", line)
        )
        if self._is_in_error and line and not line.lstrip().startswith(JOB_VARIABLE):
            self.errors = [*self.errors[1 - _SHOWN_LINES :], line[:500]]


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


def _run_once(arguments: list[str], listener: _Listener) -> int:
    with (
        deferred_signals() as signals,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "snakemake", *arguments],
            # Cluster jobs start `python -m snakemake` here, which would import the user's modules.
            env=os.environ | {"PYTHONSAFEPATH": "1"},
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
        ) as child,
    ):
        (reader := threading.Thread(target=listener.read, args=(child.stderr,))).start()
        while child.poll() is None and not signals:
            with suppress(subprocess.TimeoutExpired):
                child.wait(0.2)
        if signals:
            _stop(child, signals[0])
        reader.join()
    if signals:
        message = "stopped. Finished work is kept, and the same command resumes"
        raise WorkflowError(message, 128 + signals[0])
    return child.returncode


def run_snakemake(arguments: list[str], progress: Progress) -> Path | None:
    """Return the results folder, unless a dry run or the like has left it out of date."""
    if is_remote(arguments):
        require_plain(arguments)
    while True:
        listener = _Listener(progress, is_wordy=bool(_WORDY_OPTIONS & set(arguments)))
        code, reasons = _run_once(arguments, listener), "; ".join(listener.reasons)
        if not (code and listener.was_refused and listener.done):
            break
        _say("the scheduler refused some jobs, which are submitted again. %s", reasons)
    for line in () if listener.total else listener.lines:
        _say("%s", line)
    if not code:
        return listener.results if listener.done or listener.was_current else None
    lines = ["Snakemake failed"]
    if listener.was_refused:
        lines = [f"the scheduler refused to take a job. {reasons or 'It gave no reason'}"]
        lines.append("Once the queue has room, the same command goes on; --jobs sets fewer at once")
    elif listener.total:
        logs = f"the workflow failed; its logs are in {listener.results / 'logs'}"
        lines = [*(listener.errors or listener.lines), logs]
    raise WorkflowError("\n".join(lines), max(code, 1))
