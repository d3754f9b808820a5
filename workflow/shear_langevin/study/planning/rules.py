"""What the Snakefile and its rules ask of the plan."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .batches import Batch
from .costs import Costs
from .graph import all_files, all_jobs
from .jobs import Step, StepJob
from .ledger import Ledger
from .plan import StudyPlan
from .tidy import files_of_steps, tidy


class Rules:
    """Snakemake keeps its record of earlier settings outside the results, and it may be lost.

    So while it builds its graph, each job looks in the results folder, and has itself rerun if
    what lies there comes from other settings.
    """

    def __init__(self, plan: StudyPlan, workflow: Any, logger: Any) -> None:
        self.plan, self.costs = plan, Costs(plan)
        self._workflow, self._logger = workflow, logger
        self._ledger = Ledger()
        self._to_write: list[str] = []

    def _announce(self, **news: Any) -> None:
        """For the logger plugin of `reproduce`."""
        self._logger.info(news.get("remark", ""), extra={"study": news})

    def _remake(self, files: Iterable[str]) -> None:
        # A Snakefile has no public way to do this, so pyproject.toml bounds Snakemake's version.
        forced = getattr(self._workflow.dag, "forcefiles", None)
        if not isinstance(forced, set):
            raise RuntimeError(
                "this version of Snakemake cannot be told to remake results of other settings; "
                "install the version that shear-langevin requires"
            )
        forced.update(name for name in files if Path(name).exists())

    def _is_current(self, job: StepJob) -> bool:
        return job.is_current and not any(map(self._ledger.is_altered, job.outputs))

    def everything(self, wildcards: Mapping[str, str]) -> list[str]:
        files = all_files(self.plan)
        is_current = all(map(self._is_current, all_jobs(self.plan)))
        is_whole = all(Path(name).exists() for name in files)
        self._announce(folder=str(Path.cwd()), is_current=is_current and is_whole)
        return files

    def md_inputs(self, wildcards: Any) -> list[str]:
        runs, rate = self.plan.states[wildcards.state], float(wildcards.rate)
        if not runs.is_current(rate, wildcards.run):
            self._remake([runs.file(rate, wildcards.run)])
        return []

    def md_options(self, wildcards: Any) -> list[str]:
        return self.plan.states[wildcards.state].options(float(wildcards.rate), wildcards.run)

    def md_priority(self, wildcards: Any) -> int:
        """The longest chain of steps starts from the runs at rest and at the table's rate."""
        return int(float(wildcards.rate) in (0, self.plan.settings.compared_rate))

    def _batch(self, wildcards: Any) -> Batch:
        return self.plan.batches.batch(float(wildcards.rate), int(wildcards.index))

    def startup_inputs(self, wildcards: Any) -> list[str]:
        if not (batch := self._batch(wildcards)).is_current:
            self._remake([batch.file])
        return []

    def startup_options(self, wildcards: Any) -> list[str]:
        return self._batch(wildcards).options

    def step_inputs(self, step: Step, wildcards: Mapping[str, str]) -> list[str]:
        """External files are left out, since they go by their digests and not by their dates."""
        job = step(self.plan, **wildcards)
        if not self._is_current(job):
            self._remake(job.outputs)
        return job.earlier_outputs + ([] if self.plan.settings.external else [*job.needs.series])

    def start(self) -> None:
        dag = self._workflow.dag
        jobs = {dag.jobid(job): job for job in dag.needrun_jobs()}
        if not self._workflow.touch:
            self._to_write = files_of_steps(jobs.values())
            moved = tidy(self.plan, jobs.values(), self._ledger)
            self._ledger.record(self._to_write)
            if moved:
                self._announce(remark=moved)
        self._announce(
            folder=str(Path.cwd()),
            seconds=self.costs.seconds(jobs),
            estimate=self.costs.estimate(),
            last_job=next((number for number, x in jobs.items() if x.rule.name == "all"), None),
        )

    def end(self) -> None:
        self._ledger.record(self._to_write)
