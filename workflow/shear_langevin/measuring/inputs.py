"""Take what users hand to a function: paths, earlier results, arrays and tables."""

import itertools
import logging
import numbers
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis import Series
from analysis.checks.findings import doubt, in_brief, remark, warn
from analysis.langevin.origin import Origin, origin_of, with_origin

from ..model.options.declaration import listed
from ..model.options.reading import ReadingOptions
from ..model.spec import FLUID
from ..model.units import rate_per
from ..readers.formats.arrays import InMemory
from ..readers.formats.recognition import Source
from ..readers.series.loading import (
    HandedOn,
    Replicas,
    disagreement,
    load_rates,
    only_rate,
    unlike_fluids,
)
from ..storage import model_file
from ..storage.files import require_distinct
from .checks import origin_of_runs

_HOTTEST = 0.15  # by which the shear may heat a fluid, and still give a point of its flow curve

Data = Any  # a path, a `Simulation`, a `Series`, an array or a pandas table; or a list of them
Columns = str | int | Sequence[str | int] | None
Blocks = int | str | Sequence[int | str] | None


def runs_in(folder: Path) -> list[Path]:
    """The replicas in the folder of one rate of a flow curve."""
    return sorted(folder.glob("replica[0-9].h5")) if folder.is_dir() else []


def _runs_below(folder: Path) -> list[Path]:
    """The replicas of one point, or of all the points of one state."""
    found = runs_in(folder) or sorted(
        x
        for x in (folder.rglob("replica[0-9].h5") if folder.is_dir() else ())
        if not re.search("compared|superseded|weak_shear|_slope", str(x.relative_to(folder)))
    )
    if len({x.parents[1] for x in found}) > 1:
        raise ValueError(
            f"{folder} holds the runs of several states or densities. Name one row's, such as "
            f"{found[0].parent}; the column `folder` of flow.csv lists them"
        )
    return found


def _sources(data: Data) -> list[Source]:
    is_numbers = isinstance(data, list | tuple) and data and isinstance(data[0], numbers.Real)
    items = [data] if is_numbers else list(data) if hasattr(data, "__next__") else listed(data)
    found: list[Source] = []
    for number, item in enumerate(items, start=1):
        if isinstance(item, Series):
            size = item.components
            doubts = tuple(x.after("comes with a doubt:") for x in item.findings if x.is_doubt)
            origin = origin_of(item)
            origin = Origin(origin.error, tuple(x for x in origin.doubts if x not in item.doubts))
            for first in range(0, len(item.replicas), size):
                run = item.replicas[first : first + size]
                found.append(HandedOn(item.name, run, item.dt, doubts, origin))
                doubts, origin = (), Origin(origin.error)
        elif hasattr(type(item), "source"):
            found.append(item.source)
        elif isinstance(item, str | os.PathLike):
            found += _runs_below(Path(item)) or [Path(item)]
        else:
            found.append(InMemory(f"array {number}" if len(items) > 1 else "the array", item))
    return found


def read(data: Data, options: ReadingOptions, *outputs: Path | None) -> Replicas:
    """Load data as replicas, and refuse any of the `outputs` that is one of the files read."""
    return only_rate(read_rates(data, options, *outputs))


def read_rates(data: Data, options: ReadingOptions, *outputs: Path | None) -> list[Replicas]:
    """Do as `read`, for runs of one fluid that may be of several shear rates."""
    sources = _sources(data)
    for source, output in itertools.product(sources, outputs):
        require_distinct(
            input=source if isinstance(source, Path) else getattr(source, "path", None),
            output=output,
        )
    found = load_rates(sources, options)
    for description in in_brief((y.partition(": ")[0], y) for x in found for y in x.sources):
        logging.getLogger(__name__).info("read %s", description)
    return [found[0], *(_beside(found[0], x) for x in found[1:])]


def _beside(first: Replicas, other: Replicas) -> Replicas:
    """Refuse a rate of another fluid. One that the shear has only heated gets a remark."""

    def aimed(loaded: Replicas) -> dict[str, Any]:
        return loaded.facts | {"temperature": loaded.facts.get("thermostat")}

    have_aims = all("thermostat" in x.facts for x in (first, other))
    changed = unlike_fluids(first.facts, other.facts)
    refused = unlike_fluids(aimed(first), aimed(other)) if have_aims else changed
    if refused := disagreement(first.attributes, other.attributes, FLUID) or refused:
        raise ValueError(f"{other.name} is of another fluid than {first.name}: {refused}")
    if changed:
        text = (
            f"the thermostat does not keep up with the shear, so the {changed}. In LAMMPS, "
            "`tchain 1` helps"
        )
        hot, cool = (x.facts.get("temperature") for x in (other, first))
        is_far = hot and cool and abs(hot.value / cool.value - 1) > _HOTTEST
        found = doubt("unlike_states", text) if is_far else remark("other_temperature", text)
        other.readings[0].findings.append(found)
        warn([found.after(f"{other.name}:")])
    return other


def series_of(loaded: Replicas) -> Series:
    """Return the series for the user, with all that speaks against its runs."""
    loaded.warn_further(loaded.series.findings)
    return with_origin(loaded.series, origin_of_runs(loaded))


def inherited_state(loaded: Replicas) -> dict[str, Any]:
    """What a model, and then its simulations, know for sure of the fluid."""
    sure = {name: x for name, x in loaded.facts.items() if x.value and not x.doubt}
    # A model's volume is in the unit of its system.
    state = loaded.attributes | {
        name: x.value for name, x in sure.items() if name != "volume" or not x.unit
    }
    if "dt" in sure and sure["dt"].unit:
        state["time_unit"] = sure["dt"].unit
        if rate := sure.get("shear_rate"):
            state["shear_rate"] = rate_per(sure["dt"].unit, rate.value, rate.unit)
    return {key: state[key] for key in model_file.STATE_KEYS if key in state}
