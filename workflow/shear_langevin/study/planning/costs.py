"""What a plan's jobs need in time, memory and disk."""

import math
from functools import cached_property
from pathlib import Path
from typing import Any

from .batches import CHAINS
from .plan import StudyPlan

_ANALYSIS_SECONDS_PER_SAMPLE = 1e-6
_THERMO_BYTES = 13 * 8


class Costs:
    def __init__(self, plan: StudyPlan) -> None:
        self.plan, self.settings = plan, plan.settings

    def _md_seconds(self, state: str, rate: str | float, run: str) -> float:
        runs = self.plan.states[state]
        steps = self.settings.md.equilibration_steps + runs.steps(float(rate), run)
        fluid, cost = runs.fluid, self.settings.cluster.nanoseconds_per_particle_step
        return fluid.particles * fluid.cost * steps * cost * 1e-9

    def _batch_seconds(self) -> float:
        own, fluid = self.settings.startup, self.plan.batches.runs.fluid
        steps = 4.5 * own.steps * own.starts + CHAINS * self.settings.md.equilibration_steps
        cost = self.settings.cluster.nanoseconds_per_particle_step
        return fluid.particles * fluid.cost * steps * cost * 1e-9

    @cached_property
    def _external_bytes(self) -> int:
        rates = self.settings.rates if self.settings.external else []
        files = (name for rate in rates for name in self.plan.series(self.plan.first, rate))
        return sum(Path(name).stat().st_size for name in files)

    def _analysis_seconds(self) -> float:
        if self.settings.external:
            samples = self._external_bytes / 8
        else:
            md, replicas = self.settings.md, self.settings.replicas
            steps = sum(
                replicas(x) * md.steps_by_rate.get(x, md.steps) for x in self.settings.rates
            )
            samples = steps / md.sample_every
        return (samples + 3 * self.settings.ld.samples) * _ANALYSIS_SECONDS_PER_SAMPLE

    @property
    def analysis_is_small(self) -> bool:
        """Whether it is quicker to analyse in place than to queue for a node."""
        return len(self.plan.folders) * self._analysis_seconds() < 120

    @property
    def traces_are_small(self) -> bool:
        return sum(self._md_seconds(state, 1, "trace") for state in self.plan.states) < 30

    def _minutes(self, seconds: float, attempt: int) -> int:
        """Twice the estimate plus start-up, and more on each retry, within the site's limit."""
        minutes = (5 + math.ceil(2 * seconds / 60)) * attempt
        return min(minutes, self.settings.cluster.longest_job_minutes)

    # Snakemake calls these with the arguments that they name.
    def md_runtime(self, wildcards: Any, attempt: int) -> int:
        return self._minutes(
            self._md_seconds(wildcards.state, wildcards.rate, wildcards.run), attempt
        )

    def md_memory(self, wildcards: Any, attempt: int) -> int:
        fluid = self.plan.states[wildcards.state].fluid
        return (700 + int(fluid.particles * fluid.cost) // 500) * attempt

    def startup_runtime(self, wildcards: Any, attempt: int) -> int:
        return self._minutes(self._batch_seconds(), attempt)

    def startup_memory(self, wildcards: Any, attempt: int) -> int:
        fluid = self.plan.batches.runs.fluid
        return (800 + int(fluid.particles * fluid.cost) // 50) * attempt

    def analysis_runtime(self, wildcards: Any, attempt: int) -> int:
        return self._minutes(self._analysis_seconds(), attempt)

    def analysis_memory(self, wildcards: Any, attempt: int) -> int:
        return (1000 + 5 * self._external_bytes // 10**6) * attempt

    def estimate(self) -> str:
        """The cost of the whole study, whatever part of it is done already."""
        md = self.settings.md
        rates = [x for x in self.settings.rates if not self.settings.given_files(x)]
        runs = sum(map(self.settings.replicas, rates))
        seconds = len(self.plan.folders) * (self._analysis_seconds() + 60)
        if batches := len(self.settings.startup.shear_rates) * self.settings.startup.batches:
            seconds += batches * self._batch_seconds()
        size = 0.0
        for name, state in self.plan.states.items():
            fluid = state.fluid
            seconds += self._md_seconds(name, 1, "trace")
            for rate in rates:
                replicas, steps = self.settings.replicas(rate), state.steps(rate, "replica")
                seconds += replicas * self._md_seconds(name, rate, "replica")
                sample = 48 if state.uses_tensor(rate) else 8
                per_step = sample / md.sample_every + _THERMO_BYTES / md.thermo_every
                size += replicas * (steps * per_step + 300 * fluid.particles * fluid.cost)
        size += len(self.plan.folders) * 8 * (3 * self.settings.ld.samples + 4 * md.trace_steps)
        return (
            f"The whole study: {runs * len(self.plan.states):,} MD runs, about "
            f"{seconds / 3600:,.2f} core-hours and {size / 1e9:,.2f} GB of disk."
        )
