"""`reproduce`, `init` and `estimate`."""

import json
import logging
import os
import re
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ..storage.files import write_text
from .bundle import ROOT, local_or_bundled

_SETTINGS_OPTIONS = ("--configfile", "--configfiles")
_PROFILE_OPTIONS = ("--profile", "--workflow-profile")
_WORDY_OPTIONS = {"--verbose", "-p", "--printshellcmds"}
# The Snakefile tells `reproduce` what it will run in lines that start so, if this variable is set.
MARK = "SHEAR_LANGEVIN_LISTENS"

_say = logging.getLogger(__name__).info
PathLike = str | os.PathLike[str]


class WorkflowError(ValueError):
    """Snakemake failed or was stopped, with this `exit_code`."""

    def __init__(self, message: str, exit_code: int) -> None:
        super().__init__(message)
        self.exit_code = exit_code


def announce(**news: Any) -> None:
    if os.environ.get(MARK):
        print(MARK, json.dumps(news), file=sys.stderr, flush=True)


def _located(given: Sequence[str]) -> list[str]:
    """With each settings file and profile found here, or else among the shipped ones."""
    from .settings_files import settings_file

    arguments, option = [], ""
    for argument in given:
        name, equals, value = argument.partition("=")
        if argument.startswith("-"):
            option = name
        elif option in _SETTINGS_OPTIONS + _PROFILE_OPTIONS:
            name, equals, value = "", "", argument
        if value and option in _SETTINGS_OPTIONS + _PROFILE_OPTIONS:
            value = (settings_file if option in _SETTINGS_OPTIONS else local_or_bundled)(value)
            option = option if option in _SETTINGS_OPTIONS and not equals else ""
        arguments.append(name + equals + value)
    return arguments


def _names(configfile: PathLike | Sequence[PathLike] | None) -> list[str]:
    listed = [configfile] if isinstance(configfile, str | os.PathLike) else configfile or []
    return [os.fspath(name) for name in listed]


class _Listener:
    """Passes on all that Snakemake says if it starts no job, and else only how far they are."""

    def __init__(self, progress: Callable[[float, float], None], *, is_wordy: bool) -> None:
        self.progress, self.is_wordy = progress, is_wordy
        self.news: dict[str, Any] = {}
        self.errors: deque[str] = deque(maxlen=40)
        self.done, self.is_complete = 0.0, False

    def listen(self, stream: IO[str]) -> None:
        is_error = False
        preamble: list[str] = []
        for line in map(str.rstrip, stream):
            if line.startswith(MARK):
                self.news |= json.loads(line.removeprefix(MARK))
                if "seconds" in self.news:
                    _say("%s Running %d jobs.", self.news["estimate"], len(self.news["seconds"]))
                    preamble.clear()
                continue
            seconds = self.news.get("seconds")
            self.is_complete |= line.startswith("Nothing to be done") or line.endswith(
                "(Rule: all)"
            )
            if self.is_wordy:
                _say("%s", line)
            elif seconds is None:
                preamble.append(line)
            # An error's report lasts until the next time stamp or job.
            is_error = bool(re.match(r"\w*(Error|Exception)", line)) or (
                is_error and not re.match(r"\[\w{3} \w{3} |Select jobs|Finished", line)
            )
            if seconds and is_error and not self.is_wordy:
                self.errors.append(line[:500])
            if seconds and (finished := re.match(r"Finished jobid: (\d+)", line)):
                self.done += seconds.get(finished[1], 0)
            if seconds and (finished or not self.done):
                self.progress(self.done, sum(seconds.values()))
        for line in preamble:
            _say("%s", line)


@contextmanager
def _forwarding(child: subprocess.Popen) -> Iterator[None]:
    """A request to end this process is meant for Snakemake."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda number, _: child.send_signal(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def reproduce(
    *arguments: PathLike,
    configfile: PathLike | Sequence[PathLike] | None = None,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> Path | None:
    """Run the workflow in the current folder. Returns the report's path, if it is up to date.

    Settings and profiles in this folder are used first, and the shipped ones otherwise.

    Args:
        arguments: Any of Snakemake's, word by word, such as "--profile", "slurm".
        configfile: Settings files, on top of config.yaml.
        progress: Called with the estimated seconds of work done, and their total.
    """
    words = [str(argument) for argument in arguments]
    words = _located(words + (["--configfile", *_names(configfile)] if configfile else []))
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    # Cluster jobs start `python -m snakemake` here, which would import the user's own modules.
    environment = os.environ | {"PYTHONSAFEPATH": "1", MARK: "1"}
    listener, is_stopped = _Listener(progress, is_wordy=bool(_WORDY_OPTIONS & set(words))), False
    with subprocess.Popen(
        command + words, env=environment, stderr=subprocess.PIPE, text=True, errors="replace"
    ) as child:
        (reader := threading.Thread(target=listener.listen, args=(child.stderr,))).start()
        with _forwarding(child):
            while child.returncode is None:
                try:
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(5 if is_stopped else None)
                    # A terminal's Ctrl-C has reached Snakemake too, but a notebook's has not.
                    child.send_signal(signal.SIGINT)
                    child.wait()
                except KeyboardInterrupt:
                    is_stopped = True
        reader.join()
    folder = Path(listener.news.get("folder", "."))
    if is_stopped:
        raise WorkflowError("stopped. Finished work is kept, and the same command resumes", 130)
    if child.returncode:
        logs = f"the workflow failed; its logs are in {folder / 'results/logs'}"
        lines = [*listener.errors, logs] if listener.news.get("seconds") else ["Snakemake failed"]
        raise WorkflowError("\n".join(lines), child.returncode if child.returncode > 0 else 1)
    is_whole = listener.is_complete and not any(word.startswith("results/") for word in words)
    return folder / "results/report.html" if is_whole else None


def init(folder: PathLike = ".") -> list[Path]:
    """Copy the settings and profiles out for editing. Returns the files written.

    Args:
        folder: Where to put them. Files already there are kept.
    """
    written = []
    shipped = (path for name in ("config", "profiles") for path in (ROOT / name).rglob("*"))
    for source in sorted(filter(Path.is_file, shipped)):
        if (target := Path(folder) / source.relative_to(ROOT)).exists():
            _say("kept %s", target)
        else:
            write_text(target, source.read_text(encoding="utf-8"))
            written.append(target)
    return written


def estimate(configfile: PathLike | Sequence[PathLike] | None = None) -> str:
    """Check the settings, and say in a sentence what the study costs in core-hours and disk.

    Args:
        configfile: Settings files, on top of config.yaml.
    """
    from .costs import Costs
    from .plan import Plan
    from .settings import validate
    from .settings_files import merge, read_file

    names = ["config/config.yaml", *_names(configfile)]
    settings = validate(merge(read_file(Path(local_or_bundled(name))) for name in names))
    return Costs(Plan(settings)).estimate()
