"""Oscillatory shear: one run's Lissajous curves, and a sweep of amplitudes and frequencies."""

import math
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.checks.thresholds import SIGNIFICANT
from analysis.driven.harmonics import Harmonics

from . import PAGE
from .flow_curve import plot_words
from .style import BLUE, GREY, PALETTE, RED, band, drawing, log_axis, zero_line

_MARKS = {"storage": ("$G$′", "o", "-", "x"), "loss": ("$G$″", "s", "--", "+")}
_SYMBOLS = {"strain_amplitude": r"\gamma_0", "frequency": r"\omega"}
_MARGIN = 1.6  # the factor by which an axis reaches beyond the points


def plot_lissajous(found: Harmonics, is_trusted: bool, path: Path | None) -> Figure:
    """The stress against the strain, and against its rate. A linear response gives ellipses."""
    amplitude, frequency = found.oscillation.amplitude, found.oscillation.frequency
    phases = np.linspace(0, 2 * math.pi, 400)
    strain, rate = amplitude * np.sin(phases), amplitude * frequency * np.cos(phases)
    first = found.storage.value[0] * strain + found.loss.value[0] * rate / frequency + found.offset
    with drawing(PAGE, 3.2, path) as figure:
        panels: Any = figure.subplots(1, 2, sharey=True)
        for axes, curve, points, label in zip(
            panels,
            (strain, rate),
            (found.strain, found.rate),
            ("strain", r"shear rate $\gamma$"),
            strict=True,
        ):
            zero_line(axes)
            axes.plot(curve, first, "--", color=RED, linewidth=0.8, label="first harmonic")
            axes.plot(curve, found.fitted_stress(phases), color=BLUE, label="all harmonics")
            values = found.stress.value, found.stress.error
            axes.errorbar(
                points, *values, fmt="o", color="black", ms=2, lw=0.6, label="mean at each phase"
            )
            axes.set_xlabel(label)
        panels[0].set_ylabel(r"stress $-P_{yx}$")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
        verdict = "trusted" if is_trusted else "not trusted"
        figure.suptitle(rf"$\gamma_0$ = {amplitude:g}, $\omega$ = {frequency:g}, {verdict}")
    return figure


def plot_sweep(
    table: Any, linear: dict[str, Any] | None, path: Path | None, units: dict[str, str]
) -> Figure:
    """Draw a result's frame against what varies, beside the `linear` curves at rest if any."""
    if (
        not (table.loss > table.loss_error).any()
        and not (table.storage > table.storage_error).any()
    ):
        return plot_words(["no point has a modulus yet", table.doubts.iloc[0]], path)
    has_amplitudes = table.strain_amplitude.nunique() > 1
    names = ["strain_amplitude"] * has_amplitudes
    names += ["frequency"] * (table.frequency.nunique() > 1 or not has_amplitudes)
    is_seen = table.trusted & (table.third_harmonic > SIGNIFICANT * table.third_harmonic_error)
    count = len(names) + bool(has_amplitudes and is_seen.any())
    with drawing(PAGE if count > 1 else 4.4, 3.5, path) as figure:
        panels = figure.subplots(1, count, squeeze=False)[0]
        for along, axes in zip(names, panels, strict=False):
            groups = _series(axes, table, along, units)
            if along == "strain_amplitude":
                _levels(axes, groups)
            elif linear:
                _curves(axes, linear)
            log_axis(axes, "y")
            axes.set_ylabel("$G$′, $G$″" + (f" ({units['loss']})" if units else ""))
        if count > len(names):
            for colour, (_, own) in zip(cycle(PALETTE), table.groupby("frequency"), strict=False):
                seen = own[is_seen[own.index]]
                values = seen.strain_amplitude, seen.third_harmonic, seen.third_harmonic_error
                panels[-1].errorbar(*values, fmt="o-", color=colour, linewidth=0.6)
            log_axis(panels[-1], "x", *panels[0].get_xlim())
            panels[-1].set(xlabel=panels[0].get_xlabel(), ylim=(0, None))
            panels[-1].set_ylabel("third harmonic over first")
        key = _key(table, bool(linear))
        figure.legend(handles=key, loc="outside lower center", ncols=len(key) if count > 1 else 3)
    return figure


def _series(axes: Any, table: Any, along: str, units: dict[str, str]) -> list[tuple[str, Any]]:
    """Draw the moduli against one column. Return the colour and rows of each value of the other."""
    (by,) = _SYMBOLS.keys() - {along}
    groups = []
    for colour, (value, own) in zip(cycle(PALETTE), table.groupby(by), strict=False):
        groups.append((colour, own))
        axes.plot([], [], color=colour, label=f"{value:.3g}")
        for name, (_, mark, _, unsure) in _MARKS.items():
            # On a logarithmic axis, one that is lost in its noise would only flatten the others.
            for is_trusted, rows in own[own[name] > own[f"{name}_error"]].groupby("trusted"):
                face = colour if name == "storage" else "white"
                values = rows[along], rows[name], rows[f"{name}_error"]
                look = {"fmt": mark} if is_trusted else {"fmt": unsure, "ms": 5.5}
                axes.errorbar(*values, **look, color=colour, mfc=face, lw=0.6)
    log_axis(axes, "x", table[along].min() / _MARGIN, table[along].max() * _MARGIN)
    unit = {x: f" ({units[x]})" if x in units else "" for x in _SYMBOLS}
    axes.set_xlabel(f"{along.replace('_', ' ')} ${_SYMBOLS[along]}${unit[along]}")
    title = f"${_SYMBOLS[by]}${unit[by]}"
    look = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "columnspacing": 1}
    axes.legend(title=title, ncols=2 if unit[by] else 3, fontsize=7.5, handlelength=1, **look)
    return groups


def _levels(axes: Any, groups: list[tuple[str, Any]]) -> None:
    for (colour, own), name in product(groups, _MARKS):
        ends, row = np.array(axes.get_xlim()), own.iloc[0]
        level = np.full(2, row[f"linear_{name}"])
        _linear(axes, ends, level, row[f"linear_{name}_error"], colour, name)


def _curves(axes: Any, linear: dict[str, Any]) -> None:
    (low, high), frequencies = axes.get_xlim(), linear["frequencies"]
    near = (low / _MARGIN < frequencies) & (frequencies < high * _MARGIN)
    for name in _MARKS:
        curve = linear[name][near]
        _linear(axes, frequencies[near], curve.value, curve.error, GREY, name)


def _linear(axes: Any, x: Any, values: Any, errors: Any, colour: str, name: str) -> None:
    band(axes, x, np.where(values > 2 * errors, values, np.nan), errors, colour)
    axes.lines[-1].set(linestyle=_MARKS[name][2], linewidth=0.7)


def _key(table: Any, has_linear: bool) -> list[Line2D]:
    lines = []
    for name, (label, mark, dashes, unsure) in _MARKS.items():
        face = "black" if name == "storage" else "white"
        look: dict[str, Any] = {"ls": "", "color": "black", "mfc": face}
        lines.append(Line2D([], [], marker=mark, label=label, **look))
        if has_linear:
            lines.append(Line2D([], [], ls=dashes, color=GREY, label=f"linear {label}"))
        if not table.trusted.all():
            lines.append(
                Line2D([], [], marker=unsure, ms=5.5, label=f"{label}, not trusted", **look)
            )
    return lines
