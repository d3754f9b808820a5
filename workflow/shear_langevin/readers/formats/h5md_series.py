"""Series in H5MD files, ours and other people's."""

import json
from dataclasses import replace
from functools import cache, partial
from typing import Any

import h5py
import numpy as np

from analysis.checks.findings import (
    doubt,
)
from analysis.checks.thresholds import SIGNIFICANT
from analysis.checks.time_step import check_time_step, energy_error_of

from ...model import units
from ...model.options.reading import ReadingOptions
from ...model.spec import RunSpec
from ...storage import crystallinity, h5md
from ...storage.migrations import series_4
from ...storage.remarks import note
from ...storage.run_findings import Ending, stated_findings
from ..facts.fact import Fact
from ..facts.meanings import Meaning, of_name
from ..series import columns, evidence
from ..series.displacements import stored_mobility
from ..series.table import Reading, Rows
from ..series.timing import describe_dt, even_interval, resolve_dt
from .arrays import LazyColumn

MOST_H5MD_ROWS = 10**11

Entry = tuple[h5py.Group, tuple[int, ...]]


def _contents(group: h5py.Group) -> str:
    names = [f"{name}/{x}" for name in group for x in getattr(group.get(name), "keys", list)()]
    return ", ".join((names or list(group))[:20]) or "nothing"


def _root(file: h5py.File) -> h5py.Group:
    """H5MD's root may be any group of the file."""
    if "h5md" in file:
        return file
    names: list[str] = []
    file.visit(names.append)
    roots = [name.removesuffix("/h5md") for name in names if name.endswith("/h5md")]
    if not roots:
        raise ValueError(f"it is HDF5, but not H5MD: it has no group h5md, only {_contents(file)}")
    if len(roots) > 1:
        raise ValueError(
            f"it holds several H5MD roots ({', '.join(roots[:20])}); copy one into a file of its "
            "own, as with `h5copy`"
        )
    return file[roots[0]]


def _observables(file: h5py.Group) -> dict[str, Entry]:
    found = {}

    def visit(name: str, item: Any) -> None:
        value = item.get("value") if isinstance(item, h5py.Group) else None
        if isinstance(value, h5py.Dataset) and value.ndim and value.dtype.kind in "fiu":
            shape = value.shape[1:]
            for entry in np.ndindex(shape if np.prod(shape) <= 9 else (0,)):
                axes = "".join(
                    "xyz"[k] if len(shape) == 2 and max(shape) <= 3 else str(k + 1) for k in entry
                )
                found[f"{name}_{axes}" if np.prod(shape) > 1 else name] = item, entry

    if isinstance(file.get("observables"), h5py.Group):
        file["observables"].visititems(visit)
    if not found:
        raise ValueError(
            f"it is H5MD without a time series under /observables; it holds {_contents(file)}"
        )
    return found


def _spans_files(file: h5py.File) -> bool:
    def is_elsewhere(name: str, link: Any) -> bool | None:
        is_external = isinstance(link, h5py.ExternalLink)
        return is_external or getattr(file.get(name), "is_virtual", False) or None

    return bool(file.visititems_links(is_elsewhere))


def _unit(dataset: h5py.Dataset) -> str | None:
    unit = dataset.attrs.get("unit")
    return str(h5md.text(np.ravel(unit)[0])).strip() or None if unit is not None else None


def _interval(element: h5py.Group, rows: range) -> Fact | None:
    """H5MD stores either every time, or just the interval."""
    clock = element.get("time", element.get("step"))
    if clock is None:
        return None
    if clock.ndim == 0:
        interval = float(clock[()])
    elif len(clock) != len(element["value"]):
        raise ValueError(
            f"{element.name} has {len(clock)} times for {len(element['value'])} values"
        )
    else:
        times = np.asarray(clock[rows.start : rows.stop], dtype=float)
        numbered = Rows(times[:, None], np.arange(rows.start, rows.stop) + 1)
        interval = even_interval(numbered, "row", is_count="time" not in element)
    return Fact(interval, "file", unit=_unit(clock)) if "time" in element else None


