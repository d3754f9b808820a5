"""The facts and doubts that follow from the chosen columns, and from those recorded beside them."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.checks.findings import Finding, doubt, passed, remark, unchecked
from analysis.checks.stationarity import level_change
from analysis.core.correlation import Samples, batch_means

from ...model import units
from ...model.options.reading import ReadingOptions
from ...storage.remarks import note
from ..facts.fact import Fact
from ..facts.meanings import Meaning, split_unit
from .columns import Pick, diagonal_weights, label
from .table import Reading

_TOLERANCES = {"temperature": 0.02, "volume": 0.01}
_FIXED = 1e-4  # a volume or temperature that varies by less is held, however its last digits drift
# Columns that must be steady, although no fact is taken from them.
_WATCHED = re.compile(r"(?i)pe|poteng|e_?pair|e_?pot|potential( energy)?|press(ure)?|temp")
_BOX_VECTORS = [vector + axis for vector in "abc" for axis in "xyz"]
# A unit after a number, as in "run at 1 atm", is not that of a column.
_MENTIONS = {
    "pressure": r"[kMGT]Pa|Pa|k?bar|k?atm|psi|eV ?/ ?(?:Å|A|Ang\w*) ?(?:\^?3|³)",
    "time": r"[fpnµ]s",
}


def of_columns(
    names: Sequence[str], meanings: Sequence[Meaning], pick: Pick, choice: ReadingOptions
) -> Reading:
    """A reading without its data yet."""
    listed = ", ".join(label(names, index) for index in pick.columns)
    chosen = [meanings[index] for index in pick.columns]
    reading = Reading(
        [], "", {}, [split_unit(names[k])[0] or f"column {k + 1}" for k in pick.shear]
    )
    if not choice.column and not choice.tensor and len(chosen) == 1:
        reading.names = [
            "P_yx" if chosen[0].component in ("", "xy") else f"P_{chosen[0].component}"
        ]
    origin: Any = "user" if choice.column else "assumed" if pick.is_a_guess else "file"
    detail = {"user": "--column", "assumed": "the only candidate", "file": "by name"}[origin]
    if definition := chosen[0].definition:
        detail = definition if origin == "file" else f"{detail}; {definition}"
    if any(meaning.sign < 0 for meaning in chosen):
        listed += ", negated"
        detail += "; it is minus the pressure"
    found = (*_check(names, meanings, pick), _sign_evidence(names, meanings, pick))
    reading.facts["column"] = Fact(listed, origin, detail, findings=found)

    stated = [meaning.unit for meaning in chosen if meaning.unit]
    if others := [unit for unit in stated if not units.are_alike(unit, stated[0])]:
        raise ValueError(f"its columns {listed} are in unlike units, {stated[0]} and {others[0]}")
    if stated:
        reading.facts["stress_unit"] = Fact(stated[0], "file", "the column's name")
    elif unsure := [meaning for meaning in chosen if meaning.unit_doubt]:
        reading.facts["stress_unit"] = unit_in_doubt(unsure[0])
    elif all(meaning.is_native for meaning in chosen):
        reading.facts["stress_unit"] = Fact(None, "file")  # that of the file's system
    return reading


def _check(names: Sequence[str], meanings: Sequence[Meaning], pick: Pick) -> Iterator[Finding]:
    for index in pick.columns:
        meaning, name = meanings[index], label(names, index)
        if meaning.doubt:
            yield doubt("wrong_component", f"column {name} {meaning.doubt}")
        if index not in pick.shear:
            continue
        if meaning.includes_flow:
            yield remark(
                "includes_flow",
                f"the kinetic part of column {name} includes the flow, which adds to its "
                "fluctuations; `compute pressure` with temp/deform removes it",
            )
        if meaning.is_average and not meaning.doubt:
            text = "holds time averages, so only its mean is that of the stress"
            yield remark("averaged_rows", f"column {name} {text}")
        if meaning.kind not in ("pressure", "unknown"):
            by_unit = f"it is in {meaning.unit}" if meaning.unit else "by its name"
            why = meaning.definition or by_unit
            yield doubt("not_a_pressure", f"column {name} is not a pressure ({why})")
        elif meaning.component in ("xx", "yy", "zz", "press"):
            yield doubt("wrong_component", f"column {name} is a normal stress, not a shear stress")


def _sign_evidence(names: Sequence[str], meanings: Sequence[Meaning], pick: Pick) -> Finding:
    for index in pick.columns:
        meaning = meanings[index]
        is_defined = meaning.is_native or meaning.sign < 0
        # Codes differ on the sign of what they call a stress, but not on that of a pressure.
        is_named = not meaning.unit_doubt and re.search(r"(?i)pres|\bp_?[xyz]{2}", names[index])
        if meaning.kind != "pressure" or not (is_defined or meaning.definition or is_named):
            text = "is taken for a shear component of the pressure, which is minus the stress"
            return unchecked("column and sign", f"column {label(names, index)} {text}")
    return passed("column and sign", "the file names or defines it as a shear pressure")


def unit_in_doubt(meaning: Meaning) -> Fact:
    fact = Fact(None, "assumed", is_sure_if_reduced=meaning.is_sure_if_reduced)
    return fact.doubted("unsure_stress_unit", meaning.unit_doubt)


def mentioned_unit(preamble: str, kind: str) -> str | None:
    """A unit that the text above the rows names, although no column's name does."""
    pattern = rf"(?<![\w/])(?<![\d.] )({_MENTIONS[kind]})(?![\w/])"
    return match[1] if (match := re.search(pattern, preamble)) else None


