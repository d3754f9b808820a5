"""The viscosities of a table of states, against whatever varies among them."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from .style import RED, drawing

_MOST_CURVES = 8
_FIRST = ("pressure", "density", "temperature")  # what physicists put on the x axis
_WIDE = 30  # the ratio of values from which their axis is logarithmic


def _plain(text: object) -> str:
    return str(text).removeprefix("given_").replace("$", r"\$")[:60]


def plot_states(
    table: Any, given: list[str], rate: str, value: str, error: str, path: Path | None
) -> Figure:
    """`given` names the columns of the states, and the next three those of the results."""
    table = table.assign(row=range(1, len(table) + 1)).dropna(subset=[value])
    numbers = table[[*given, rate]].apply(pd.to_numeric, errors="coerce")
    varying = [x for x in numbers if numbers[x].nunique() > 1 and numbers[x].notna().all()]
    table = table.assign(**{x: numbers[x] for x in varying})

    def rank(name: str) -> int:
        return next((k for k, x in enumerate(_FIRST) if x in name.lower()), len(_FIRST))

    across, *others = sorted(varying, key=rank) or ["row"]
    # A label that differs in every row would make each point a curve of its own.
    few = [x for x in others if table[x].nunique() <= min(_MOST_CURVES, len(table) / 2)]
    with drawing(4.8, 3.4, path) as figure:
        axes = figure.subplots()
        if (
            len(table) > 2 * _MOST_CURVES
            and others
            and (not few or table.groupby(few).ngroups > _MOST_CURVES)
        ):
            dots = axes.scatter(table[across], table[value], c=table[others[0]], s=8)
            figure.colorbar(dots, label=_plain(others[0]))
        else:
            for key, rows in (
                table.sort_values(across).groupby(few) if few else [((), table.sort_values(across))]
            ):
                label = ", ".join(
                    f"{_plain(name)} = {x:g}" for name, x in zip(few, key, strict=True)
                )
                axes.errorbar(
                    rows[across], rows[value], rows[error].fillna(0), fmt="o-", lw=0.7, label=label
                )
        if len(doubted := table[~table.trusted.astype(bool)]):
            axes.plot(doubted[across], doubted[value], "x", color=RED, ms=7, label="not trusted")
        for name, scale in ((across, axes.set_xscale), (value, axes.set_yscale)):
            if len(table) and 0 < _WIDE * table[name].min() < table[name].max():
                scale("log")
        axes.set(xlabel=_plain(across).replace("_", " "), ylabel=value)
        if axes.get_legend_handles_labels()[0]:
            axes.legend()
    return figure