def _meaning(name: str, element: h5py.Group) -> Meaning:
    unit = _unit(element["value"])
    return of_name(f"{name} [{unit}]") if unit else replace(of_name(name), unit=None)


def read_h5md(held: h5md.PinnedFile, choice: ReadingOptions) -> Reading:
    try:
        with held.open() as file:
            if not _spans_files(file):
                return _read(held, _root(file), choice)
        held.follow_links()
        with held.open() as file:
            return _read(held, _root(file), choice)
    except (KeyError, RuntimeError, OSError) as error:
        raise ValueError(f"it is a damaged HDF5 file ({error})") from error


def _read(held: h5md.PinnedFile, file: h5py.Group, choice: ReadingOptions) -> Reading:
    if (run := h5md.read_parameters(file)).get("kind") == "startup":
        raise ValueError("it holds start-ups, and no series; `export` writes their curve")
    observables = _observables(file)
    if run and not choice.column:
        stem = h5md.STRESS
        if choice.tensor and run["kind"] == "md":
            stem = "P_" if run["tensor"] else "pressure_"
            if not run["tensor"]:
                note(
                    "partial_tensor",
                    "it has the tensor only at the coarse stride; `md --tensor` records it finely",
                )
        offered = {name: entry for name, entry in observables.items() if name.startswith(stem)}
        if run.get("dimensions") == 2:
            offered = {name: entry for name, entry in offered.items() if "z" not in name}
    else:
        offered = observables
    names = list(offered)
    meanings = [_meaning(name, element) for name, (element, _) in offered.items()]
    pick = columns.choose(names, meanings, choice.column, tensor=choice.tensor)
    reading = evidence.of_columns(names, meanings, pick, choice)

    values = cache(partial(h5md.Values, held))  # one for all the entries of a tensor
    series, intervals = [], set()
    for element, entry in (offered[names[index]] for index in pick.columns):
        if len(element["value"]) > MOST_H5MD_ROWS:
            raise ValueError(f"it has over {MOST_H5MD_ROWS:.0e} rows, the limit")
        series.append(LazyColumn(values(element), entry, choice, held.path))
        intervals.add(_interval(element, series[-1].rows))
    listed = reading.facts["column"].value
    if len(intervals) > 1:
        raise ValueError(f"{listed} are sampled at different intervals")
    if not len(series[0]):
        raise ValueError(f"--skip and --stop leave none of its {len(element['value']):,} rows")
    if not run:
        _add_box(reading, file, element["value"].shape[1:])
    evidence.add_series(reading, series, meanings, pick, choice)
    reading.facts |= resolve_dt(intervals.pop(), choice.dt)
    reading.description = f"H5MD, column {listed}, {series[0].span}, {describe_dt(reading.facts)}"

    def beside(name: str) -> LazyColumn:
        """Another observable, over the same stretch of the run."""
        group, entry = observables[name]
        scale = len(values(group)) / len(values(element))
        first, last = (int(scale * row) for row in (series[0].rows.start, series[0].rows.stop))
        stretch = ReadingOptions(skip=first, stop=max(last, first + 1))
        return LazyColumn(values(group), entry, stretch, held.path)

    if run:
        _add_own(reading, run, file, {name: beside(name) for name in observables})
        return reading
    for name, (group, _) in observables.items():
        meaning = _meaning(name, group)
        # Of several groups of particles, only the stress's own will do.
        is_near = name.rpartition("/")[0] in ("", names[pick.shear[0]].rpartition("/")[0])
        if is_near and meaning.kind in evidence.state_columns([meaning]) and len(beside(name)):
            evidence.add_state(reading, meaning.kind, [beside(name)], name, meaning.unit)
    return reading


