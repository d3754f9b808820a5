"""Before any other job, clear away what would pass for a current result.

Only what a step wrote, and nobody has changed since, is deleted. All else is set aside.
"""

import os
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path

from ...storage.files import atomic, write_text
from .batches import Batch
from .plan import StudyPlan
from .receipts import Survey, write_receipt
from .runs import StateRuns


def _set_aside(path: Path, results: str) -> None:
    first = Path(results, "superseded") / path.relative_to(results)
    numbered = (first.with_name(f"{k}_{first.name}") if k > 1 else first for k in count(1))
    target = next(name for name in numbered if not name.exists())
    target.parent.mkdir(parents=True, exist_ok=True)
    path.rename(target)


def _keep_series(runs: StateRuns, rate: float, run: str, is_current: bool) -> None:
    """Make a series safe in its checkpoint, from where a job extends it. Any other stays."""
    path, kept = Path(runs.file(rate, run)), Path(runs.checkpoint(rate, run), "finished.h5")
    linked = kept.parents[1].glob(f"{path.stem}_*/finished.h5")
    if runs.stored_steps(rate, run) and not kept.exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):  # a file system without hard links
            os.link(path, kept) if is_current else path.rename(kept)
    elif not is_current and any(map(path.samefile, linked)):
        path.unlink()


def _lend_earlier_starts(batch: Batch) -> None:
    """A batch goes on from its checkpoint, which has the layout of a result."""
    checkpoint = Path(batch.file + ".checkpoint")
    if batch.earlier and not batch.is_current and not checkpoint.exists():
        with atomic(checkpoint) as scratch:
            shutil.copyfile(batch.earlier, scratch)


def tidy(plan: StudyPlan, patterns: list[str]) -> str:
    """Make the folder that of this plan, and say which files were cleared or set aside."""
    survey, record = Survey(plan, patterns), Path(plan.first, "settings.yaml")
    outputs = survey.stale_outputs + [record] * record.is_file()
    ours, receipts = {x for x in outputs if survey.is_ours(x)}, survey.stale_receipts
    aside = [x for x in outputs if x not in ours] + survey.dropped_states
    if not survey.paths:  # no study has been here, so any logs are somebody else's
        aside += [x for x in Path(plan.first).glob("logs/*.log") if x.name != "tidy.log"]
    for path in (*ours, *receipts):
        path.unlink()
    for runs, rate, run in plan.simulated():
        if Path(name := runs.file(rate, run)).is_file():
            _keep_series(runs, rate, run, survey.simulations[name])
    for batch in plan.all_batches():
        _lend_earlier_starts(batch)
    wrong = (Path(name) for name, is_right in survey.simulations.items() if not is_right)
    aside += filter(Path.is_file, wrong)
    for path in aside:
        _set_aside(path, plan.first)
    write_text(record, plan.settings_text)
    write_receipt(f"{plan.first}/receipts/settings.json", {}, [], [str(record)])
    lines = [f"Cleared {path}, which is out of date." for path in sorted(ours - {record})]
    if aside:
        more = f" and {len(aside) - 1:,} more" * (len(aside) > 1)
        lines.append(f"Moved {aside[0]}{more} to {plan.first}/superseded.")
    return "\n".join(lines)
