"""What the rules ask of the plan: their settings, and whether their outputs are current.

A job depends on the rule `tidy`, but feels that rule run only if it is out of date itself.
"""

import json
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import ancient, local

from ...model.state import digest
from ...storage.files import write_text
from ..settings.schema import Settings
from .costs import Costs
from .names import rate_name
from .plan import StudyPlan
from .receipts import Survey
from .steps import job_of


class Study:
    """`tidied` is the output of the rule `tidy`, whose path shows the prefix of a module.

    Paths from here have that prefix already, so they are marked as `local`. A job on a cluster
    reads the Snakefile too, but `is_main` only where the graph is built.
    """

    def __init__(self, settings: Settings, tidied: str, is_main: bool) -> None:
        self._tidied, self._is_main = str(tidied), is_main
        self.plan = plan = StudyPlan(settings, self._tidied.removesuffix("/receipts/tidied"))
        self.settings, self.costs = settings, Costs(plan)
        self._prefix = plan.first.removesuffix("results")
        self._patterns: list[str] = []
        self.folders = [x.removeprefix(self._prefix) for x in plan.folders]
        self.rates = [*map(rate_name, settings.rates)]
        self.table_rate = rate_name(settings.compared_rate)

    def declare(self, steps: Iterable[Any]) -> None:
        """Take the rules whose outputs `tidy` looks after."""
        self._patterns = [str(x).removeprefix(self._prefix) for y in steps for x in y.output]

    @cached_property
    def _survey(self) -> Survey:
        return Survey(self.plan, self._patterns)

    def summary(self) -> str:
        first = Path(self.plan.first).absolute()
        is_done = self._survey.is_tidy and (first / "report.html").exists()
        where = (
            f"The results in {first} are up to date." if is_done else f"The results go to {first}."
        )
        return f"{self.costs.estimate()}\n{where}"

    def request(self, wildcards: Any) -> list[str]:
        """A small file named by the settings, which is new whenever the folder needs tidying."""
        path = Path(".snakemake/shear-langevin", digest([self.plan.first, self.plan.settings_text]))
        is_tidy = not self._is_main or self._survey.is_tidy
        if not is_tidy or not path.exists():
            write_text(path, uuid.uuid4().hex)  # Snakemake ignores a newer file of the same content
        return [ancient(local(str(path))) if is_tidy else local(str(path))]

    def tidying(self, wildcards: Any) -> str:
        plan = self.plan
        settings = plan.settings.model_dump(mode="json")
        return json.dumps({"settings": settings, "results": plan.first, "patterns": self._patterns})

    def _gate(self, is_current: Callable[[], bool]) -> list[str]:
        marker = local(self._tidied)
        if not self._is_main or not is_current():
            return [marker]
        # Without its marker, `tidy` would count as news for every job.
        with suppress(OSError):
            Path(self._tidied).parent.mkdir(exist_ok=True)
            Path(self._tidied).open("a").close()
        return [ancient(marker)]

    def _job(self, step: str, wildcards: Any) -> dict[str, Any]:
        which = dict(wildcards.items())
        folder = self._prefix + which.pop("folder")
        if not (job := job_of(self.plan, step, folder, **which)):
            raise ValueError(f"these settings have no step {step} for {folder} {which or ''}")
        return job

    def settings_of(self, step: str) -> Callable[[Any], list[str]]:
        """The input that makes a step run again if its receipt is not that of today's settings."""
        return lambda wildcards: self._gate(
            lambda: self._survey.is_current(self._job(step, wildcards))
        )

    def job(self, step: str) -> Callable[..., str]:
        """The JSON that a step is given."""

        def text(wildcards: Any, input: Any, output: Any) -> str:
            read = [str(x) for x in input if x != self._tidied]
            return json.dumps([self._job(step, wildcards), read, [*map(str, output)]])

        return text

    def settings_of_simulation(self, file: Callable[[Any], str]) -> Callable[[Any], list[str]]:
        return lambda wildcards: self._gate(
            lambda: self._survey.simulations.get(file(wildcards), False)
        )

    def series_file(self, wildcards: Any) -> str:
        return self.plan.states[wildcards.state].file(float(wildcards.rate), wildcards.run)

    def batch_file(self, wildcards: Any) -> str:
        return self.plan.batches.batch(float(wildcards.rate), int(wildcards.index)).file

    def md_options(self, wildcards: Any) -> list[str]:
        return self.plan.states[wildcards.state].options(float(wildcards.rate), wildcards.run)

    def md_priority(self, wildcards: Any) -> int:
        """The longest chain of steps starts from the runs at rest and at the table's rate."""
        return int(float(wildcards.rate) in (0, self.settings.compared_rate))

    def startup_options(self, wildcards: Any) -> list[str]:
        return self.plan.batches.batch(float(wildcards.rate), int(wildcards.index)).options

    def replicas(self, wildcards: Any) -> list[str]:
        """Files that were given are left out, since they go by their content, not their dates."""
        if self.settings.given_files(rate := float(wildcards.rate)):
            return []
        return [*map(local, self.plan.series(self._prefix + wildcards.folder, rate))]

    def trace(self, wildcards: Any) -> list[str]:
        return [*map(local, self.plan.trace(self._prefix + wildcards.folder))]

    def batches(self, wildcards: Any) -> list[str]:
        return [local(x.file) for x in self.plan.all_batches()]
