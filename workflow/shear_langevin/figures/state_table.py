"""The results of a table of states, against whatever varies among them."""

import re
import textwrap
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.checks.thresholds import SIGNIFICANT

from ..readers.setup.state_columns import role_of
from . import PAGE
from .flow_curve import plot_words
from .style import PALETTE, RED, drawing, key_above, scale_to

_COLOURS = [x for x in PALETTE if x != RED] + ["#882255"]  # red marks what is not trusted
_MARKS = "osD^v<>"
_MOST_CURVES, _MOST_NAMES = len(PALETTE), 24
_FIRST = ("shear_rate", "frequency", "strain_amplitude", "pressure", "density", "temperature")
_SLOWING = 3  # by which cooling must raise the viscosity for an Arrhenius plot


def _plain(text: object, longest: int = 40) -> str:
    plain = str(text).removeprefix("given_")
    plain = plain if len(plain) <= longest else plain[: longest - 1] + "…"
    plain = plain.replace("$", r"\$").lstrip("_")  # a key hides a label that starts so
    return re.sub("[₀-₉]", lambda x: f"$_{unicodedata.digit(x[0])}$", plain)  # the font has none


def _role(name: str) -> str:
    own = name.removeprefix("given_")
    return role.option if own not in _FIRST and (role := role_of(own)) else own


def _varying(table: Any, given: list[str]) -> tuple[list[str], list[str]]:
    """Split the columns that vary into numbers, with the best for the x axis first, and texts."""
    varying = [x for x in given if table[x].nunique() > 1]
    numbers = [x for x in varying if pd.api.types.is_numeric_dtype(table[x])]

    def rank(name: str) -> tuple[int, int]:
        role = _role(name)
        return -min(table[name].nunique(), 3), _FIRST.index(role) if role in _FIRST else len(_FIRST)

    return sorted(numbers, key=rank), [x for x in varying if x not in numbers]


def _is_arrhenius(table: Any, across: str, value: str) -> bool:
    sound = table[table.trusted].dropna(subset=value)
    if _role(across) != "temperature" or value != "viscosity" or sound[across].nunique() < 3:
        return False
    means = sound.groupby(across)[value].median()
    return bool(means.iloc[0] > _SLOWING * means.iloc[-1] > 0)


def plot_states(
    table: Any, given: list[str], values: list[str], labels: dict[str, str], path: Path | None
) -> Figure:
    """Draw a panel for each of the columns `values`, against those of the `given` that vary."""
    if table[values[0]].isna().all():
        return plot_words(["no state has a result", table.doubts.iloc[0]], path)
    table = table.assign(row=range(1, len(table) + 1), trusted=table.trusted.astype(bool))
    # What is lost in its noise, such as a crystal's viscosity, would only flatten the rest.
    for x in values:
        is_lost = ~table.trusted & (SIGNIFICANT * table[f"{x}_error"] > table[x].abs())
        table[x] = table[x].mask(is_lost & (not is_lost.all()))
    numbers, texts = _varying(table, given)
    labels = {name: _plain(x) for name, x in labels.items()}
    across, others = (numbers[0], numbers[1:] + texts) if numbers else ("row", [])
    table, label = table.assign(_x=table[across]), labels.get(across, across).replace("_", " ")
    if is_arrhenius := _is_arrhenius(table, across, values[0]):
        table["_x"], label = 1 / table[across], f"1 / {label}".replace("(K)", "(1/K)")
    # Rows are joined only if they differ in nothing else. A column that follows from those before
    # it adds nothing, and one that differs in every row would give each its own curve.
    keys: list[str] = []

    def is_free(name: str) -> bool:
        return not keys or table.groupby(keys, dropna=False)[name].nunique().max() > 1

    for name in sorted(others, key=lambda x: (table[x].nunique(), x in numbers)):
        if is_free(name):
            count = table.groupby([*keys, name], dropna=False).ngroups
            keys += [name] * (count <= _MOST_CURVES and count < max(len(table), 5))
    loose = [x for x in others if x not in keys and x in numbers and is_free(x)]
    is_named = across == "row" and len(table) <= _MOST_NAMES
    with drawing(4.8 if len(values) == 1 else PAGE, 3.5, path) as figure:
        panels = figure.subplots(1, len(values), squeeze=False)[0]
        for value, axes in zip(values, panels, strict=True):
            shown = table.dropna(subset=[value, "_x"])
            if loose and len(table) > 2 * _MOST_CURVES:
                sound = shown[shown.trusted]
                dots = axes.scatter(sound._x, sound[value], c=sound[loose[0]], s=8, linewidths=0)
                figure.colorbar(dots, ax=axes, label=labels[loose[0]])
            else:
                _curves(axes, table, value, keys, labels, is_joined=across != "row" and not loose)
            if len(doubted := shown[~shown.trusted]):
                is_few = len(doubted) <= _MOST_NAMES
                errors = doubted[f"{value}_error"].fillna(0) if is_few else None
                look: dict[str, Any] = {"fmt": "x", "lw": 0.5, "label": "not trusted"}
                look |= {"ms": 5} if is_few else {"ms": 2.5, "mew": 0.4}
                axes.errorbar(doubted._x, doubted[value], errors, color=RED, **look)
            if len(missing := table[table[value].isna()].dropna(subset="_x")):
                edge = {"transform": axes.get_xaxis_transform(), "label": "no result"}
                edge["clip_on"] = False
                axes.plot(missing._x, np.zeros(len(missing)), "|", ms=9, color=RED, **edge)
            axes.set(xlabel=label, ylabel=labels[value])
            scale_to(axes, "y", shown[value], _SLOWING if is_arrhenius else 5)
            if is_named:
                names = table[texts].astype(str).agg(", ".join, axis=1) if texts else table.row
                slant = {"rotation": 45, "ha": "right"} if texts and len(table) > 3 else {}
                axes.set_xticks(table.row, [_plain(x, 22) for x in names], **slant)
                axes.set(xlim=(0.5, len(table) + 0.5), xlabel="" if texts else "row")
            else:
                scale_to(axes, "x", table._x.dropna(), 30)
        key_above(figure)
    return figure


def _curves(
    axes: Any, table: Any, value: str, keys: list[str], labels: dict[str, str], *, is_joined: bool
) -> None:
    table = (
        table[table.groupby(keys, dropna=False)[value].transform("count") > 0] if keys else table
    )
    groups = table.groupby(keys, dropna=False) if keys else [((), table)]
    for (key, rows), colour, mark in zip(groups, _COLOURS, _MARKS, strict=False):
        parts = (
            _plain(x, 24) if isinstance(x, str) else f"{labels[name]} = {x:.4g}"
            for name, x in zip(keys, key, strict=True)
        )
        rows = rows.sort_values("_x")
        # A line ends at a point that is not trusted, which may be another phase.
        sound = rows[value].where(rows.trusted), rows[f"{value}_error"].fillna(0)
        line = "-" if is_joined and rows._x.is_unique else ""
        label = textwrap.fill(", ".join(parts), 50)
        axes.errorbar(rows._x, *sound, fmt=mark + line, lw=0.7, color=colour, label=label)
