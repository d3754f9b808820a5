"""What a step of the workflow is, and how the results folder shows whether its job is current.

A finished job leaves a receipt: all that it was told, with a digest of all that the jobs before it
were told. A job is current if its receipt is the one that today's settings would give.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from ... import __version__
from .names import rate_name
from .plan import FIRST_FOLDER, StudyPlan

RECEIPT_VERSION = 1


@dataclass(frozen=True)
class Needs:
    """The jobs whose outputs a job reads, the series that it reads, and its settings.

    It reruns when its `settings` change, so they hold only what it uses. `described` names those
    that are taken from `StudyPlan.describe`.
    """

    after: Sequence["StepJob"] = ()
    described: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    series: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Step:
    """One rule. Called with a plan, a folder and any `rate` or `model`, it gives that job."""

    needs: Callable[..., Needs]
    outputs: Callable[[StudyPlan], Iterable[str]]
    module: str
    is_heavy: bool
    _jobs: WeakKeyDictionary = field(default_factory=WeakKeyDictionary)

    @property
    def name(self) -> str:
        return self.needs.__name__

    def title(self, plan: StudyPlan) -> str:
        """Its jobs' name in logs and receipts, as a pattern."""
        first = next(iter(self.outputs(plan)))
        return self.name + "_rate{rate}" * ("{rate}" in first) + "_{model}" * ("{model}" in first)

    def __call__(self, plan: StudyPlan, folder: str = FIRST_FOLDER, **which: Any) -> "StepJob":
        if "rate" in which:
            which["rate"] = float(which["rate"])
        jobs, key = self._jobs.setdefault(plan, {}), (folder, *which.values())
        if key not in jobs:
            jobs[key] = self._job(plan, folder, which)
        return jobs[key]

    def _job(self, plan: StudyPlan, folder: str, which: dict[str, Any]) -> "StepJob":
        needs, state = self.needs(plan, folder, **which), plan.describe(folder)
        names = {name: rate_name(x) if name == "rate" else x for name, x in which.items()}
        outputs = [f"{folder}/{pattern.format(**names)}" for pattern in self.outputs(plan)]
        earlier = "".join(job.digest for job in needs.after)
        content = {
            "format_version": RECEIPT_VERSION,
            "version": __version__,
            "module": self.module,
            "folder": folder,
            "receipt": f"{folder}/receipts/{self.title(plan).format(**names)}.json",
            "after": hashlib.sha256(earlier.encode()).hexdigest(),
            **which,
            **{name: state[name] for name in needs.described},
            **needs.settings,
        }
        return StepJob(needs, outputs, Path(content["receipt"]), json.dumps(content))


@dataclass(frozen=True, eq=False)
class StepJob:
    """`text` is the JSON that its step is given, and then leaves as the `receipt`."""

    needs: Needs
    outputs: list[str]
    receipt: Path
    text: str

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()

    @property
    def earlier_outputs(self) -> list[str]:
        return [name for job in self.needs.after for name in job.outputs]

    @cached_property
    def is_current(self) -> bool:
        return self.receipt.is_file() and self.receipt.read_bytes() == self.text.encode()


STEPS: list[Step] = []


def step(
    *outputs: str | Callable[[StudyPlan], Iterable[str]], module: str = "", is_heavy: bool = False
) -> Callable[[Callable[..., Needs]], Step]:
    """Declare a step by its outputs, as paths in a state's folder, and a function for its needs.

    It runs `run` of the `module`, by default that of its name in `steps`. A heavy step goes to a
    cluster's queue in a large study; any other runs where Snakemake does.
    """

    def listed(plan: StudyPlan) -> list[str]:
        return [name for x in outputs for name in ([x] if isinstance(x, str) else x(plan))]

    def declare(needs: Callable[..., Needs]) -> Step:
        STEPS.append(Step(needs, listed, module or f"steps.{needs.__name__}", is_heavy))
        return STEPS[-1]

    return declare


def with_earlier(last: Iterable[StepJob]) -> Iterator[StepJob]:
    """These jobs and all that they rest on, each once."""
    seen, waiting = set(), list(last)
    while waiting:
        if (job := waiting.pop()) not in seen:
            seen.add(job)
            waiting += job.needs.after
            yield job
