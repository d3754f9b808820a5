"""Whether one of our files is of one disordered phase."""

import json
from typing import Any

import h5py

from analysis.checks.structure import highest_peak, least_density, liquid_limit, long_wave_peak
from md_engine.potentials import from_definition, usual_species

from ..model.fluid import box_of

_ALWAYS_WHOLE = 1000  # particles; of a larger box, older releases examined only a corner


def stored_peak(file: h5py.File, run: dict[str, Any]) -> float:
    """What `md` found in a run, or else what its last state shows, for an older release's."""
    peak, last = float(run.get("order_peak", 0)), file.get("parameters/restart")
    if peak or last is None or ("order_peak" in run and run["particles"] <= _ALWAYS_WHOLE):
        return peak
    positions, offset, length = _frame(last, run)
    peak = highest_peak([(positions, offset)], length)
    limit = liquid_limit(run["particles"], 1) * (2 if "order_peak" in run else 1)
    return peak if peak > limit else 0.0


def last_separation(file: h5py.File, run: dict[str, Any]) -> dict[str, float]:
    """The signs of it in the last state, if that is stored. Phases that have separated stay so."""
    if (last := file.get("parameters/restart")) is None:
        return {}
    emptiest = least_density(*_frame(last, run))
    return {"long_wave_peak": stored_long_wave_peak(last, run), "least_density": emptiest}


def stored_long_wave_peak(state: h5py.Group, run: dict[str, Any]) -> float:
    species = state["species"][:] if "species" in state else None
    if species is None and "fractions" in (stated := run.get("potential_definition", "")):
        # The engine's own start stores none, since they are then in the usual order.
        species = usual_species(from_definition(json.loads(stated)), run["particles"])
    return long_wave_peak(*_frame(state, run), species)


def _frame(state: h5py.Group, run: dict[str, Any]) -> tuple[Any, float, float]:
    """The positions along the box's own axes, its least offset, and its side."""
    box, offset = box_of(run), state["offset"][0]
    offset -= box.length * round(offset / box.length)
    return state["positions"][:, : box.dimensions], offset, box.length
