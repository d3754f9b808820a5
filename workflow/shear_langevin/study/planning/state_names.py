"""Name a study's states. A name seeds the state's runs, so it must outlast changes to the lists."""

import itertools
from dataclasses import replace

from md_engine.parameters import Parameters
from md_engine.potentials import WCA

from ...model.options.identity import newer_fluid_options
from ..settings.schema import Settings
from .runs import StateRuns


def _name(state: Parameters, with_thermostat: bool, with_time: bool) -> str:
    name = f"N{state.particles}_rho{state.density:.12g}_T{state.temperature:.12g}"
    if state.potential != WCA:
        name += f"_{state.potential.name}"
    for option in newer_fluid_options():  # unsaid at its default, so that older names stay
        if (value := getattr(state, option)) != getattr(Parameters, option):
            name += f"_{option}{value}"
    if with_thermostat:
        name += f"_{state.thermostat}"
    if with_time:
        name += f"_tau{state.thermostat_time:.12g}"
    return name


def _spellings(
    state: Parameters, settings: Settings, results: str, thermostat: str, time: float
) -> list[StateRuns]:
    """Every name that a state can have, first the one that leaves `thermostat` and `time` unsaid.

    A thermostat without a time still has one in the keys of its checkpoints, so each is tried.
    """
    has_time = state.bath.has_time
    times = [time, *settings.md.thermostat_time, Parameters.thermostat_time]
    fluids = [state] if has_time else [replace(state, thermostat_time=x) for x in times]
    usual = (state.thermostat != thermostat, has_time and state.thermostat_time != time)
    suffixes = [usual, *itertools.product((True, False), (has_time, False))]
    named = ((_name(fluid, *suffix), fluid) for suffix in suffixes for fluid in fluids)
    return [StateRuns(name, fluid, settings, results) for name, fluid in dict.fromkeys(named)]


def name_states(settings: Settings, results: str) -> list[StateRuns]:
    """In the order of the settings, on which no name depends.

    A state whose runs are in the results folder keeps the name that they have. Folders of format
    version 2 left the first of each list unsaid, and any folder may come from other lists.
    """
    md, states = settings.md, settings.states()
    chosen: dict[Parameters, StateRuns] = {}
    taken: set[str] = set()

    def assign(thermostat: str, time: float, *, only_begun: bool) -> None:
        left = [state for state in states if state not in chosen]
        spellings = [_spellings(state, settings, results, thermostat, time) for state in left]
        for ranked in itertools.zip_longest(*spellings):
            for state, runs in zip(left, ranked, strict=True):
                is_free = runs and state not in chosen and runs.name not in taken
                if is_free and (not only_begun or runs.has_begun):
                    chosen[state] = runs
                    taken.add(runs.name)

    assign(md.thermostat[0], md.thermostat_time[0], only_begun=True)
    assign(md.usual_thermostat, md.usual_thermostat_time, only_begun=False)
    return [chosen[state] for state in states]
