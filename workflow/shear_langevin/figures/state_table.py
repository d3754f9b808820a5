"""The viscosities of a table of states, against whatever varies among them."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..readers.setup.state_columns import role_of
from . import PAGE
from .style import RED, drawing

_MOST_CURVES = 8
_FIRST = ("pressure", "density", "temperature", "frequency")  # for the x axis
_WIDE = 30  # the ratio of values from which their axis is logarithmic


def _plain(text: object) -> str:
    plain = str(text).removeprefix("given_").replace("$", r"\$")[:60]
    return re.sub("[₀-₉]", lambda x: f"$_{unicodedata.digit(x[0])}$", plain)  # the font has none


def plot_states(
    table: Any, given: list[str], values: list[str], labels: dict[str, str], path: Path | None
) -> Figure:
    """Draw a panel for each of the columns `values`, against those of the `given` that vary."""
    table = table.assign(row=range(1, len(table) + 1)).dropna(subset=values)
    numbers = table[given].apply(pd.to_numeric, errors="coerce")
    varying = [x for x in numbers if numbers[x].nunique() > 1 and numbers[x].notna().all()]
    table = table.assign(**{x: numbers[x] for x in varying})
    across, *others = sorted(varying, key=_rank) or ["row"]
    others = [x for x in others if table.groupby(across)[x].nunique().max() > 1 or len(others) == 1]
    labels = {name: _plain(x) for name, x in labels.items()} | {"row": "row"}
    with drawing(4.8 if len(values) == 1 else PAGE, 3.4, path) as figure:
        for value, axes in zip(
            values, figure.subplots(1, len(values), squeeze=False)[0], strict=True
        ):
            _panel(axes, table, across, others, value, labels)
    return figure


def _rank(name: str) -> int:
    option = role.option if (role := role_of(name.removeprefix("given_"))) else name
    return _FIRST.index(option) if option in _FIRST else len(_FIRST)


def _panel(
    axes: Any, table: Any, across: str, others: list[str], value: str, labels: dict[str, str]
) -> None:
    # A label that differs in every row would make each point a curve of its own.
    few = [x for x in others if table[x].nunique() <= min(_MOST_CURVES, len(table) / 2)]
    is_crowded = not few or table.groupby(few).ngroups > _MOST_CURVES
    if len(table) > 2 * _MOST_CURVES and others and is_crowded:
        dots = axes.scatter(table[across], table[value], c=table[others[0]], s=8)
        axes.figure.colorbar(dots, label=labels[others[0]])
    else:
        ordered = table.sort_values(across)
        for key, rows in ordered.groupby(few) if few else [((), ordered)]:
            label = ", ".join(f"{labels[name]} = {x:g}" for name, x in zip(few, key, strict=True))
            errors = rows[f"{value}_error"].fillna(0)
            axes.errorbar(rows[across], rows[value], errors, fmt="o-", lw=0.7, label=label)
    if len(doubted := table[~table.trusted.astype(bool)]):
        axes.plot(doubted[across], doubted[value], "x", color=RED, ms=7, label="not trusted")
    for name, scale in ((across, axes.set_xscale), (value, axes.set_yscale)):
        if len(table) and 0 < _WIDE * table[name].min() < table[name].max():
            scale("log")
    axes.set(xlabel=labels[across].replace("_", " "), ylabel=labels[value])
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
