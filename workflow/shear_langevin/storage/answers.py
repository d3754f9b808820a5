"""result.npz: the answers that a state's folder holds, and which of them serve today's task.

While its runs exist, an answer only saves analysing them again, so it serves just the same task.
Once they are gone it is the only copy. It is then kept for good, and serves any goal that it meets.
"""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from analysis.checks.findings import is_trusted
from md_engine.drives import Drive, drive_of

from .. import __version__
from ..model.point import POINT_NAMES, Goal, Measured, name_of
from ..model.state import Question, digest
from . import estimates, records
from .files import NewerFormatError
from .migrations import table_1
from .store import WEAK_SHEAR, runs_of

NAME, FORMAT_VERSION = "result.npz", 2
# Where the points lie below a state's folder: at its density, or at those tried for a pressure.
_HOMES = ("", "at_{}/density*/", "at_{}_no_tail/density*/")


@dataclass(frozen=True, eq=False)
class Answer:
    """One point, as it was `measured` for the `error`, the `given` choices and the `tail`.

    `is_substance` is as for its `Question`.
    `state` is its state's key. `basis` is a digest of its task, this release and the runs.
    """

    state: str
    drive: Drive
    error: float
    given: dict[str, Any]
    tail: bool | None
    is_substance: bool
    basis: str
    measured: Measured

    @property
    def is_only_copy(self) -> bool:
        return self.measured.is_settled and not self.measured.files

    def meets(self, goal: Goal) -> bool:
        found = self.measured
        if not goal.is_obeyed_by(found.chosen, self.given) or (found.ladder and not goal.may_shear):
            return False
        if goal.skewness_error and not (found.files and found.skewness_error):
            return False
        if goal.steps:
            return bool(found.chosen["steps"] >= goal.steps)
        was_asked = self.error <= goal.error and "steps" not in self.given
        return was_asked or (is_trusted(self.judged(goal).findings) and self._reaches(goal))

    def judged(self, goal: Goal) -> Measured:
        """Drop the complaint about an error that was missed, if today's is met."""
        kept = [x for x in self.measured.findings if x.name != "short_of_error"]
        return (
            replace(self.measured, findings=tuple(kept)) if self._reaches(goal) else self.measured
        )

    def _reaches(self, goal: Goal) -> bool:
        return self.measured.relative_error <= goal.error


def stored_in(folder: Path, key: str = "", mean_mass: float = 1.0) -> list[Answer]:
    """Read a folder's answers. Those of version 1 are taken to be of the state with this `key`."""
    if not (path := folder / NAME).exists():
        return []
    content = estimates.load(path)
    if table_1.is_its_result(content):
        content = {
            "answers": [x | {"state": key} for x in table_1.entries(content, folder, mean_mass)]
        }
    elif content["format_version"] > FORMAT_VERSION:
        raise NewerFormatError(f"{path} is in a newer format; upgrade shear-langevin to read it")
    answers = []
    for x in content["answers"]:
        files = tuple(folder / name for name in x["measured"]["files"])
        if files and files[0].parent.is_dir() and not any(map(Path.exists, files)):
            files = ()  # its user has deleted the runs
        measured = Measured(**x["measured"] | {"files": files})
        answers.append(Answer(**x | {"drive": drive_of(x["drive"]), "measured": measured}))
    return answers


