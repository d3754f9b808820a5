"""Check that rows are evenly spaced in time. Here the clock is column 0 of the rows."""

import math
import warnings

import numpy as np

from .table import Rows


def stage_starts(rows: Rows) -> list[int]:
    """Where the clock goes back to its start, as it does in a new stage of a run."""
    clock = rows.values[:, 0]
    back = (clock[1:] < clock[:-1]) & (clock[1:] <= clock[:1])
    return (np.flatnonzero(back) + 1).tolist() if np.isfinite(clock).all() else []


def drop_repeats(rows: Rows, place: str) -> Rows:
    """A restart writes some steps again. The later rows are the ones that the run goes on from."""
    clock = rows.values[:, 0]
    restarts = np.flatnonzero(clock[1:] <= clock[:-1]) + 1
    # Many repeats are times printed with too few digits, which `even_interval` reports.
    if not 0 < len(restarts) <= max(2, len(rows) // 20):
        return rows
    kept = np.append(clock[:-1] < np.minimum.accumulate(clock[::-1])[::-1][1:], True)
    for restart in restarts:
        earlier = clock[:restart]
        if not np.any(
            np.abs(earlier[::-1][: 2**20] - clock[restart]) <= 1e-9 * abs(clock[restart])
        ):
            return rows  # it goes back to a time never seen, so it is no restart
    warnings.warn(
        f"the time or step {clock[restarts[0]]:.10g} is repeated at {place} "
        f"{rows.lines[restarts[0]]}, as after a restart; dropped {np.sum(~kept)} earlier row(s)",
        stacklevel=2,
    )
    return rows[kept]


def drop_ragged_ends(rows: Rows) -> Rows:
    """LAMMPS prints a run's first and last step even if they lie off the thermo stride."""
    gaps = np.diff(rows.values[:, 0])
    if len(gaps) < 4:
        return rows
    early, late = (bool(0 < gap < 0.999 * np.median(gaps)) for gap in (gaps[0], gaps[-1]))
    if early or late:
        lines = " and ".join(str(rows.lines[k]) for k, off in ((0, early), (-1, late)) if off)
        warnings.warn(f"dropped line {lines}, off the stride at a run's end", stacklevel=2)
    return rows[int(early) : len(rows) - int(late)]


def even_interval(rows: Rows, place: str, *, is_count: bool) -> float:
    """The spacing of the clock, allowing only for the digits with which it was printed."""
    clock = rows.values[:, 0]
    if len(clock) < 2:
        return 1.0  # too short for anything, as `Series` will say
    gaps = np.diff(clock)
    usual = float(np.median(gaps))
    slack = 1e-6 * abs(usual) if is_count else _rounding(clock, usual)
    interval = float(clock[-1] - clock[0]) / len(gaps)
    uneven = ~(np.abs(gaps - usual) <= slack) | (gaps <= 0)
    if not uneven.any():  # small differences must not add up either
        uneven = np.abs(clock[1:] - clock[0] - interval * np.arange(1, len(clock))) > slack
    if uneven.any():
        at = int(uneven.argmax())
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
    while digit > 1e-4 * interval and np.abs(clock / digit - np.rint(clock / digit)).max() > 1e-3:
        digit /= 10
    sixth = 10.0 ** (math.floor(math.log10(np.abs(clock).max())) - 5)
    return min(1.01 * max(digit, sixth), 0.45 * interval)


def settle_dt(stated: float | None, given: float | None) -> tuple[float | None, str]:
    """The time between rows, and words for where it comes from."""
    if stated is not None and (given is None or math.isclose(stated, given, rel_tol=1e-4)):
        return stated, f"{stated:.6g} between rows (from the file)"
    if given is None:
        return None, "time between rows not stated"
    if stated is not None:
        warnings.warn(f"--dt {given:g} overrides the file's {stated:g} between rows", stacklevel=2)
    return given, f"{given:.6g} between rows (from --dt)"
