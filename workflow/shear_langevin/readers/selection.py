"""From a file's tables to evenly spaced replicas, by the user's choice or the only sensible one."""

import warnings
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from . import columns, timing
from .table import Choice, Contents, Reading, Rows, Table


@dataclass
class _Block:
    """A stretch of a table. Its rows hold the clock, if there is one, and then the stress."""

    table: Table
    clock: int | None
    chosen: list[int]
    rows: Rows

    @property
    def clock_name(self) -> str:
        return "" if self.clock is None else self.table.names[self.clock]

    def __str__(self) -> str:
        span = f"{self.table.place}s {self.rows.lines[0]:,} to {self.rows.lines[-1]:,}"
        return f"{span} ({len(self.rows):,} rows)"


def select(contents: Contents, choice: Choice) -> Reading:
    blocks: list[_Block | None] = []
    absent = None
    for table in contents.tables:
        try:
            blocks += _stages(table, choice)
        except columns.NoSuchColumnError as error:
            blocks.append(None)
            absent = error
    usable = {number: block for number, block in enumerate(blocks, start=1) if block}
    if not usable:
        raise absent or ValueError("it holds no rows of numbers")
    picked = _pick(usable, choice.blocks)
    block = _join([usable[number] for number in picked])
    names, place = block.table.names, block.table.place

    rows = block.rows[choice.skip : choice.stop]
    if not len(rows):
        raise ValueError(f"--skip and --stop leave none of its {len(block.rows):,} rows")
    if not (finite := np.isfinite(rows.values)).all():
        row, column = np.argwhere(~finite)[0]
        raise ValueError(
            f"{place} {rows.lines[row]} holds {rows.values[row, column]} (NaN or infinite), which "
            "is never filled in; if the run blew up, keep the rows before with --stop"
        )
    stated = None
    if block.clock is not None:
        rows = timing.drop_repeats(rows, place)
        if block.table.has_ragged_ends:
            rows = timing.drop_ragged_ends(rows)
        is_count = columns.is_step(block.clock_name)
        interval = timing.even_interval(rows, place, is_count=is_count)
        if columns.is_time(block.clock_name):
            stated = interval
        elif is_count and block.table.time_step:
            stated = interval * block.table.time_step
    dt, source = timing.settle_dt(stated, choice.dt)

    facts = {
        "units": contents.units,
        "stress_unit": columns.split_unit(names[block.chosen[0]])[1],
        "time_unit": columns.split_unit(block.clock_name)[1] if stated and dt == stated else None,
    }
    words = [contents.format]
    if len(blocks) > 1:
        words.append(f"block {' + '.join(map(str, picked))} of {len(blocks)}")
    words.append("column " + ", ".join(columns.label(names, index) for index in block.chosen))
    words += [str(replace(block, rows=rows)), source]
    return Reading(
        replicas=list(np.ascontiguousarray(rows.values[:, -len(block.chosen) :].T)),
        dt=dt,
        description=", ".join(words) + (f"; {contents.remark}" if contents.remark else ""),
        facts={key: value for key, value in facts.items() if value},
    )


def _stages(table: Table, choice: Choice) -> list[_Block]:
    names = table.names
    times = [k for k, name in enumerate(names) if columns.is_time(name)]
    steps = [k for k, name in enumerate(names) if columns.is_step(name)]
    clock = (times + steps + [None])[0]
    if clock is None and len(names) > 1 and not names[0] and _counts_up(table):
        clock = 0  # without a name it may be a step or a time, so it only shows gaps
    chosen = columns.choose(
        names, choice.columns, [k for k in (*times, *steps, clock) if k is not None]
    )
    if clock in chosen:
        raise ValueError(
            f"column {columns.label(names, chosen[chosen.index(clock)])} is a time or a step"
        )
    rows = table.load(chosen if clock is None else [clock, *chosen])
    if clock is None:
        starts = sorted(set(np.searchsorted(rows.lines, rows.headers_at).tolist()))
    else:
        starts = timing.stage_starts(rows)
        if rows.headers_at and not starts:
            warnings.warn(
                f"the header comes again at line {rows.headers_at[0]}; read on as a restart of "
                "the same run. If it is another stage, use --skip or --stop",
                stacklevel=2,
            )
    edges = pairwise([0, *starts, len(rows)])
    return [_Block(table, clock, chosen, rows[start:stop]) for start, stop in edges if stop > start]


def _counts_up(table: Table) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            first = table.load([0]).values[:, 0]
    except ValueError:
        return False
    gaps = np.diff(first)
    return len(gaps) > 0 and bool(
        np.mean(np.isclose(gaps, np.median(gaps), rtol=0.45, atol=0) & (gaps > 0)) > 0.8
    )


def _pick(usable: dict[int, _Block], asked: tuple[int, ...]) -> tuple[int, ...]:
    def describe(number: int, block: _Block) -> str:
        clock = block.rows.values[[0, -1], 0]
        span = (
            ""
            if block.clock is None
            else f", {block.clock_name} {clock[0]:.10g} to {clock[1]:.10g}"
        )
        return f"\n  block {number}: {block}{span}"

    if (not asked and len(usable) == 1) or (asked and set(asked) <= set(usable)):
        return asked or tuple(usable)
    listing = "".join(describe(*item) for item in list(usable.items())[:40])
    if asked:
        raise ValueError(
            f"block {min(set(asked) - set(usable))} is not one with the stress:{listing}"
        )
    raise ValueError(
        f"{len(usable)} blocks hold the stress, and they may be different stages of a run. Pick "
        f"one with --block N, or repeat --block to join those that continue each other:{listing}"
    )


def _join(blocks: list[_Block]) -> _Block:
    first = blocks[0]
    for earlier, later in pairwise(blocks):
        if (later.clock_name, later.table.time_step) != (first.clock_name, first.table.time_step):
            raise ValueError("those blocks count time differently, so they cannot be joined")
        if later.rows.lines[0] <= earlier.rows.lines[-1] or (
            later.clock is not None and later.rows.values[0, 0] <= earlier.rows.values[0, 0]
        ):
            raise ValueError(f"{later} do not continue {earlier}, so they cannot be joined")
    if len(blocks) == 1:
        return first
    values = np.concatenate([block.rows.values for block in blocks])
    return replace(first, rows=Rows(values, np.concatenate([block.rows.lines for block in blocks])))
