"""The rungs of a ladder of weak shear rates, and the viscosity at rest to which they lead."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis import Estimate

from .style import BLUE, RED, drawing, key_above


def plot_ladder(
    ladder: dict[str, Any],
    at_rest: Estimate,
    is_trusted: bool,
    units: dict[str, str],
    path: Path | None,
) -> Figure:
    rungs = zip(ladder["rates"], ladder["viscosities"], strict=True)
    rates, values, errors = np.transpose([(x, y.value, y.error) for x, y in rungs if y])
    grid = np.linspace(0, 1.1 * rates.max(), 200)
    curve = at_rest.value * (1 + (ladder["time"] * grid) ** 2) ** (-ladder["exponent"] / 2)
    with drawing(4.2, 3.0, path) as figure:
        axes = figure.subplots()
        axes.plot(grid, curve, "--", color="black", lw=0.7, label="extrapolation")
        axes.errorbar(rates, values, errors, fmt="o", color="black", label="steady shear")
        style: dict[str, Any] = {"fmt": "s", "color": BLUE, "label": "at rest"}
        if not is_trusted:
            style = {"fmt": "x", "color": RED, "label": "at rest, not trusted"}
        axes.errorbar(0, at_rest.value, at_rest.error, **style)
        rate, viscosity = (f" ({units[x]})" if units else "" for x in ("shear_rate", "viscosity"))
        axes.set(xlabel=rf"shear rate $\gamma${rate}", ylabel=rf"viscosity $\eta${viscosity}")
        axes.ticklabel_format(axis="y", useOffset=False)
        key_above(figure)
    return figure