class Answers:
    """The answers in a task's folder.

    With `repairs`, a file that is damaged or of another state is set aside. A `preview` takes any
    answer that meets the goal, since a dry run analyses nothing anew.
    """

    def __init__(self, task: Question, *, repairs: bool = False, preview: bool = False) -> None:
        self.preview = preview
        self.task, folder, state = task, task.folder, task.state
        try:
            mean_mass = state.substance.mean_mass if state.substance else 1.0
            self.stored = stored_in(folder, state.key, mean_mass)
            if folder.name == state.key and any(x.state != state.key for x in self.stored):
                raise ValueError("it is of another state")
        except NewerFormatError:
            raise
        except records.DAMAGE as error:
            self.stored = []
            if repairs:
                records.set_aside(folder / NAME, records.damaged(error.__cause__ or error))

    def _is_of_task(self, answer: Answer) -> bool:
        task = self.task
        asked = task.state.key, task.tail, task.is_substance
        return (answer.state, answer.tail, answer.is_substance) == asked

    def for_today(self) -> dict[Drive, Measured]:
        """Find the best answer for each of the task's drives that has one."""
        task, basis, found = self.task, self.stored and self._basis(), {}
        own = [x for x in self.stored if self._is_of_task(x)]

        def serves(answer: Answer) -> bool:
            if answer.is_only_copy or (self.preview and answer.measured.is_settled):
                return answer.meets(task.goal)
            return answer.basis == basis

        for drive in task.drives:
            fit = [x for x in own if x.drive == drive and serves(x)]
            if best := min(fit, key=lambda x: (not x.measured.is_settled, x.error), default=None):
                found[drive] = best.judged(task.goal) if best.is_only_copy else best.measured
        return found

    def to_measure(self) -> list[Drive]:
        """List none if all are settled, and else all but those of which the runs are gone."""
        found, drives = self.for_today(), self.task.drives
        if all(x in found and found[x].is_settled for x in drives):
            return []
        kept = {drive for drive, x in found.items() if x.is_settled and not x.files}
        # The linear moduli beside an oscillation come from the runs at rest.
        needs_rest = any(x.period and x not in kept for x in drives)
        return [x for x in drives if x not in kept or (x.is_at_rest and needs_rest)]

    def add(self, found: dict[Drive, Measured]) -> None:
        task, basis = self.task, self._basis()
        replaced = [x for x in self.stored if self._is_of_task(x) and x.drive in found]
        self.stored = [x for x in self.stored if x.is_only_copy or x not in replaced]
        asked = task.goal.error, task.goal.given, task.tail, task.is_substance, basis
        self.stored += [Answer(task.state.key, drive, *asked, x) for drive, x in found.items()]
        self.save()

    def discard_runs(self) -> None:
        """Delete the runs of the settled points, once their answers are stored without them."""
        before = self._basis()
        done = [x for x in self.stored if x.basis == before and x.measured.is_settled]
        if not (done := [x for x in done if x.measured.files]):
            return
        bare = [replace(x, measured=replace(x.measured, files=())) for x in done]
        self.stored = [x for x in self.stored if x not in done] + bare
        self.save()
        for folder in (x for answer in done for x in self._point_folders(answer.drive)):
            for path in runs_of(folder):
                path.unlink()
        if any(x.basis == before and not x.is_only_copy for x in self.stored):
            after = self._basis()
            self.stored = [replace(x, basis=after) if x.basis == before else x for x in self.stored]
            self.save()

    def save(self) -> None:
        def plain(answer: Answer) -> dict[str, Any]:
            files = [str(x.relative_to(self.task.folder)) for x in answer.measured.files]
            measured = vars(answer.measured) | {"files": files}
            return vars(answer) | {"drive": answer.drive.options, "measured": measured}

        content = {"format_version": FORMAT_VERSION, "answers": [*map(plain, self.stored)]}
        estimates.save(self.task.folder / NAME, content)

    def _point_folders(self, drive: Drive) -> list[Path]:
        name = name_of(drive)
        homes = _HOMES[:1] if self.task.state.pressure is None else _HOMES[1:]
        places = [name, f"compared/**/{name}"]
        if drive.is_at_rest:
            places += [f"{x}{WEAK_SHEAR}/**/{POINT_NAMES}" for x in ("", "compared/**/")]
        patterns = (home.format(name) + x for home in homes for x in places)
        found = (x for pattern in patterns for x in self.task.folder.glob(pattern))
        return sorted(x for x in found if x.with_name("fluid.json").is_file())

    def _basis(self) -> str:
        task = self.task
        stamps = [
            (x.name, x.stat().st_size, x.stat().st_mtime_ns)
            for drive in task.drives
            for folder in self._point_folders(drive)
            for x in sorted(os.scandir(folder), key=lambda x: x.name)
            if x.name.endswith((".h5", ".json"))
        ]
        drives = [x.options for x in task.drives]
        asked = task.goal.error, task.goal.given, task.goal.may_shear, task.goal.skewness_error
        return digest([__version__, drives, *asked, stamps])
