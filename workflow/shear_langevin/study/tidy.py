"""Before any job starts, clear away what would pass for a current result. No MD is deleted."""

from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any

from .plan import Plan

SUPERSEDED = Path("results/superseded")


def _set_aside(path: Path) -> None:
    first = SUPERSEDED / path.relative_to("results")
    numbered = (first.with_name(f"{k}_{first.name}") if k > 1 else first for k in count(1))
    target = next(name for name in numbered if not name.exists())
    target.parent.mkdir(parents=True, exist_ok=True)
    path.rename(target)


def _clear_series(path: Path, plan: Plan, wildcards: Any) -> None:
    """A series that is linked from its checkpoint is safe there. Any other is kept elsewhere."""
    from ..storage import h5md

    job = (wildcards.state, wildcards.rate, wildcards.run)
    kept, identity = Path(plan.checkpoint(*job), "finished.h5"), plan.md_identity(*job)
    is_same_run = not h5md.conflict(path, h5md.VERSION_1 | {"kind": "md"} | identity, float("inf"))
    if is_same_run and not kept.exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        path.rename(kept)  # the job then extends it
    elif any(path.samefile(x) for x in kept.parents[1].glob(f"{path.stem}_*/finished.h5")):
        path.unlink()
    else:
        _set_aside(path)


def tidy(plan: Plan, jobs: Iterable[Any]) -> None:
    """`jobs` are those that Snakemake is about to run.

    It removes a job's old outputs only when the job starts. One that never does, because an
    earlier one failed or it was deleted from a queue, would leave them looking current.
    """
    for job in jobs:
        for path in filter(Path.is_file, map(Path, job.output)):
            if path.is_relative_to("results/series"):
                _clear_series(path, plan, job.wildcards)
            elif not path.is_relative_to("results/startups"):  # their names hold their settings
                path.unlink()
    planned = set(map(Path, plan.outputs())) | set(map(Path, plan.folders))
    patterns = ["states/*", "reduced/*.npz", "langevin/*_trace.h5", "states/*/reduced/*.npz"]
    patterns += [f"{state}*/channels.*" for state in ("", "states/*/")] + ["figures/states.*"]
    patterns += ["figures/startup.*", "tables/startup.csv", "tables/relation.csv"]
    for pattern in patterns:
        for path in sorted(set(Path("results").glob(pattern)) - planned):
            _set_aside(path)
