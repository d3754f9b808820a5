"""The shear rate that a column of the box's tilt shows, which outranks a script or an option."""

import math
from dataclasses import replace

import numpy as np

from analysis.checks.findings import doubt

from ..facts.fact import Fact

_FLIP = 0.2  # a larger jump of the strain from one row to the next is a flip of the box
_ROUNDING, _UNSTEADY = 1e-4, 0.02  # of the strain, and of its whole change
_CLOSE_ROWS = 0.05  # of strain. If rows seem so close, they are hardly whole flips further apart
_CORRELATED = 0.2  # nor are they if the stress keeps this much of its value from row to row
ALIASED = doubt(
    "unsound_setup",
    "the rows lie so far apart that the box may have flipped unseen between them, so the tilt does "
    "not fix the rate; give it with --shear-rate",
)


def unknown_rate(why: str, unit: str | None = None) -> Fact:
    """The fluid is not at rest, so no result may take it to be."""
    return Fact(0.0, "assumed", why, unit).doubted("unknown_rate", why)


def is_unknown(rate: Fact) -> bool:
    return any(finding.name == "unknown_rate" for finding in rate.findings)


def steady_growth(strains: np.ndarray) -> tuple[float, float, float] | None:
    """The whole change without flips, the usual one in a row, and the most off a straight line."""
    steps = np.diff(strains)
    usual = np.sort(steps)[len(steps) // 2]
    strain = np.append(0, np.cumsum(np.where(np.abs(steps - usual) > _FLIP, usual, steps)))
    total = strain[-1] * (abs(strain[-1]) > _ROUNDING)
    wobble = np.abs(strain - np.linspace(0, total, len(strain))).max()
    return None if wobble > _ROUNDING + _UNSTEADY * abs(total) else (total, usual, wobble)


def rate_of_tilt(
    tilt: np.ndarray,
    width: float | None,
    height: np.ndarray | None,
    dt: Fact | None,
    name: str,
    stress: np.ndarray,
) -> Fact | None:
    """`width` and `height` are the box's edges along the flow and along its gradient."""
    if height is None or dt is None:
        if np.ptp(tilt) <= 0.05 * np.abs(tilt).max():  # a barostat may scale it so far
            return None
        lacks = "the time between rows" if dt is None else "the box's height"
        return unknown_rate(f"{name} shows that the box tilts, but {lacks} is missing")
    if not (steady := steady_growth(tilt / height)):
        return unknown_rate(f"{name} shows that the box tilts, but at no steady rate")
    total, usual, wobble = steady
    rate = float(f"{total / (len(tilt) - 1) / dt.value:.5g}")
    period = (width / height.mean() if width else 1) / dt.value
    found = Fact(rate, "file", f"the tilt {name}", dt.unit and f"per {dt.unit}", period=period)
    if abs(usual) > _CLOSE_ROWS and np.diff(stress).var() > 2 * (1 - _CORRELATED) * stress.var():
        found = replace(found, findings=(ALIASED,))
    return replace(found, tolerance=0.005 + 2 * wobble / (abs(total) or 1))


def reconciled(shown: Fact, scripted: Fact | None) -> Fact:
    """The script's rate if the column bears it out, and else the column's."""
    if not scripted or is_unknown(scripted):
        return shown
    if is_unknown(shown):
        return shown if not scripted.value else scripted.doubted("unsound_setup", shown.detail)
    if math.isclose(shown.nearest(scripted.value), scripted.value, rel_tol=shown.tolerance):
        return scripted
    text = f"{shown.detail} shows the rate {shown.amount}, but the script sets {scripted.amount}"
    return shown.doubted("unsound_setup", text)
