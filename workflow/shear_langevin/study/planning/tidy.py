"""Before any job starts, clear away what would pass for a current result.

Only what a step wrote, and nobody has changed since, is deleted. All else is set aside.
"""

import shutil
from collections.abc import Collection, Iterable
from itertools import count
from pathlib import Path
from typing import Any

from ...storage.files import atomic
from .batches import Batch
from .figures import figure_files
from .graph import all_files, channels, response
from .jobs import STEPS
from .ledger import Ledger
from .names import MODELS
from .plan import StudyPlan
from .runs import StateRuns

SUPERSEDED = Path("results/superseded")
_STATE = "states/N*_rho*_T*"


def _set_aside(path: Path) -> None:
    first = SUPERSEDED / path.relative_to("results")
    numbered = (first.with_name(f"{k}_{first.name}") if k > 1 else first for k in count(1))
    target = next(name for name in numbered if not name.exists())
    target.parent.mkdir(parents=True, exist_ok=True)
    path.rename(target)


def _clear_series(path: Path, runs: StateRuns, rate: float, run: str) -> None:
    """A series that is linked from its checkpoint is safe there. Any other stays in place."""
    kept = Path(runs.checkpoint(rate, run), "finished.h5")
    if runs.stored_steps(rate, run) and not kept.exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        path.rename(kept)  # the job then extends it
    elif any(path.samefile(x) for x in kept.parents[1].glob(f"{path.stem}_*/finished.h5")):
        path.unlink()


def _lend_earlier_starts(batch: Batch) -> None:
    """A batch goes on from its checkpoint, which has the layout of a result."""
    checkpoint = Path(batch.file + ".checkpoint")
    if batch.earlier and not checkpoint.exists():
        with atomic(checkpoint) as scratch:
            shutil.copyfile(batch.earlier, scratch)


def files_of_steps(jobs: Iterable[Any]) -> list[str]:
    """The outputs and logs of all but the simulations, whose files state their own settings."""
    steps = {step.name for step in STEPS}
    return [str(x) for job in jobs if job.rule.name in steps for x in (*job.output, *job.log)]


def _dropped(plan: StudyPlan) -> list[Path]:
    """The results of states, rates and analyses that the settings no longer ask for."""
    planned = set(map(Path, all_files(plan))) | set(map(Path, plan.folders))
    optional = [f"reduced/{name}_rate*.npz" for name in ("sums", "fits", "orders")]
    optional += [f"langevin/{model}_trace.h5" for model in MODELS]
    optional += [*channels.outputs(plan), *response.outputs(plan), *figure_files("states")]
    patterns = [f"{folder}{x}" for folder in ("", f"{_STATE}/") for x in optional]
    states = {x for x in Path("results").glob(_STATE) if x.is_dir()} - planned
    files = {x for pattern in patterns for x in Path("results").glob(pattern)} - planned
    return sorted(states | {x for x in files if states.isdisjoint(x.parents)})


def tidy(plan: StudyPlan, jobs: Collection[Any], ledger: Ledger) -> str:
    """`jobs` are those that Snakemake is about to run. Returns words on any files set aside.

    It removes a job's old outputs only when the job starts. One that never does, because an
    earlier one failed or it was deleted from a queue, would leave them looking current.
    """
    aside = []
    for job in jobs:
        which = job.wildcards
        if job.rule.name == "startup":
            batch = plan.batches.batch(float(which.rate), int(which.index))
            _lend_earlier_starts(batch)
            if Path(batch.file).is_file() and not batch.is_current:
                aside.append(Path(batch.file))
        for path in filter(Path.is_file, map(Path, job.output)):
            if path.is_relative_to("results/series"):
                _clear_series(path, plan.states[which.state], float(which.rate), which.run)
                aside += [path] * path.exists()
    for name in files_of_steps(jobs):
        if (path := Path(name)).is_file() and ledger.is_ours(name):
            path.unlink()
        elif path.is_file():
            aside.append(path)
    aside += _dropped(plan)
    for path in aside:
        _set_aside(path)
    if not aside:
        return ""
    more = f" and {len(aside) - 1:,} more" * (len(aside) > 1)
    return f"Moved {aside[0]}{more} to {SUPERSEDED}."