class Combination:
    """A weighted sum of series, read only as it is sliced."""

    def __init__(self, parts: Sequence[Samples], weights: Sequence[float]) -> None:
        self.parts, self.weights = parts, weights

    def __len__(self) -> int:
        return len(self.parts[0])

    def __getitem__(self, index: slice) -> np.ndarray:
        return np.dot(self.weights, [part[index] for part in self.parts])


def add_series(
    reading: Reading,
    series: list[Any],
    meanings: Sequence[Meaning],
    pick: Pick,
    choice: ReadingOptions,
) -> None:
    """`series` are those of `pick.columns`."""
    if not choice.tensor and (choice.column or len(series) == 1):
        reading.replicas = series
        return
    # Before any are combined: with P_zz = 0, (xx + yy − 2 zz)/√12 would be the bulk pressure.
    parts = [meanings[index].component for index in pick.columns]
    kept = fluctuating(reading, series, parts)
    shear = [k for k in kept if k < len(pick.shear)] or [0]
    normal = [k for k in kept if k >= len(pick.shear)]
    turned = [Combination([series[k] for k in normal], x) for x in diagonal_weights(len(normal))]
    reading.replicas, reading.diagonal = [series[k] for k in shear] + turned, len(turned)
    reading.names = [reading.names[k] for k in shear]
    if turned:
        difference = f"({parts[normal[0]]}-{parts[normal[1]]})/2"
        reading.names += [difference, "(xx+yy-2zz)/√12"][: len(turned)]
    if len(reading.replicas) == 1 and choice.tensor:
        note("partial_tensor", "--tensor found only one shear component")


def fluctuating(reading: Reading, series: Sequence[Any], components: Sequence[str]) -> list[int]:
    """Which of a tensor's columns to use. If none with a z varies, the fluid is two-dimensional."""
    spans = [np.ptp(x[: 2**16]) for x in series]
    kept = [k for k, span in enumerate(spans) if span > 1e-9 * max(spans)]
    with_z = {k for k, component in enumerate(components) if "z" in component}
    if kept and with_z and with_z.isdisjoint(kept):
        reading.facts.setdefault("dimensions", Fact(2, "assumed", "no component with a z varies"))
    if reading.dimensions == 2:
        kept = [k for k in kept if k not in with_z]
    if unused := [f"P_{part}" for k, part in enumerate(components) if k not in kept]:
        why = "the fluid is two-dimensional" if reading.dimensions == 2 else "they are constant"
        note("partial_tensor", f"left out the components {', '.join(unused)}, as {why}")
    return kept


