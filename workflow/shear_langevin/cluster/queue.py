"""Hand jobs to a cluster through Snakemake, and take their results back."""

import logging
import math
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..model.state import digest
from ..running.driver import Progress, usable_cores
from ..storage import estimates
from ..storage.bundle import ROOT, local_or_bundled
from ..storage.files import to_json, write_text
from .plain_names import plain_folder_above

_say = logging.getLogger("shear_langevin.cluster").info
_RULES = ROOT / "workflow/rules/points.smk"


@dataclass(frozen=True)
class QueuedJob:
    """What a job is told, the `folders` in which it saves, and the `work` of its largest step."""

    content: dict[str, Any]
    folders: list[Path]
    work: float


@dataclass
class Queue:
    """A cluster, reached with Snakemake's `words`. Each job gets the `cores` and the `seconds`."""

    words: list[str]
    cores: int
    seconds: float
    checkpoint_seconds: float
    progress: Progress
    has_run: bool = field(default=True, init=False)  # a dry run has not

    def run(self, home: Path, jobs: dict[str, QueuedJob]) -> dict[str, dict[str, Any] | str]:
        """Return each job's result by its name, or else words on why it has none."""
        folder = home.absolute() / ".jobs"
        if (above := plain_folder_above(folder)) != folder:  # a shell would change its path
            folder = above / f".jobs-{digest(str(folder))}"
        shutil.rmtree(folder, ignore_errors=True)
        request = {"checkpoint_seconds": self.checkpoint_seconds}
        contents = {name: x.content for name, x in jobs.items()}
        estimates.save(
            folder / "request.npz", request | {"directory": str(Path.cwd()), "jobs": contents}
        )
        minutes = self.seconds / 60 if self.seconds < math.inf else None
        sizes = {
            "cores": self.cores,
            "size": max(x.work for x in jobs.values()),
            "minutes": minutes,
        }
        write_text(folder / "jobs.json", to_json({"points": list(jobs)} | sizes))
        paths = {name: folder / f"results/{name}.npz" for name in jobs}
        failure = self._submit(folder, {name: x.folders for name, x in jobs.items()}, paths)
        self.has_run &= bool(failure) or all(x.exists() for x in paths.values())
        why = failure or "has not been run"
        results = {name: estimates.load(x) if x.exists() else why for name, x in paths.items()}
        if not failure:
            shutil.rmtree(folder, ignore_errors=True)
        return results

    def _submit(
        self, folder: Path, folders: dict[str, list[Path]], results: dict[str, Path]
    ) -> str:
        """Submit again for as long as jobs that fail, as at a time limit, get further."""
        from .arguments import located
        from .supervision import WorkflowError, run_snakemake

        arguments = [
            *("--configfile", local_or_bundled("config/config.yaml")),
            *("--workflow-profile", local_or_bundled("profiles/default")),
            *("--snakefile", str(_RULES), "--directory", str(folder), "--nolock"),
            # Snakemake cuts a job's threads to this number, which is that of the login node.
            *("--cores", str(max(self.cores, usable_cores()))),
            *located(self.words),
        ]
        while True:
            before = {name: _last_save(x) for name, x in folders.items()}
            try:
                run_snakemake(arguments, lambda done, total: self.progress(int(done), int(total)))
                return ""
            except WorkflowError as error:
                left = [name for name, path in results.items() if not path.exists()]
                if error.exit_code > 128:
                    raise
                if any(_last_save(folders[name]) > before[name] for name in left):
                    _say("some jobs ended early, and go on from their checkpoints")
                elif len(left) == len(results):
                    raise
                else:
                    _say("%s", error)
                    return f"failed, and its log is in {folder / 'results/logs'}"


def _last_save(folders: list[Path]) -> int:
    files = (x for folder in folders for name in ("state.npz", "*.h5") for x in folder.rglob(name))
    return max((path.stat().st_mtime_ns for path in files), default=0)
