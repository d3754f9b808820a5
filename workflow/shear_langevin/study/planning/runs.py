"""The MD runs of a study: what fixes each of them, and where its files lie."""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from md_engine.parameters import Parameters
from md_engine.potentials import WCA

from ...model.options.identity import abridged, completed
from ...model.options.jobs import job_seed
from ...model.options.simulating import MDOptions
from ...storage import h5md
from ...storage.migrations import series_1
from ..settings.schema import Settings
from .names import rate_name

# Three shear components give the errors of one in a third of the time, or nearly: their squares
# share the fluctuations of the temperature.
_TENSOR_SHARE = 0.375


def key_of(identity: dict[str, Any]) -> str:
    """For a name that other settings never meet."""
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:12]


def as_flags(options: dict[str, Any]) -> list[str]:
    """Each as one word, so that no value can pass for an option."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            words.append(flag)
        elif value is not None:
            words.append(f"{flag}={value}")
    return words


@dataclass(frozen=True)
class StateRuns:
    """The runs of one state. Its `name` seeds them. A `run` is "replica0", … or "trace"."""

    name: str
    fluid: Parameters
    settings: Settings
    results: str

    def replicas(self, rate: float) -> list[str]:
        return [f"replica{index}" for index in range(self.settings.replicas(rate))]

    def stem(self, rate: float) -> str:
        return f"{self.results}/series/{self.name}/rate{rate_name(rate)}_"

    def file(self, rate: float, run: str) -> str:
        return f"{self.stem(rate)}{run}.h5"

    def identity(self, rate: float, run: str, tensor: bool | None = None) -> dict[str, Any]:
        """All that fixes a run but its length. The name of its checkpoint follows from it."""
        identity = replace(self.fluid, shear_rate=float(rate)).to_dict()
        if identity["potential"] == WCA.name:
            del identity["potential"]
        for name, option in MDOptions.options().items():
            if option.section:
                identity[name] = getattr(getattr(self.settings, option.section), name)
        identity["seed"] = job_seed(self.settings.seed, self.name, rate_name(rate), run)
        if run == "trace":
            identity["sample_every"] = 1
        if tensor is None:
            tensor = self.uses_tensor(rate)
        if tensor:
            identity["tensor"] = True
        return abridged("md", identity)

    def checkpoint(self, rate: float, run: str, tensor: bool | None = None) -> str:
        key = key_of(self.identity(rate, run, tensor))
        return f"{self.results}/checkpoints/{self.name}/rate{rate_name(rate)}_{run}_{key}"

    def steps(self, rate: float, run: str) -> int:
        md = self.settings.md
        if run == "trace":
            return md.trace_steps
        if rate in md.steps_by_rate:
            return md.steps_by_rate[rate]
        return math.ceil(md.steps * _TENSOR_SHARE) if self.uses_tensor(rate) else md.steps

    @property
    def potential_options(self) -> dict[str, Any]:
        fluid = self.settings.fluid
        return fluid.options(fluid.potentials(vars(self.fluid))[self.fluid.potential])

    def options(self, rate: float, run: str) -> list[str]:
        """What `md` is told."""
        length = {"steps": self.steps(rate, run), "checkpoint": self.checkpoint(rate, run)}
        return as_flags(self.identity(rate, run) | self.potential_options | length)

    def stored_steps(self, rate: float, run: str, tensor: bool | None = None) -> int:
        """The length of the series in this run's place, or 0 if that is not this run."""
        stored = h5md.stored_parameters(Path(self.file(rate, run)))
        # The names of checkpoints still leave unsaid what the first format did.
        wanted = completed("md", series_1.upgraded(self.identity(rate, run, tensor)))
        return 0 if h5md.differences(stored, wanted) else int(stored["steps"])

    def is_current(self, rate: float, run: str) -> bool:
        return self.stored_steps(rate, run) == self.steps(rate, run)

    def _has_begun(self, rate: float, tensor: bool) -> bool:
        runs = self.replicas(rate)
        if any(Path(self.checkpoint(rate, run, tensor)).exists() for run in runs):
            return True
        first = next((run for run in runs if Path(self.file(rate, run)).exists()), None)
        return first is not None and self.stored_steps(rate, first, tensor) > 0

    @property
    def has_begun(self) -> bool:
        """Whether the results folder holds any of these runs, finished or not."""
        if not any(
            Path(self.results, kind, self.name).is_dir() for kind in ("series", "checkpoints")
        ):
            return False
        sheared = (self._has_begun(rate, tensor=False) for rate in self.settings.rates)
        return self._has_begun(0, tensor=True) or any(sheared)

    def uses_tensor(self, rate: float) -> bool:
        """At rest, unless the folder already holds runs of these settings without it."""
        if self.fluid.dimensions == 2:  # P_xy is the only off-diagonal component
            return False
        return not rate and self.settings.md.tensor_at_rest and not self._has_plain_runs

    @cached_property
    def _has_plain_runs(self) -> bool:
        return self._has_begun(0, tensor=False)
