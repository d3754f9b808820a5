"""From a file's tables to evenly spaced series, by the user's choice or the only sensible one."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from analysis.checks.findings import doubt, remark
from analysis.checks.stationarity import exploded_rows

from ...model.options.reading import ReadingOptions
from ...storage.remarks import gathering, note
from ..facts.fact import Fact
from ..facts.meanings import VOIGT, Meaning
from . import blocks, columns, displacements, evidence, tilts, timing
from .blocks import FileBlock
from .table import Contents, FileTable, Reading

_BOX_VECTORS = {"ax": "x", "by": "y", "cz": "z", "bx": "xy", "cx": "xz", "cy": "yz"}


def select(contents: Contents, choice: ReadingOptions) -> list[Reading]:
    """Read each run that is picked. They are replicas, or of several shear rates."""
    found: list[FileBlock | None] = []
    absent = None
    for table in contents.tables:
        try:
            found += _stages(_without_title(table, choice), choice) or [None] * bool(table.stage)
        except columns.NoSuchColumnError as error:
            found.append(None)
            methods = [x for x in table.setup if "we do not analyse" in x.text]
            absent = ValueError(str(methods[0])) if methods else error if table.names else absent
    usable = {number: block for number, block in enumerate(found, start=1) if block}
    if not usable:
        raise absent or ValueError("it holds no rows of numbers")
    readings = []
    for picked in blocks.pick(usable, choice.block):
        block = blocks.join([usable[number] for number in picked])
        words = [block.table.origin or contents.format]
        if len(found) > 1:
            is_range = len(picked) > 2 and picked[-1] - picked[0] == len(picked) - 1
            numbers = f"{picked[0]} to {picked[-1]}" if is_range else " + ".join(map(str, picked))
            words.append(f"block {numbers} of {len(found)}")
        reading = _read(block, choice, seams=[usable[k].rows.lines[0] for k in picked[1:]])
        caveat = f"; {contents.caveat}" * bool(contents.caveat)
        reading.description = ", ".join([*words, reading.description]) + caveat
        readings.append(reading)
    return readings


def _read(block: FileBlock, choice: ReadingOptions, seams: list[int]) -> Reading:
    table = block.table
    stated = {k: x for k, x in table.facts.items() if not k.endswith(("_rate", "_edge"))}
    if table.correlate:
        reading = table.correlate()
        reading.facts, reading.setup = stated | reading.facts, table.setup
        _add_thermo(reading, table)
        return reading
    reading = evidence.of_columns(table.names, table.meanings, block.pick, choice)
    block = _trim(block, choice, reading, seams)
    stress = [
        block.column(k) if table.meanings[k].sign > 0 else -block.column(k)
        for k in block.pick.columns
    ]
    reading.facts |= stated
    evidence.add_series(reading, stress, table.meanings, block.pick, choice)
    reading.facts |= timing.resolve_dt(_interval(block) or table.facts.get("dt"), choice.dt)
    timing.add_stride(reading.facts, _stride(block), "row")
    thermo = _add_thermo(reading, table)
    _add_conditions(reading, block, reading.dt)
    _add_shear(reading, block, thermo)
    column, times = reading.facts["column"].value, timing.describe_dt(reading.facts)
    reading.description = f"column {column}, {block}, {times}"
    return reading


def _add_thermo(reading: Reading, table: FileTable) -> FileBlock | None:
    """Add what the log's own columns show of the runs in which a fix wrote the stress."""
    with gathering():
        found = [x for own in table.thermo for x in _load(own, columns.Pick([]))]
    if not found:
        return None
    block, target = max(found, key=lambda x: len(x.rows)), reading.facts.get("temperature")
    _add_conditions(reading, block, _rough_interval(block))
    # A few rows give the temperature far less precisely than its thermostat holds it.
    values = reading.monitored.get("temperature", np.zeros(1))
    noise = values.std() / np.sqrt(len(values))
    if (shown := reading.facts.get("temperature")) and target:
        if abs(shown.value - target.value) < 4 * noise + target.tolerance * target.value:
            reading.facts["temperature"] = target
    elif shown and noise > shown.tolerance * shown.value:
        text = f"the log's {len(values)} rows fix the temperature only to {noise / shown.value:.0%}"
        reading.facts["temperature"] = shown.doubted("unrecorded_temperature", text)
    return block


def _rough_interval(block: FileBlock) -> float | None:
    if block.clock is None or len(block.rows) < 3:
        return block.table.facts["dt"].value if "dt" in block.table.facts else None
    is_step = block.table.meanings[block.clock].kind == "step"
    scale = block.table.time_step if is_step else 1
    return scale and scale * timing.usual_gap(block.rows.values[:, 0])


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


def _add_conditions(reading: Reading, block: FileBlock, interval: float | None) -> None:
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
    for index in (k for k in _extras(table) if k in block.loaded and k not in block.pick.columns):
        name, meaning = table.names[index], table.meanings[index]
        if meaning.kind == "pressure":
            reading.recorded[f"P_{meaning.component}"] = meaning.sign * block.column(index)
        elif meaning.kind != "msd":
            facts["volume_column"] = Fact(float(block.column(index).mean()), "assumed", name)
        elif interval and not blocks.rates_of(table):
            displacements.add_diffusion(reading, block.column(index), interval, name)


