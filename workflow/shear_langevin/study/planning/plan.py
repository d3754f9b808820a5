"""From settings to a study's states, with their folders, series and start-ups."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from md_engine.parameters import Parameters

from ...model.options.reading import ReadingOptions, UserFacts
from ..settings.schema import Settings
from .batches import Batches
from .state_names import name_states

FIRST_FOLDER = "results"


class StudyPlan:
    """The first state's results go in results/, and any other's in results/states/NAME/."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        states = [] if settings.external else name_states(settings)
        self.states = {runs.name: runs for runs in states}
        self.folders = {
            f"results/states/{name}" if index else FIRST_FOLDER: name
            for index, name in enumerate(list(self.states) or ["external"])
        }

    @cached_property
    def batches(self) -> Batches:
        """Only the first state has start-ups."""
        return Batches(self.states[self.folders[FIRST_FOLDER]])

    def series(self, folder: str, rate: float) -> list[str]:
        if external := self.settings.external:
            return [name for x in external.series if x.shear_rate == rate for name in x.files]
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
