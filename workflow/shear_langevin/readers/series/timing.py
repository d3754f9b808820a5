"""Check that rows are evenly spaced in time. Here the clock is column 0 of the rows."""

import math
import re
from dataclasses import replace

import numpy as np

from ...model import units
from ...storage.remarks import note
from ..facts.fact import Fact
from .table import Rows

_PIECE = 2**18


def usual_gap(clock: np.ndarray) -> float:
    """The median, of a sample if the clock is long."""
    stride = 1 + len(clock) // _PIECE
    return float(np.median(clock[1::stride] - clock[:-1:stride]))


def stage_starts(rows: Rows) -> list[int]:
    """Where the clock goes back to its start, as it does in a new stage of a run."""
    clock = rows.values[:, 0]
    back = (clock[1:] < clock[:-1]) & (clock[1:] <= clock[:1])
    return (np.flatnonzero(back) + 1).tolist() if np.isfinite(clock).all() else []


def drop_repeats(rows: Rows, place: str, joins: int = 0) -> Rows:
    """A restart writes some steps again. The later rows are the ones that the run goes on from."""
    clock = rows.values[:, 0]
    restarts = np.flatnonzero(clock[1:] <= clock[:-1]) + 1
    # Many repeats are times printed with too few digits, which `even_interval` reports.
    if not 0 < len(restarts) <= joins + max(2, len(rows) // 20):
        return rows
    kept = np.append(clock[:-1] < np.minimum.accumulate(clock[::-1])[::-1][1:], True)
    for restart in restarts:
        earlier = clock[:restart]
        if earlier[-1] != clock[restart] and not np.any(
            np.abs(earlier[::-1][: 2**20] - clock[restart]) <= 1e-9 * abs(clock[restart])
        ):
            return rows  # it goes back to a time never seen, so it is no restart
    note(
        "repeated_steps",
        f"the time or step {clock[restarts[0]]:.10g} is repeated at {place} "
        f"{rows.lines[restarts[0]]}, as after a restart; dropped {np.sum(~kept)} earlier row(s)",
    )
    return rows[kept]


def drop_ragged_ends(rows: Rows, place: str, seams: list[int]) -> Rows:
    """LAMMPS and GROMACS write a run's first and last step even if they lie off the stride.

    `seams` are the lines at which joined runs start.
    """
    clock = rows.values[:, 0]
    if len(clock) < 5 or not (stride := usual_gap(clock)) > 0:
        return rows
    inner = np.searchsorted(rows.lines, seams).clip(1, len(clock) - 2)
    off = [int(k) for k in np.unique(inner) if clock[k + 1] - clock[k - 1] < 1.001 * stride]
    for end, gap in ((0, clock[1] - clock[0]), (len(clock) - 1, clock[-1] - clock[-2])):
        if 0 < gap < 0.999 * stride:
            off.append(end)
    if not off:
        return rows
    lines = " and ".join(map(str, sorted(rows.lines[off])[:3])) + " and more" * (len(off) > 3)
    note("off_stride", f"dropped {place} {lines}, off the stride at a run's end")
    return rows[~np.isin(np.arange(len(clock)), off)]


def unround(times: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Times that follow the steps but for their sixth digit, made exact; others as they are."""
    if (
        len(times) < 3
        or not np.isfinite(times + steps).all()
        or min(map(np.ptp, (steps, times))) == 0
    ):
        return times
    digit = 10.0 ** (math.floor(math.log10(np.abs(times).max())) - 5)
    shifts = steps - steps.mean()
    slope = shifts @ times / (shifts @ shifts)
    # The roundest time step that the digits allow.
    for rounded in (float(f"{slope:.{digits}e}") for digits in range(12)):
        if rounded > 0 and np.ptp(misses := times - rounded * steps) <= 1.001 * digit:
            is_coarse = digit > 0.1 * rounded * usual_gap(steps)
            return rounded * steps + misses[0] if is_coarse else times
    return times


def even_interval(rows: Rows, place: str, *, is_count: bool) -> float:
    """The spacing of the clock, allowing only for the digits with which it was printed."""
    clock = rows.values[:, 0]
    if len(clock) < 2:
        return 1.0  # too short for anything, as `Series` will say
    usual = usual_gap(clock)
    slack = 1e-6 * abs(usual) if is_count else _rounding(clock, usual)
    interval = float(clock[-1] - clock[0]) / (len(clock) - 1)
    # In pieces, since a long clock's temporary copies would double the memory.
    starts = range(0, len(clock) - 1, _PIECE)
    gaps = (np.diff(clock[k : k + _PIECE + 1]) for k in starts)
    uneven = np.concatenate([~(np.abs(x - usual) <= slack) | (x <= 0) for x in gaps])
    if not uneven.any():  # small differences must not add up either
        parts = ((k + 1, clock[k + 1 : k + _PIECE + 1] - clock[0]) for k in starts)
        uneven = np.concatenate(
            [np.abs(x - interval * (k + np.arange(len(x)))) > slack for k, x in parts]
        )
    if uneven.any():
        at = int(uneven.argmax())
        for line, text in rows.passed_over.items():
            is_in_gap = (
                rows.lines[at] < line < rows.lines[at + 1] and clock[at + 1] - clock[at] > usual
            )
            if is_in_gap and re.match(r"\s*[-+.]?\d|.*\d\s+[-+]?\d\S*\s*$", text):
                raise ValueError(
                    f"line {line} has text inside a row, which is lost: {text.strip()[:80]!r}. "
                    "Mend the line, or pick a stretch without it with --skip and --stop"
                )
        raise ValueError(
            f"uneven {'steps' if is_count else 'times'} at {place} {rows.lines[at + 1]}: "
            f"{clock[at + 1]:.10g} follows {clock[at]:.10g}, where the usual interval is "
            f"{usual:.6g}. Gaps are never filled in; pick an even stretch with --skip and --stop"
        )
    return float(f"{interval:.12g}")


def _rounding(clock: np.ndarray, interval: float) -> float:
    """How far rounding can move a gap: the last decimal printed, or the sixth digit."""
    if not 0 < interval < math.inf:
        return 0.0
    digit = 10.0 ** math.floor(math.log10(0.4 * interval))
    sample = clock[:_PIECE]
    while digit > 1e-4 * interval and np.abs(sample / digit - np.rint(sample / digit)).max() > 1e-3:
        digit /= 10
    sixth = 10.0 ** (math.floor(math.log10(max(clock.max(), -clock.min()))) - 5)
    return min(1.01 * max(digit, sixth), 0.45 * interval)


def resolve_dt(stated: Fact | None, given: float | None) -> dict[str, Fact]:
    """The time between rows, under "dt" if it is known at all."""
    if given is None or (stated and math.isclose(stated.value, given, rel_tol=1e-4)):
        confirmed = stated and given and replace(stated, findings=())
        return {"dt": confirmed or stated} if stated else {}
    if stated and stated.unit and units.kind_of(stated.unit) == "time":
        # The same time may be given in the unit of a system.
        seconds = stated.value * units.in_si(stated.unit, "time")
        for _, unit, _ in units.PHYSICAL.values():
            if math.isclose(seconds, given * units.in_si(unit, "time"), rel_tol=1e-4):
                return {"dt": stated}
    fact = Fact(given, "user", "--dt")
    if stated and not stated.doubt:
        text = f"--dt {given:g} overrides the file's {stated.amount} between rows"
        note("overridden", text)
        fact = fact.doubted("overridden", text)
    return {"dt": fact}


def add_stride(facts: dict[str, Fact], steps: float | None, interval: str) -> None:
    """Beside --dt, show the MD step that it implies, since the one is often given for the other."""
    if not steps or not 0 < steps < math.inf:
        return
    facts["stride"] = Fact(steps, "file", f"MD steps to a {interval}")
    if (dt := facts.get("dt")) and dt.origin == "user" and steps != 1:
        implied = f"{steps:g} steps to a {interval}, so an MD step of {dt.value / steps:.4g}"
        facts["dt"] = replace(dt, detail=f"--dt; the file has {implied}")


def describe_dt(facts: dict[str, Fact]) -> str:
    if not (dt := facts.get("dt")):
        return "time between rows not stated"
    source = "the file"
    if dt.origin == "user":
        source = dt.detail if dt.detail.startswith("--dt") else "--dt"
    return f"{dt.amount} between rows (from {source})"
