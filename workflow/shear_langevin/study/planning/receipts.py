"""Which results are current, by the receipts that their steps left beside them.

A receipt holds what a job was told, what it read, and a digest of each file that it wrote.
Snakemake keeps its own records outside the results, where they may be lost.
"""

import json
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from ...storage.files import digest_of, write_text
from .names import MODELS
from .plan import StudyPlan
from .steps import Told, job_of, receipt_of

RECEIPT_VERSION = 2
# Only a study of several states has these among its outputs.
_OF_SEVERAL_STATES = "{folder}/figures/states.png", "{folder}/figures/states.pdf"


def write_receipt(path: str, job: Told, inputs: list[str], outputs: list[str]) -> None:
    written = {name: digest_of(name) for name in outputs}
    content = {"format_version": RECEIPT_VERSION, "job": job, "inputs": inputs, "outputs": written}
    write_text(Path(path), json.dumps(content))


def _read(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes())
        is_whole = {"job", "inputs", "outputs"} <= content.keys()
        return content if is_whole and content["format_version"] == RECEIPT_VERSION else None
    except (OSError, ValueError, KeyError, AttributeError):
        return None


class Survey:
    """A results folder as it stands, against a `plan`. `patterns` are the outputs of all steps."""

    def __init__(self, plan: StudyPlan, patterns: list[str]) -> None:
        self.plan, self._patterns = plan, [*patterns, *_OF_SEVERAL_STATES]
        self.paths = [x for folder in plan.folders for x in Path(folder).glob("receipts/*.json")]
        self._receipts = {str(x): found for x in self.paths if (found := _read(x))}
        self._makers = {y: name for name, x in self._receipts.items() for y in x["outputs"]}
        self._digest, self._holds = cache(digest_of), cache(self._still_holds)

    def is_current(self, job: Told) -> bool:
        return self._holds(receipt_of(job))

    def is_ours(self, path: Path) -> bool:
        """Whether a step wrote this file, and nobody has changed it since."""
        receipt = self._receipts.get(self._makers.get(str(path), ""))
        return bool(receipt and receipt["outputs"][str(path)] == self._digest(str(path)))

    def _still_holds(self, name: str) -> bool:
        if not (receipt := self._receipts.get(name)):
            return False
        job, inputs, outputs = receipt["job"], receipt["inputs"], [*map(Path, receipt["outputs"])]
        if job != job_of(self.plan, job["step"], job["folder"], **job["which"]):
            return False
        if not all(x.is_file() for x in (*map(Path, inputs), *outputs)):
            return False
        # Snakemake would run it again after a newer input, so its outputs must be cleared first.
        newest = max((Path(x).stat().st_mtime for x in inputs), default=0)
        is_intact = all(map(self.is_ours, outputs))
        is_later = all(x.stat().st_mtime >= newest for x in outputs)
        return is_intact and is_later and all(map(self._is_sound, inputs))

    def _is_sound(self, name: str) -> bool:
        if name in self.simulations:
            return self.simulations[name]
        return self._holds(self._makers.get(name, ""))

    @cached_property
    def simulations(self) -> dict[str, bool]:
        """Each series and batch of start-ups, and whether its file holds just that."""
        found = {runs.file(x, y): runs.is_current(x, y) for runs, x, y in self.plan.simulated()}
        return found | {x.file: x.is_current for x in self.plan.all_batches()}

    @property
    def stale_receipts(self) -> list[Path]:
        return [x for x in self.paths if x.stem != "settings" and not self._holds(str(x))]

    @cached_property
    def stale_outputs(self) -> list[Path]:
        """The files in the place of a step's output that no current receipt covers."""
        names = {x.format(folder="", rate="*", model=y)[1:] for x in self._patterns for y in MODELS}
        found = {x for folder in self.plan.folders for y in names for x in Path(folder).glob(y)}
        return sorted(x for x in found if x.is_file() and not self._is_sound(str(x)))

    @property
    def dropped_states(self) -> list[Path]:
        found = Path(self.plan.first).glob("states/N*_rho*_T*")
        return sorted(x for x in found if x.is_dir() and str(x) not in self.plan.folders)

    @cached_property
    def is_tidy(self) -> bool:
        """Whether all that lies in the folder is of today's settings, although more may be due."""
        record = Path(self.plan.first, "settings.yaml")
        if not record.is_file() or record.read_bytes() != self.plan.settings_text.encode():
            return False
        wrong = (name for name, is_right in self.simulations.items() if not is_right)
        stale = self.stale_receipts or self.stale_outputs or self.dropped_states
        return not stale and not any(Path(x).exists() for x in wrong)