def state_columns(meanings: Sequence[Meaning]) -> dict[str, list[int]]:
    """The columns that give the temperature and the volume."""
    found = {}
    for kind in _TOLERANCES:
        usable = [k for k, x in enumerate(meanings) if x.kind == kind and _is_in(x.unit, kind)]
        if usable:
            found[kind] = [min(usable, key=lambda k: bool(meanings[k].definition))]
    edges = {x.component: k for k, x in enumerate(meanings) if x.kind == "edge"}
    for parts in ("xyz", _BOX_VECTORS):
        if all(x in edges and _is_in(meanings[edges[x]].unit, "length") for x in parts):
            found.setdefault("volume", [edges[part] for part in parts])
    return found


def remark_on_unused(names: Sequence[str], meanings: Sequence[Meaning]) -> None:
    for index, x in enumerate(meanings):
        if x.kind in _TOLERANCES and not _is_in(x.unit, x.kind):
            text = f"column {label(names, index)} is not used: {x.unit} is no unit of {x.kind}"
            note("unused_column", text)


def watched_columns(names: Sequence[str]) -> list[int]:
    return [k for k, name in enumerate(names) if _WATCHED.fullmatch(split_unit(name)[0])]


def _is_in(unit: str | None, kind: str) -> bool:
    return not unit or units.is_reduced(unit) or units.kind_of(unit) == kind


def add_state(reading: Reading, kind: str, series: list[Any], name: str, unit: str | None) -> None:
    """The mean of a recorded temperature or volume. Several `series` are the edges of the box."""
    size = max(1, len(series[0]) // 2**16)
    values = np.array([batch_means(part, size) for part in series])
    if len(series) > 1:
        axes = slice(reading.dimensions)  # the thickness of a two-dimensional box means nothing
        boxes = values.T.reshape(-1, 3, 3)[:, axes, axes] if len(series) == 9 else None
        values = np.prod(values[axes], axis=0) if boxes is None else np.abs(np.linalg.det(boxes))
        unit = f"{unit}^3" if unit and not units.is_reduced(unit) else None
    values = values.ravel()
    if kind == "temperature" and (scale := units.degrees(unit)):
        values, name, unit = scale[0] * values + scale[1], f"{name}, converted", "K"
    # A capital T that only ever rises is a time.
    is_time = name in ('"T"', '"v_T"') and len(values) > 9 and np.all(np.diff(values) > 0)
    if is_time or not 0 < values.mean() < math.inf:
        return
    parts = [part.mean() for part in np.array_split(values, min(10, len(values)))]
    tolerance = max(_TOLERANCES[kind], 1.5 * np.std(parts) / values.mean())
    fact = Fact(float(values.mean()), "file", f"the mean of {name}", unit, tolerance=tolerance)
    if len(series) == len(_BOX_VECTORS):
        fact = replace(fact, origin="assumed", detail="columns ax to cz taken for the box's edges")
    reading.facts[kind] = fact
    if np.ptp(values) > _FIXED * fact.value:
        reading.monitored[kind] = values


def add_drifts(reading: Reading, files: int) -> None:
    """Check the monitored records. The chance of a false alarm is shared among all `files`."""
    for name, values in reading.monitored.items():
        if not (change := level_change(values, files)):
            continue
        place, before, after = change
        text = (
            f"the {name} drifts or jumps, from {before:.4g} before to {after:.4g} after "
            f"{place:.0%} of the record"
        )
        if name in reading.facts:
            text += "; use --skip and --stop to keep one state"
            reading.facts[name] = reading.facts[name].doubted("unsteady_state", text)
        else:
            text = f"is not steady: {text}; equilibrate for longer, or --skip the start"
            reading.findings.append(doubt("unsteady_state", text))
            return  # the pressure and the energy drift together
