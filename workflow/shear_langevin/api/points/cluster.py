"""Points as the jobs of a cluster, one each. A job settles its point just as a laptop would."""

import json
import logging
import math
import os
import shutil
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from analysis.checks.findings import doubt

from ...readers.setup.potentials import parameters_of
from ...storage import estimates
from ...storage.bundle import ROOT, local_or_bundled
from ...storage.checkpoint import state_from_arrays, state_to_arrays
from ...storage.files import to_json, write_text
from ..running.driver import Progress
from .budget import Budget
from .drives import drive_of
from .point import Fluid, Goal, Measured, Plan, Point
from .settling import settle
from .store import Store
from .telling import tell_choices

_say = logging.getLogger(__name__).info
_RULES = ROOT / "workflow/rules/points.smk"


@dataclass(frozen=True)
class Submission:
    """The `cores` and the `seconds` are those of each job."""

    points: list[Point]
    goal: Goal
    store: Store
    cores: int
    seconds: float
    checkpoint_seconds: float

    @property
    def folder(self) -> Path:
        """Where Snakemake works. It is removed once every job has succeeded."""
        return self.store.path.absolute() / ".jobs"

    def settle(self, words: list[str], progress: Progress) -> tuple[list[Measured], bool]:
        """`words` are for Snakemake. Also says whether it ran the jobs, as a dry run does not."""
        stored = settle(self.points, self.goal, self.store, Budget(deadline=-math.inf))
        found = {x.name: measured for x, measured in zip(self.points, stored, strict=True)}
        waiting = [x for x in self.points if not found[x.name].is_settled]
        shutil.rmtree(self.folder, ignore_errors=True)
        failure = self._submit(waiting, words, progress) if waiting else ""
        missing = [x for x in waiting if not self._result(x).exists()]
        for point in waiting:
            if point not in missing:
                content = estimates.load(self._result(point))
                content["files"] = tuple(map(Path, content["files"]))
                found[point.name] = Measured(**content)
                continue
            text = f"at {point.drive.label}, the job " + (failure or "has not been run")
            others = (x for x in found[point.name].findings if x.name != "short_of_error")
            findings = (doubt("short_of_error", text), *others)
            found[point.name] = replace(found[point.name], findings=findings)
        if not failure:
            shutil.rmtree(self.folder, ignore_errors=True)
        if not self.goal.first_plan:
            tell_choices({x.drive.label: found[x.name] for x in self.points})
        return list(found.values()), bool(failure) or not missing

    def _result(self, point: Point) -> Path:
        return self.folder / f"results/{point.name}.npz"

    def _submit(self, points: list[Point], words: list[str], progress: Progress) -> str:
        """For as long as jobs that fail, as at a time limit, get further. Says how some failed."""
        from ..submitting.arguments import located
        from ..submitting.supervision import WorkflowError, run_snakemake

        self._write_request(points)
        arguments = [
            *("--configfile", local_or_bundled("config/config.yaml")),
            *("--workflow-profile", local_or_bundled("profiles/default")),
            *("--snakefile", str(_RULES), "--directory", str(self.folder), "--nolock"),
            *located(words),
        ]
        while True:
            before = {x.name: self._saved(x) for x in points}
            try:
                run_snakemake(arguments, lambda done, total: progress(int(done), int(total)))
                return ""
            except WorkflowError as error:
                left = [x for x in points if not self._result(x).exists()]
                if error.exit_code > 128:
                    raise
                if any(self._saved(x) != before[x.name] for x in left):
                    _say("some jobs ended early, and go on from their checkpoints")
                elif len(left) == len(points):
                    raise
                else:
                    _say("%s", error)
                    return f"failed, and its log is in {self.folder / 'results/logs'}"

    def _saved(self, point: Point) -> set[tuple[Path, int]]:
        folder = self.store.folder(point)
        files = (*folder.rglob("state.npz"), *folder.glob("*.h5"))
        return {(path, path.stat().st_mtime_ns) for path in files}

    def _write_request(self, points: list[Point]) -> None:
        """It holds the fluid itself, so that every node has the very same table and start."""
        fluid = points[0].fluid
        request = {
            "directory": str(Path.cwd()),
            "store": str(self.store.path),
            **fluid.parameters.to_dict(),
            "potential_definition": json.dumps(fluid.parameters.potential.definition),
            "start": fluid.start and state_to_arrays(fluid.start),
            "seed": fluid.seed,
            "drives": {x.name: x.drive.options for x in points},
            "goal": asdict(self.goal),
            "seconds": self.seconds,
            "checkpoint_seconds": self.checkpoint_seconds,
        }
        estimates.save(self.folder / "request.npz", request)
        size = fluid.parameters.particles * fluid.parameters.cost
        minutes = self.seconds / 60 if self.seconds < math.inf else None
        jobs = {"points": [x.name for x in points], "cores": self.cores, "size": size}
        write_text(self.folder / "jobs.json", to_json(jobs | {"minutes": minutes}))


def run_job(path: Path, name: str, cores: int, result: Path) -> None:
    began, request, result = time.monotonic(), estimates.load(path), result.absolute()
    os.chdir(request["directory"])  # so that messages name the files as the user did
    parameters = parameters_of(request)
    start = state_from_arrays(request["start"]) if request["start"] else None
    point = Point(Fluid(parameters, start, request["seed"]), drive_of(request["drives"][name]))
    budget = Budget(cores, began + request["seconds"], request["checkpoint_seconds"])
    goal = Goal(**request["goal"])
    goal = (
        replace(goal, first_plan=Plan(**plan)) if (plan := request["goal"]["first_plan"]) else goal
    )
    (found,) = settle([point], goal, Store(Path(request["store"])), budget)
    estimates.save(result, vars(found) | {"files": [*map(str, found.files)]})
