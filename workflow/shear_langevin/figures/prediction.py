"""The stress that a law predicts under a history of the shear rate."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .diagnostics import in_unit
from .style import BLUE, GREY, band, drawing, zero_line

_MOST_POINTS = 4000


def plot_prediction(
    table: Any,
    reference: Any,
    is_trusted: bool,
    units: tuple[str | None, str | None],
    path: Path | None,
) -> Figure:
    shown = table.iloc[:: -(-len(table) // _MOST_POINTS)]
    with drawing(5.2, 3.6, path) as figure:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        top.plot(shown.time, -shown.P_yx, color=GREY, linewidth=0.4, label="one Langevin run")
        label = "mean and deviation" + ", not trusted" * (not is_trusted)
        band(top, shown.time, -shown["mean"], shown.deviation, BLUE, label)
        top.lines[-1].set_zorder(4)
        if reference:
            values = reference.times, -reference.stress.value, reference.stress.error
            top.errorbar(*values, fmt="o", color="black", ms=1.8, lw=0.5, capsize=0, label="MD")
        bottom.plot(shown.time, shown.shear_rate, color="black")
        for axes in (top, bottom):
            zero_line(axes)
        top.set_ylabel(r"stress $-P_{yx}$" + in_unit(units[0]))
        bottom.set(xlabel="time $t$" + in_unit(units[1]), xlim=(0, shown.time.max()))
        bottom.set_ylabel(r"rate $\gamma$")
        figure.legend(loc="outside upper center", ncols=3)
    return figure
