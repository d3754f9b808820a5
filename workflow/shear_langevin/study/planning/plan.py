"""From settings to a study's states, with their folders, series and start-ups."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import yaml

from md_engine.parameters import Parameters

from ... import __version__
from ...model.options.reading import ReadingOptions, UserFacts
from ..settings.schema import Settings
from .batches import Batch, Batches
from .runs import StateRuns
from .state_names import name_states


class StudyPlan:
    """The first state's results go in results/, and any other's in results/states/NAME/."""

    def __init__(self, settings: Settings, results: str = "results") -> None:
        self.settings, self.first = settings, results
        states = [] if settings.external else name_states(settings, results)
        self.states = {runs.name: runs for runs in states}
        self.folders = {
            f"{results}/states/{name}" if index else results: name
            for index, name in enumerate(list(self.states) or ["external"])
        }

    @cached_property
    def batches(self) -> Batches:
        """Only the first state has start-ups."""
        return Batches(self.states[self.folders[self.first]])

    @cached_property
    def settings_text(self) -> str:
        content = yaml.safe_dump(self.settings.model_dump(mode="json"), sort_keys=False)
        return f"# shear-langevin {__version__}\n{content}"

    def simulated(self) -> Iterator[tuple[StateRuns, float, str]]:
        """Yield the state, the rate and the name of each MD run."""
        for runs in self.states.values():
            for rate in (x for x in self.settings.rates if not self.settings.given_files(x)):
                yield from ((runs, rate, run) for run in runs.replicas(rate))
            yield runs, self.settings.compared_rate, "trace"

    def all_batches(self) -> list[Batch]:
        own = self.settings.startup
        return [self.batches.batch(x, k) for x in own.shear_rates for k in range(own.batches)]

    def series(self, folder: str, rate: float) -> list[str]:
        if files := self.settings.given_files(rate):
            return files
        runs = self.states[self.folders[folder]]
        return [runs.file(rate, run) for run in runs.replicas(rate)]

    def trace(self, folder: str) -> list[str]:
        """A short run sampled every step. External data are used as they are."""
        if self.settings.external:
            return []
        return [self.states[self.folders[folder]].file(self.settings.compared_rate, "trace")]

    @property
    def reading(self) -> dict[str, Any]:
        """How external series are read."""
        external, keys = self.settings.external, set(ReadingOptions.options())
        return external.model_dump(include=keys) if external else {}

    def _title(self, state: Parameters) -> str:
        """Its formula or file, and its name as well if another potential has the same."""
        potential, listed = state.potential, self.settings.fluid.potentials(vars(state))
        alike = [x for x in listed if x.title == potential.title]
        return potential.title if len(alike) == 1 else f"{potential.title} ({potential.name})"

    def describe(self, folder: str) -> dict[str, Any]:
        """What the steps may be told of a state."""
        settings, name = self.settings, self.folders[folder]
        if external := settings.external:
            fluid = external.model_dump(include=set(UserFacts.options()))
        else:
            state = self.states[name].fluid
            fluid = state.to_dict() | {"units": "lj", "volume": state.volume}
            fluid["potential"] = self._title(state)
            del fluid["shear_rate"]
        return {
            "name": name,
            "fluid": fluid,
            "is_papers_fluid": not external and _is_papers(self.states[name].fluid),
            "table_rate": settings.compared_rate,
            "window": settings.fit.window,
            "order": settings.fit.fixed_order,
        }


def _is_papers(state: Parameters) -> bool:
    # The paper does not state its thermostat time.
    return replace(state, thermostat_time=Parameters.thermostat_time) == Parameters()
