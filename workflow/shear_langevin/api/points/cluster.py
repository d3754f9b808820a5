"""Jobs on a cluster. Each settles its points just as a laptop would."""

import json
import logging
import math
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from analysis.checks.findings import doubt
from md_engine.drives import drive_of

from ...readers.setup.potentials import parameters_of
from ...storage import estimates
from ...storage.bundle import ROOT, local_or_bundled
from ...storage.checkpoint import state_from_arrays, state_to_arrays
from ...storage.files import to_json, write_text
from ..running.driver import Progress
from .budget import Budget
from .point import Fluid, Goal, Measured, Plan, Point
from .settling import settle
from .store import Store
from .telling import tell_choices

_say = logging.getLogger("shear_langevin.cluster").info
_RULES = ROOT / "workflow/rules/points.smk"


@dataclass
class Queue:
    """`words` are for Snakemake. The `cores` and the `seconds` are those of each job."""

    words: list[str]
    cores: int
    seconds: float
    checkpoint_seconds: float
    progress: Progress
    has_run: bool = field(default=True, init=False)  # a dry run has not

    def settle(self, points: list[Point], goal: Goal, store: Store) -> list[Measured]:
        """One job for each point that is not settled already."""
        stored = settle(points, goal, store, Budget(deadline=-math.inf))
        found = {x.name: measured for x, measured in zip(points, stored, strict=True)}
        if waiting := [x for x in points if not found[x.name].is_settled]:
            fluid, folders = (
                points[0].fluid.parameters,
                {x.name: [store.folder(x)] for x in waiting},
            )
            request = _request(waiting, goal, store)
            with self.run(store.path, request, folders, fluid.particles * fluid.cost) as (
                results,
                failure,
            ):
                for point in waiting:
                    earlier, result = found[point.name], results[point.name]
                    found[point.name] = _outcome(point, earlier, result, failure)
        if not goal.first_plan:
            tell_choices({x.drive.label: found[x.name] for x in points})
        return list(found.values())

    @contextmanager
    def run(
        self, home: Path, request: dict[str, Any], folders: dict[str, list[Path]], work: float
    ) -> Iterator[tuple[dict[str, Path], str]]:
        """Yields each job's result file, and how jobs failed if any did.

        `folders` names the jobs, and where each saves. `work` is that of a step in the largest box.
        """
        folder = home.absolute() / ".jobs"
        shutil.rmtree(folder, ignore_errors=True)
        limits = {"seconds": self.seconds, "checkpoint_seconds": self.checkpoint_seconds}
        estimates.save(folder / "request.npz", request | limits | {"directory": str(Path.cwd())})
        minutes = self.seconds / 60 if self.seconds < math.inf else None
        jobs = {"points": list(folders), "cores": self.cores, "size": work, "minutes": minutes}
        write_text(folder / "jobs.json", to_json(jobs))
        results = {name: folder / f"results/{name}.npz" for name in folders}
        failure = self._submit(folder, folders, results)
        self.has_run &= bool(failure) or all(x.exists() for x in results.values())
        yield results, failure
        if not failure:
            shutil.rmtree(folder, ignore_errors=True)

    def _submit(
        self, folder: Path, folders: dict[str, list[Path]], results: dict[str, Path]
    ) -> str:
        """For as long as jobs that fail, as at a time limit, get further."""
        from ..submitting.arguments import located
        from ..submitting.supervision import WorkflowError, run_snakemake

        arguments = [
            *("--configfile", local_or_bundled("config/config.yaml")),
            *("--workflow-profile", local_or_bundled("profiles/default")),
            *("--snakefile", str(_RULES), "--directory", str(folder), "--nolock"),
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


def _request(points: list[Point], goal: Goal, store: Store) -> dict[str, Any]:
    """It holds the fluid itself, so that every node has the very same table and start."""
    fluid = points[0].fluid
    return {
        "store": str(store.path),
        **fluid.parameters.to_dict(),
        "potential_definition": json.dumps(fluid.parameters.potential.definition),
        "start": fluid.start and state_to_arrays(fluid.start),
        "seed": fluid.seed,
        "drives": {x.name: x.drive.options for x in points},
        "goal": asdict(goal),
    }


def _outcome(point: Point, earlier: Measured, result: Path, failure: str) -> Measured:
    if result.exists():
        content = estimates.load(result)
        content["files"] = tuple(map(Path, content["files"]))
        return Measured(**content)
    text = f"at {point.drive.label}, the job " + (failure or "has not been run")
    others = (x for x in earlier.findings if x.name != "short_of_error")
    return replace(earlier, findings=(doubt("short_of_error", text), *others))


def open_job(path: Path, cores: int) -> tuple[dict[str, Any], Budget]:
    began, request = time.monotonic(), estimates.load(path)
    os.chdir(request["directory"])  # so that files have the names that the user gave them
    return request, Budget(cores, began + request["seconds"], request["checkpoint_seconds"])


def run_point(request: dict[str, Any], name: str, budget: Budget) -> dict[str, Any]:
    start = state_from_arrays(request["start"]) if request["start"] else None
    fluid = Fluid(parameters_of(request), start, request["seed"])
    goal = Goal(**request["goal"])
    if plan := request["goal"]["first_plan"]:
        goal = replace(goal, first_plan=Plan(**plan))
    point = Point(fluid, drive_of(request["drives"][name]))
    (found,) = settle([point], goal, Store(Path(request["store"])), budget)
    return vars(found) | {"files": [*map(str, found.files)]}
