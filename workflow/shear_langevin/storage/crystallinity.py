"""What the last state in one of our files shows of order, and of two phases."""

from collections.abc import Mapping
from typing import Any

import h5py

from analysis.checks.structure import highest_peak, least_density, long_wave_peak
from md_engine.potentials import usual_species

from ..model.spec import FluidSpec
from .migrations import series_2

RESTART = "parameters/restart"


def stored_peak(file: h5py.File, attributes: Mapping[str, Any]) -> float:
    """Return the highest S(k) if the run has ordered, and else zero."""
    if RESTART not in file or not (limit := series_2.limit_of_last_state(attributes)):
        return float(attributes.get("order_peak", 0))
    positions, offset, length = _frame(file[RESTART], FluidSpec.of(attributes))
    peak = highest_peak([(positions, offset)], length)
    return peak if peak > limit else 0.0


def last_separation(file: h5py.File, fluid: FluidSpec) -> dict[str, float]:
    """Measure the signs of two phases in the last state. Phases that have separated stay so."""
    if (last := file.get(RESTART)) is None:
        return {}
    emptiest = least_density(*_frame(last, fluid))
    return {"long_wave_peak": stored_long_wave_peak(last, fluid), "least_density": emptiest}


def stored_long_wave_peak(state: h5py.Group, fluid: FluidSpec) -> float:
    species = state["species"][:] if "species" in state else None
    if species is None and "fractions" in fluid.potential_definition:
        # The engine's own start stores none, since they are then in the usual order.
        species = usual_species(fluid.pair_potential, fluid.particles)
    return long_wave_peak(*_frame(state, fluid), species)


def _frame(state: h5py.Group, fluid: FluidSpec) -> tuple[Any, float, float]:
    """Return the positions along the box's own axes, its least offset, and its side."""
    box, offset = fluid.box, state["offset"][0]
    offset -= box.length * round(offset / box.length)
    return state["positions"][:, : box.dimensions], offset, box.length
