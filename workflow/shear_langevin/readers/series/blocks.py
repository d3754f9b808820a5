"""Pick and join the blocks of a file: the runs of a log, or the stages of a table."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import Any

import numpy as np

from analysis.checks.findings import doubt

from .columns import Pick
from .table import FileTable, Rows

STATE = ("temperature", "volume", "particles", "pair_style", "force_field")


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


def pick(usable: dict[int, FileBlock], asked: tuple[int | str, ...]) -> list[list[int]]:
    """Choose blocks, and group them into chains of which each is one unbroken run."""

    def describe(number: int, block: FileBlock) -> str:
        span = ""
        if block.clock is not None:
            span = ", {} {:.10g} to {:.10g}".format(
                block.clock_name, *block.rows.values[[0, -1], 0]
            )
        facts = block.table.facts
        rates = [x for name, x in facts.items() if name.endswith("_rate") and x.value]
        span += "".join(f", {x} {facts[x].amount}" for x in differing if x in facts)
        return f"\n  block {number}: {block}{span}" + "".join(f", rate {x.amount}" for x in rates)

    numbers = _ranges(asked, list(usable))
    if (not numbers and len(usable) == 1) or (numbers and set(numbers) <= set(usable)):
        return _chains(usable, numbers or list(usable))
    if not numbers and (chains := _production(usable)):
        return chains
    differing = [x for x in _unlike([x.table for x in usable.values()]) if x in STATE[:3]]
    listing = "".join(describe(*item) for item in list(usable.items())[:40])
    if numbers:
        raise ValueError(
            f"block {min(set(numbers) - set(usable))} is not one with the stress:{listing}"
        )
    raise ValueError(
        f"{len(usable)} blocks hold the stress, and they may be different states. Pick one with "
        "--block N, or several with --block all or a range such as --block "
        f"{min(usable)}-{max(usable)}:{listing}"
    )


def rates_of(table: FileTable) -> tuple:
    """Tell the shear of one run from another's. One that the script does not state is its own."""
    rates = {name: x for name, x in table.facts.items() if name.endswith("_rate")}
    if table.stage and any(x.origin == "assumed" for x in rates.values()):
        return (table.stage.number,)
    return tuple((name, x.value) for name, x in rates.items() if x.value)


def _conditions(block: FileBlock) -> list[object]:
    table = block.table
    stress = [replace(table.meanings[k], definition="") for k in block.pick.columns]
    stage = table.stage and (table.stage.start, table.origin or table.stage.stride)
    clock = block.clock_name, table.time_step
    return [clock, table.facts.get("units"), stress, rates_of(table), stage, table.correlate]


def _chains(usable: dict[int, FileBlock], numbers: list[int]) -> list[list[int]]:
    chains = [numbers[:1]]
    for (_, earlier), (number, later) in pairwise((k, usable[k]) for k in numbers):
        goes_on = _conditions(earlier) == _conditions(later)
        if goes_on and later.clock is not None:
            start, before = later.rows.values[0, 0], earlier.rows.values[0, 0]
            goes_on = start > before or (start == before and len(earlier.rows) == 1)
        if goes_on and later.rows.lines[0] > earlier.rows.lines[-1]:
            chains[-1].append(number)
        else:
            chains.append([number])
    return chains


def _production(usable: dict[int, FileBlock]) -> list[list[int]]:
    """Find the runs of a log that were meant to be measured, unless they are of several states."""

    def rows(numbers: list[int]) -> int:
        return sum(len(usable[k].rows) for k in numbers)

    def longest(groups: list[list[int]]) -> list[list[int]]:
        return [x for x in groups if 2 * rows(x) >= max(map(rows, groups))]

    def are_unlike(groups: list[list[int]]) -> bool:
        return bool(_unlike([usable[x[0]].table for x in groups]))

    stages: dict[tuple, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, block in usable.items():
        if not (stage := block.table.stage):
            return []
        stages[rates_of(block.table), stage.start][stage.number].append(number)
    by_rate: dict[tuple, list[list[int]]] = defaultdict(list)
    for (rate, _), own in stages.items():
        groups = []
        for first, *others in own.values():
            # The first run after a change is an equilibration, if a sizeable one follows.
            settles = getattr(usable[first].table.stage, "is_first", False)
            groups.append([first] * (not settles or 4 * rows(others) < rows([first])) + others)
        if are_unlike(groups := longest(groups)):
            return []
        by_rate[rate] += _chains(usable, groups[-1])
    found = {rate: longest(chains) for rate, chains in by_rate.items()}
    if len(found) > 1 and (rest := found.pop((), None)):
        # A run at rest before a shear only melts the start, unless it is as long and has its own.
        shortest = min(rows(x) for chains in found.values() for x in chains)
        found[()] = [x for x in rest if rows(x) >= shortest and x[0] > 1]
    return [] if any(map(are_unlike, found.values())) else sorted(chain(*found.values()))


def _unlike(tables: list[FileTable]) -> list[str]:
    stated = {name: {x.facts[name].value for x in tables if name in x.facts} for name in STATE}
    return [name for name, values in stated.items() if len(values) > 1]


def merged(tables: list[FileTable]) -> FileTable:
    """Return the first of runs that follow each other, with what holds for them all."""
    facts = {
        name: fact
        for name, fact in tables[0].facts.items()
        if all(table.facts.get(name) == fact for table in tables)
    }
    setup = dict.fromkeys(finding for table in tables for finding in table.setup)
    setup |= dict.fromkeys(next((x.joining for x in tables[1:] if x.joining), ()))
    if ages := [x.facts["list_age"] for x in tables if "list_age" in x.facts]:
        facts["list_age"] = max(ages, key=lambda fact: fact.value)
    for name in _unlike(tables) + ["shear"] * (len({rates_of(x) for x in tables}) > 1):
        text = f"the joined runs differ in their {name}; pick those of one state with --block"
        setup[doubt("unsteady_state", text)] = None
    own: dict[str, Any] = {"facts": facts, "setup": tuple(setup)}
    thermo = [x for table in tables for x in table.thermo]
    return replace(tables[0], **own, has_crashed=tables[-1].has_crashed, thermo=thermo)


def join(blocks: list[FileBlock]) -> FileBlock:
    if len(blocks) == 1:
        return blocks[0]
    # Beside the clock and the stress, keep the columns that every block has.
    needed = len((first := blocks[0]).pick.columns) + (first.clock is not None)
    others = [[block.table.names[k] for k in block.loaded[needed:]] for block in blocks]
    width = len(first.loaded) if all(x == others[0] for x in others) else needed
    rows = Rows(
        np.concatenate([block.rows.values[:, :width] for block in blocks]),
        np.concatenate([block.rows.lines for block in blocks]),
        passed_over={n: text for block in blocks for n, text in block.rows.passed_over.items()},
    )
    table = merged([x.table for x in blocks])
    return replace(first, table=table, loaded=first.loaded[:width], rows=rows)
