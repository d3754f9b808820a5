"""From a file's tables to evenly spaced series, by the user's choice or the only sensible one."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from analysis.checks.findings import doubt, remark
from analysis.checks.stationarity import exploded_rows

from ...model.options.reading import ReadingOptions
from ...storage.remarks import gathering, note
from ..facts.fact import Fact
from ..facts.meanings import VOIGT
from . import blocks, columns, evidence, tilts, timing
from .blocks import FileBlock
from .table import Contents, FileTable, Reading

_BOX_VECTORS = {"ax": "x", "by": "y", "cz": "z", "bx": "xy", "cx": "xz", "cy": "yz"}


def select(contents: Contents, choice: ReadingOptions) -> Reading:
    found: list[FileBlock | None] = []
    absent = None
    for table in contents.tables:
        try:
            found += _stages(_without_title(table, choice), choice)
        except columns.NoSuchColumnError as error:
            found.append(None)
            absent = error
    usable = {number: block for number, block in enumerate(found, start=1) if block}
    if not usable:
        raise absent or ValueError("it holds no rows of numbers")
    picked = blocks.pick(usable, choice.block)
    block = blocks.join([usable[number] for number in picked])
    table = block.table

    reading = evidence.of_columns(table.names, table.meanings, block.pick, choice)
    block = _trim(block, choice, reading, seams=[usable[k].rows.lines[0] for k in picked[1:]])
    stress = [
        block.column(k) if table.meanings[k].sign > 0 else -block.column(k)
        for k in block.pick.columns
    ]
    reading.facts |= {k: x for k, x in table.facts.items() if not k.endswith(("_rate", "_edge"))}
    evidence.add_series(reading, stress, table.meanings, block.pick, choice)
    _add_conditions(reading, block)
    reading.facts |= timing.resolve_dt(_interval(block) or table.facts.get("dt"), choice.dt)
    timing.add_stride(reading.facts, _stride(block), "row")
    _add_shear(reading, block)

    words = [contents.format]
    if len(found) > 1:
        is_range = len(picked) > 2 and picked[-1] - picked[0] == len(picked) - 1
        numbers = f"{picked[0]} to {picked[-1]}" if is_range else " + ".join(map(str, picked))
        words.append(f"block {numbers} of {len(found)}")
    words += [f"column {reading.facts['column'].value}", str(block)]
    words.append(timing.describe_dt(reading.facts))
    reading.description = ", ".join(words) + (f"; {contents.caveat}" if contents.caveat else "")
    return reading


def _without_title(table: FileTable, choice: ReadingOptions) -> FileTable:
    """A line with one word for each column names them only if it names the stress."""
    is_by_number = choice.column and all(x.isdecimal() for x in choice.column)
    if not table.may_be_title or not is_by_number:
        return table
    chosen = columns.choose(table.names, table.meanings, choice.column).columns
    if all(table.meanings[k].kind == "pressure" or table.meanings[k].unit for k in chosen):
        return table
    note(
        "title_line",
        f"took {' '.join(table.names)[:80]!r} for a title, since it does not name the stress. If "
        "it is the header, give --column the name in place of the number",
    )
    return replace(table, names=[""] * len(table.names), meanings=[])


def _trim(
    block: FileBlock, choice: ReadingOptions, reading: Reading, seams: list[int]
) -> FileBlock:
    """The rows asked for, less those that a restart, the end of a run or a crash has added."""
    rows, place = block.rows[choice.skip : choice.stop], block.table.place
    if not len(rows):
        raise ValueError(f"--skip and --stop leave none of its {len(block.rows):,} rows")
    needed = len(block.pick.columns) + (block.clock is not None)
    if not (finite := np.isfinite(rows.values[:, :needed])).all():
        row, column = np.argwhere(~finite)[0]
        raise ValueError(
            f"{place} {rows.lines[row]} holds {rows.values[row, column]} (NaN or infinite), which "
            f"is never filled in; if the run blew up, keep the rows before with --stop "
            f"{choice.skip + row}"
        )
    if block.table.has_crashed and (count := exploded_rows(rows.values[:, needed - 1])):
        text = (
            f"blew up: its last row ({place} {rows.lines[-1]}) exploded to "
            f"{rows.values[-1, needed - 1]:g}. The last {count} row(s) are left out; if those "
            f"before are sound, say so with --stop {choice.skip + len(rows) - count}"
        )
        reading.findings.append(doubt("blow_up", text))
        rows = rows[:-count]
    if block.clock is not None:
        rows = timing.drop_repeats(rows, place, len(seams))
        if block.table.has_ragged_ends:
            rows = timing.drop_ragged_ends(rows, place, seams)
    return replace(block, rows=rows)


def _interval(block: FileBlock) -> Fact | None:
    if block.clock is None:
        return None
    table, clock = block.table, block.table.meanings[block.clock]
    gaps = np.diff(block.rows.values[:1000, 0])
    if len(gaps) > 9 and np.mean(gaps[1:] > 1.02 * gaps[:-1]) > 0.8:
        raise ValueError(f"its times lie ever further apart, as lags do: it {columns.NO_SERIES}")
    interval = timing.even_interval(block.rows, table.place, is_count=clock.kind == "step")
    if clock.kind == "step" and table.time_step:
        return Fact(interval * table.time_step, "file", f"steps of {table.time_step:g}")
    if clock.kind != "time":
        return None
    why, sure = clock.unit_doubt, clock.is_sure_if_reduced
    unit = clock.unit or evidence.mentioned_unit(table.preamble, "time")
    if unit and not clock.unit:
        why, sure = f"the header mentions {unit}, which may be another's unit", False
    fact = Fact(interval, "file", f'"{block.clock_name}"', unit, is_sure_if_reduced=sure)
    text = f"the unit of time is unsure, as {why}; state the interval with --dt"
    return fact.doubted("unsure_time_unit", text) if why else fact


def _stride(block: FileBlock) -> float | None:
    """The MD steps from one row to the next, if a column counts them."""
    for index in block.loaded:
        is_step = block.table.meanings[index].kind == "step"
        if is_step and "step" in block.table.names[index].lower() and len(block.rows) > 1:
            return timing.usual_gap(block.column(index))
    return None


def _add_conditions(reading: Reading, block: FileBlock) -> None:
    table, facts = block.table, reading.facts
    evidence.remark_on_unused(table.names, table.meanings)
    is_stated = "stress_unit" in facts and facts["stress_unit"].origin == "file"
    if not is_stated and (unit := evidence.mentioned_unit(table.preamble, "pressure")):
        text = f"the header mentions {unit}, but not as this column's unit"
        fact = Fact(unit, "assumed", "the header mentions it")
        facts["stress_unit"] = fact.doubted("unsure_stress_unit", text)
    for kind, indices in evidence.state_columns(table.meanings).items():
        if set(indices) <= set(block.loaded):
            name = columns.label(table.names, indices[0]) if len(indices) == 1 else "the box"
            series = [block.column(index) for index in indices]
            evidence.add_state(reading, kind, series, name, table.meanings[indices[0]].unit)
    for index in _watched(table):
        if index in block.loaded and np.isfinite(values := block.column(index)).all():
            reading.monitored[f"column {columns.label(table.names, index)}"] = values


def _add_shear(reading: Reading, block: FileBlock) -> None:
    table, facts, stress = block.table, reading.facts, block.table.meanings[block.pick.shear[0]]
    rates = {name[:2]: x for name, x in table.facts.items() if name.endswith("_rate")}
    box = {
        k: block.column(index) for k, index in _box_columns(table).items() if index in block.loaded
    }
    box = {k: x for k, x in box.items() if len(x) > 1 and np.isfinite(x).all()}
    for axis in "xyz":
        if stated := table.facts.get(f"{axis}_edge"):
            box.setdefault(axis, np.array([stated.value]))
    for plane in (x for x in VOIGT[3:] if x in box):
        width = box[plane[0]].mean() if plane[0] in box else None
        name = columns.label(table.names, _box_columns(table)[plane])
        height, shear = box.get(plane[1]), block.column(block.pick.shear[0])
        if shown := tilts.rate_of_tilt(box[plane], width, height, facts.get("dt"), name, shear):
            rates[plane] = tilts.reconciled(shown, rates.get(plane))
    for plane, rate in rates.items():
        is_sheared = rate.value or tilts.is_unknown(rate)
        if plane == stress.component or (is_sheared and not stress.component):
            facts["shear_rate"] = rate
        elif is_sheared and stress.is_shear:
            text = f"the run is sheared in {plane}, but the column is P_{stress.component}"
            facts["column"] = facts["column"].doubted("wrong_component", text)
    for index in (k for k in _strains(table) if k in block.loaded and len(block.rows) > 1):
        # A steady one gives no rate, since unlike a tilt it may be in percent or along an axis.
        if np.isfinite(strain := block.column(index)).all() and not tilts.steady_growth(strain):
            why = f"the column {columns.label(table.names, index)} oscillates or changes unsteadily"
            facts.setdefault("shear_rate", tilts.unknown_rate(why))
    reading.setup = table.setup
    if "shearing" in facts and "shear_rate" in facts and facts["shear_rate"].value:
        reading.setup += facts.pop("shearing").findings
    if stress.includes_flow:
        text = (
            "the stress includes the flow, which lowers the viscosity as atoms stray from the box "
            "between neighbour lists. Use `compute pressure` with temp/deform"
        )
        reading.setup += (remark("flow_in_stress", text),)


def _box_columns(table: FileTable) -> dict[str, int]:
    """Those of the edges by their axis, and of the tilts by their plane, if there is a tilt."""
    found = {
        _BOX_VECTORS.get(x.component, x.component): k
        for k, x in enumerate(table.meanings)
        if x.kind in ("edge", "tilt")
    }
    return found if found.keys() & VOIGT[3:] else {}


def _strains(table: FileTable) -> list[int]:
    return [k for k, x in enumerate(table.meanings) if x.kind == "strain"]


def _watched(table: FileTable) -> list[int]:
    found = evidence.watched_columns(table.names)
    return [k for k in found if table.meanings[k].kind != "temperature"]


def _clocks(table: FileTable) -> tuple[list[int], list[int]]:
    """The columns of times and of steps."""
    times, steps = (
        [k for k, meaning in enumerate(table.meanings) if meaning.kind == kind]
        for kind in ("time", "step")
    )
    if steps:
        # A user's own variable may be a time in any unit, or, if it is a bare t, no time at all.
        times = [k for k in times if not (table.time_step and table.meanings[k].unit_doubt)]
        times = [k for k in times if table.names[k] not in ("t", "v_t") or _counts_up(table, k)]
    return sorted(times, key=lambda k: bool(table.meanings[k].unit_doubt)), steps


def _stages(table: FileTable, choice: ReadingOptions) -> list[FileBlock]:
    names, (times, steps) = table.names, _clocks(table)
    clock = (times + steps + [None])[0]
    if clock is None and len(names) > 1 and not names[0] and _counts_up(table, 0):
        clock = 0  # without a name it may be a step or a time, so it only shows gaps
    clocks = [k for k in (*times, *steps, clock) if k is not None]
    pick = columns.choose(names, table.meanings, choice.column, tensor=choice.tensor, clocks=clocks)
    if clock is not None and clock in pick.columns:
        raise ValueError(f"column {columns.label(names, clock)} is a time or a step")
    loaded = ([] if clock is None else [clock]) + pick.columns
    state = [k for indices in evidence.state_columns(table.meanings).values() for k in indices]
    state += [*_watched(table), *_box_columns(table).values(), *_strains(table)]
    others = [k for k in dict.fromkeys((*(steps[:1] if times else ()), *state)) if k not in loaded]
    try:
        rows, loaded = table.load(loaded + others), loaded + others
    except ValueError:
        if not others:
            raise
        rows = table.load(loaded)  # a fault in the other columns must not bar the stress
    if times and steps and steps[0] in loaded:
        rows.values[:, 0] = timing.unround(
            rows.values[:, 0], rows.values[:, loaded.index(steps[0])]
        )
    if clock is None:
        starts = sorted(set(np.searchsorted(rows.lines, rows.headers_at).tolist()))
    else:
        starts = timing.stage_starts(rows)
        if rows.headers_at and not starts:
            note(
                "repeated_header",
                f"the header comes again at line {rows.headers_at[0]}; read on as a restart of "
                "the same run. If it is another stage, use --skip or --stop",
            )
    edges = pairwise([0, *starts, len(rows)])
    return [FileBlock(table, clock, pick, loaded, rows[a:b]) for a, b in edges if b > a]


def _counts_up(table: FileTable, column: int) -> bool:
    try:
        with gathering():
            gaps = np.diff(table.load([column]).values[:, 0])
    except ValueError:
        return False
    return len(gaps) > 0 and bool(
        np.mean(np.isclose(gaps, np.median(gaps), rtol=0.45, atol=0) & (gaps > 0)) > 0.8
    )
