"""Pick and join the blocks of a file: the runs of a log, or the stages of a table."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from analysis.checks.findings import doubt

from .columns import Pick
from .table import FileTable, Rows


@dataclass
class FileBlock:
    """A stretch of a table. Its rows hold the columns `loaded`, of which a clock comes first."""

    table: FileTable
    clock: int | None
    pick: Pick
    loaded: list[int]
    rows: Rows

    @property
    def clock_name(self) -> str:
        return "" if self.clock is None else self.table.names[self.clock]

    def column(self, index: int) -> np.ndarray:
        return np.ascontiguousarray(self.rows.values[:, self.loaded.index(index)])

    def __str__(self) -> str:
        span = f"{self.table.place}s {self.rows.lines[0]:,} to {self.rows.lines[-1]:,}"
        return f"{span} ({len(self.rows):,} rows)"


def _ranges(asked: tuple[int | str, ...], usable: list[int]) -> list[int]:
    numbers: list[int] = []
    for word in (x.strip() for item in asked for x in str(item).split(",")):
        match = re.fullmatch(r"(\d{1,9})(?: *[-–] *(\d{1,9}))?", word)
        if word.lower() == "all":
            numbers += usable
        elif match and (span := range(int(match[1]), int(match[2] or match[1]) + 1)):
            numbers += span[: len(usable) + 1]
        else:
            raise ValueError(f"--block takes a number, a range as 3-39, or all, not {word!r}")
    return numbers


def pick(usable: dict[int, FileBlock], asked: tuple[int | str, ...]) -> list[int]:
    def describe(number: int, block: FileBlock) -> str:
        first, last = block.rows.values[[0, -1], 0]
        span = "" if block.clock is None else f", {block.clock_name} {first:.10g} to {last:.10g}"
        rates = [x for name, x in block.table.facts.items() if name.endswith("_rate") and x.value]
        return f"\n  block {number}: {block}{span}" + "".join(f", rate {x.amount}" for x in rates)

    numbers = _ranges(asked, list(usable))
    if (not numbers and len(usable) == 1) or (numbers and set(numbers) <= set(usable)):
        return numbers or list(usable)
    listing = "".join(describe(*item) for item in list(usable.items())[:40])
    if numbers:
        raise ValueError(
            f"block {min(set(numbers) - set(usable))} is not one with the stress:{listing}"
        )
    raise ValueError(
        f"{len(usable)} blocks hold the stress, and they may be different stages of a run. Pick "
        "one with --block N, or join those that continue each other with --block all or a range "
        f"such as --block {min(usable)}-{max(usable)}:{listing}"
    )


def _conditions(block: FileBlock) -> dict[str, object]:
    table = block.table
    stress = [replace(table.meanings[k], definition="") for k in block.pick.columns]
    rates = {name: fact.value for name, fact in table.facts.items() if name.endswith("_rate")}
    return {
        "count time differently": (block.clock_name, table.time_step),
        "are in different units": table.facts.get("units"),
        "define the stress differently": stress,
        "are sheared differently": {name: rate for name, rate in rates.items() if rate},
    }


def join(blocks: list[FileBlock]) -> FileBlock:
    first = blocks[0]
    for earlier, later in pairwise(blocks):
        for (fault, one), other in zip(
            _conditions(earlier).items(), _conditions(later).values(), strict=True
        ):
            if one != other:
                raise ValueError(f"{earlier} and {later} {fault}, so they cannot be joined")
        start, before = later.rows.values[0, 0], earlier.rows.values[0, 0]
        goes_back = start < before or (start == before and len(earlier.rows) > 1)
        if later.rows.lines[0] <= earlier.rows.lines[-1] or (later.clock is not None and goes_back):
            raise ValueError(f"{later} do not continue {earlier}, so they cannot be joined")
    if len(blocks) == 1:
        return first

    # Beside the clock and the stress, keep the columns that every block has.
    needed = len(first.pick.columns) + (first.clock is not None)
    others = [[block.table.names[k] for k in block.loaded[needed:]] for block in blocks]
    width = len(first.loaded) if all(x == others[0] for x in others) else needed
    facts = {
        name: fact
        for name, fact in first.table.facts.items()
        if all(block.table.facts.get(name) == fact for block in blocks)
    }
    rows = Rows(
        np.concatenate([block.rows.values[:, :width] for block in blocks]),
        np.concatenate([block.rows.lines for block in blocks]),
        passed_over={n: text for block in blocks for n, text in block.rows.passed_over.items()},
    )
    setup = dict.fromkeys(finding for block in blocks for finding in block.table.setup)
    setup |= dict.fromkeys(next((x.table.joining for x in blocks[1:] if x.table.joining), ()))
    if ages := [x.table.facts["list_age"] for x in blocks if "list_age" in x.table.facts]:
        facts["list_age"] = max(ages, key=lambda fact: fact.value)
    for name in ("temperature", "volume", "particles", "pair_style"):
        stated = [block.table.facts[name].value for block in blocks if name in block.table.facts]
        if len(set(stated)) > 1:
            text = f"the joined runs differ in their {name}; pick those of one state with --block"
            setup[doubt("unsteady_state", text)] = None
    has_crashed = blocks[-1].table.has_crashed
    table = replace(first.table, facts=facts, setup=tuple(setup), has_crashed=has_crashed)
    return replace(first, table=table, loaded=first.loaded[:width], rows=rows)