def _add_box(reading: Reading, file: h5py.Group, stress_shape: tuple[int, ...]) -> None:
    """The number of dimensions, and the volume of a box that does not change."""
    if stress_shape == (2, 2):
        reading.facts["dimensions"] = Fact(2, "file", "the tensors are 2 × 2")
    for group in getattr(file.get("particles"), "values", list)():
        if not isinstance(group, h5py.Group) or (box := group.get("box")) is None:
            continue
        if np.array_equal(np.ravel(box.attrs.get("dimension")), [2]):
            reading.facts["dimensions"] = Fact(2, "file", "the box")
        edges = group.get("box/edges")
        if isinstance(edges, h5py.Dataset) and edges.shape in ((2,), (2, 2), (3,), (3, 3)):
            count = min(len(edges), reading.dimensions)
            vectors = edges[:] if edges.ndim == 2 else np.diag(edges[:])
            volume = float(abs(np.linalg.det(vectors[:count, :count])))
            unit = f"({_unit(edges)})^3" if _unit(edges) else None
            # An area in physical units is no volume, and the user must say how thick the layer is.
            if volume > 0 and (count == 3 or not unit):
                reading.facts["volume"] = Fact(volume, "file", "the box", unit, tolerance=0.01)


def _add_own(
    reading: Reading, stated: dict[str, Any], file: h5py.File, recorded: dict[str, LazyColumn]
) -> None:
    run = RunSpec.of(stated) if stated["kind"] == "md" else None
    reading.attributes, reading.run, reading.recorded = stated, run, recorded
    for name in ("units", "volume", "temperature", "shear_rate", "stress_unit", "dimensions"):
        if stated.get(name, "unknown") != "unknown":
            reading.facts[name] = Fact(stated[name], "file")
    if (dt := reading.facts.get("dt")) and dt.origin == "file" and "time_unit" in stated:
        reading.facts["dt"] = replace(dt, unit=stated["time_unit"])
    todays = tuple(doubt("inherited", text) for text in json.loads(stated.get("doubts", "[]")))
    if run:
        shown = crystallinity.last_separation(file, run.fluid)
        shown["order_peak"] = crystallinity.stored_peak(file, stated)
        todays += stated_findings(run, Ending.of(stated | shown))
    reading.findings += series_4.findings(stated, todays)
    stated.pop("findings", None)
    if run:
        _add_md(reading, run, file)


def _add_md(reading: Reading, run: RunSpec, file: h5py.File) -> None:
    fluid, recorded = run.fluid, reading.recorded
    assert run.recording
    if run.drive.period:  # it has no steady rate, not even zero
        del reading.facts["shear_rate"]
        reading.facts |= {name: Fact(x, "file") for name, x in run.drive.options.items() if x}
    reading.facts["stress_unit"] = Fact(units.REDUCED, "file")
    reading.mobility = stored_mobility(file, run)
    if not fluid.bath.has_steady_state:
        asked = Fact(fluid.temperature, "assumed", "the one asked for")
        text = "no temperature was recorded"
        reading.facts["temperature"] = asked.doubted("unrecorded_temperature", text)
        if len(temperature := recorded["temperature"]):
            evidence.add_state(reading, "temperature", [temperature], "the record", None)
            found = reading.facts["temperature"]
            if abs(found.value / fluid.temperature - 1) > found.tolerance:
                note(
                    "other_temperature",
                    f"it ran at T = {found.value:.4g}, not at the {fluid.temperature:g} asked "
                    "for; the recorded temperature is the one that is used",
                )
    normal = [recorded[f"pressure_{x}{x}"] for x in "xyz"[: reading.dimensions]]
    pressure = evidence.Combination(normal, [1 / len(normal)] * len(normal))
    energy = evidence.Combination([recorded["potential_energy"]], [1 / fluid.particles])
    reading.monitored |= {"pressure": pressure, "potential energy per particle": energy}
    energy_error = energy_error_of([recorded["conserved"]], [recorded["potential_energy"]])
    if (
        step := check_time_step(energy_error, run.numerics.dt, run.recording.thermo_every)
    ).is_doubt:
        reading.findings.append(step)  # too long for any result; each judges a finer bias itself
    late = pressure[max(len(pressure) // 2, len(pressure) - 2**16) :]
    if len(late) > 1 and late.mean() < -SIGNIFICANT * late.std(ddof=1) / len(late) ** 0.5:
        note(
            "negative_pressure",
            f"its pressure is negative ({late.mean():.2g}), so the fluid is stretched and at best "
            "metastable; a larger box or a longer run may separate into two phases",
        )