def _add_shear(reading: Reading, block: FileBlock, thermo: FileBlock | None) -> None:
    table, facts, stress = block.table, reading.facts, block.table.meanings[block.pick.shear[0]]
    rates = {name[:2]: x for name, x in table.facts.items() if name.endswith("_rate")}
    source, dt = block, facts.get("dt")
    if thermo and dt and not _box_columns(table) and (interval := _rough_interval(thermo)):
        source, dt = replace(thermo, rows=thermo.rows[1:-1]), replace(dt, value=interval)
    places = _box_columns(source.table)
    box = {k: source.column(index) for k, index in places.items() if index in source.loaded}
    box = {k: x for k, x in box.items() if len(x) > 1 and np.isfinite(x).all()}
    for axis in "xyz":
        if stated := table.facts.get(f"{axis}_edge"):
            box.setdefault(axis, np.array([stated.value]))
    for plane in (x for x in VOIGT[3:] if x in box):
        width = box[plane[0]].mean() if plane[0] in box else None
        name = columns.label(source.table.names, places[plane])
        height, shear = box.get(plane[1]), block.column(block.pick.shear[0])
        if shown := tilts.rate_of_tilt(box[plane], width, height, dt, name, shear):
            rates[plane] = tilts.reconciled(shown, rates.get(plane))
    for plane, rate in rates.items():
        is_sheared = rate.value or tilts.is_unknown(rate)
        if plane == stress.component or (is_sheared and not stress.component):
            facts["shear_rate"] = rate
            facts |= {"plane": Fact(plane, "file")} if is_sheared else {}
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


def _extras(table: FileTable) -> list[int]:
    """The columns of displacements, of a log's normal stresses, and any that may be the volume."""

    def is_normal(x: Meaning) -> bool:
        return x.component in VOIGT[:3] and x.is_native and not (x.doubt or x.includes_flow)

    return [
        k
        for k, (name, x) in enumerate(zip(table.names, table.meanings, strict=True))
        if x.kind == "msd"
        or (x.kind == "pressure" and is_normal(x))
        or (x.kind == "unknown" and name in ("V", "v_V"))
    ]


def _watched(table: FileTable) -> list[int]:
    found = evidence.watched_columns(table.names)
    return [k for k in found if table.meanings[k].kind != "temperature"]


def _clocks(table: FileTable) -> tuple[list[int], list[int], int | None]:
    """The columns of times and of steps, and the one to go by."""
    times, steps = (
        [k for k, meaning in enumerate(table.meanings) if meaning.kind == kind]
        for kind in ("time", "step")
    )
    if steps:
        # A user's own variable may be a time in any unit, or, if it is a bare t, no time at all.
        times = [k for k in times if not (table.time_step and table.meanings[k].unit_doubt)]
        times = [k for k in times if table.names[k] not in ("t", "v_t") or _counts_up(table, k)]
    times = sorted(times, key=lambda k: bool(table.meanings[k].unit_doubt))
    clock = (times + steps + [None])[0]
    if clock is None and len(table.names) > 1 and not table.names[0] and _counts_up(table, 0):
        clock = 0  # without a name it may be a step or a time, so it only shows gaps
    return times, steps, clock


def _stages(table: FileTable, choice: ReadingOptions) -> list[FileBlock]:
    if table.correlate:
        return [FileBlock(table, None, columns.Pick([]), [], table.load([]))]
    planes = [name[:2] for name, x in table.facts.items() if name.endswith("_rate") and x.value]
    # Only a log can show that its run is at rest, where every shear component serves.
    is_at_rest = table.stage and not blocks.rates_of(table)
    is_shown = any(x.name == "passed:set-up" for x in table.setup) or not _box_columns(table)
    times, steps, clock = _clocks(table)
    pick = columns.choose(
        table.names,
        table.meanings,
        choice.column,
        tensor=choice.tensor or bool(choice.takes_all_shear and is_at_rest and is_shown),
        plane=min(planes, default="xy"),
        clocks=[k for k in (*times, *steps, clock) if k is not None],
    )
    if clock is not None and clock in pick.columns:
        raise ValueError(f"column {columns.label(table.names, clock)} is a time or a step")
    if (piston := table.facts.get("free_edges")) and choice.tensor and pick.diagonal:
        note("partial_tensor", f"left out the diagonal, which {piston.value} relaxes")
    return _load(table, pick if choice.tensor and not piston else replace(pick, diagonal=[]))


def _load(table: FileTable, pick: columns.Pick) -> list[FileBlock]:
    times, steps, clock = _clocks(table)
    loaded = ([] if clock is None else [clock]) + pick.columns
    state = [k for indices in evidence.state_columns(table.meanings).values() for k in indices]
    state += [*_watched(table), *_box_columns(table).values(), *_strains(table), *_extras(table)]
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
        if len(rows) > 20 and np.mean(np.diff(rows.values[:, 0]) < 0) > 0.4:
            raise ValueError(
                f"column {columns.label(table.names, clock)} goes up and down, so it is no time; "
                "check that the header names the columns in their order"
            )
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
