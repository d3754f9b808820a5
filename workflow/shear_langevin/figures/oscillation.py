"""Oscillatory shear: one run's Lissajous curves, and a sweep of amplitudes and frequencies."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from analysis.checks.thresholds import SIGNIFICANT
from analysis.driven.harmonics import Harmonics

from . import PAGE
from .style import BLUE, GREY, PALETTE, RED, band, drawing, log_values, short_log_axis, zero_line

_MARKS = {"storage": ("$G$′", "o", "-"), "loss": ("$G$″", "s", "--")}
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
    """Draw a result's frame, beside the `linear` curves at rest if there are any."""
    with drawing(PAGE, 3.4, path) as figure:
        by_amplitude, by_frequency, harmonic = figure.subplots(1, 3)
        for colour, own in _series(by_amplitude, table, "strain_amplitude", "frequency"):
            ends, row = np.array(by_amplitude.get_xlim()), own.iloc[0]
            for name in _MARKS:
                level = np.full(2, row[f"linear_{name}"])
                _linear(by_amplitude, ends, level, row[f"linear_{name}_error"], colour, name)
            seen = own[own.trusted & (own.third_harmonic > SIGNIFICANT * own.third_harmonic_error)]
            values = seen.strain_amplitude, seen.third_harmonic, seen.third_harmonic_error
            harmonic.errorbar(*values, fmt="o-", color=colour, linewidth=0.6)
        _series(by_frequency, table, "frequency", "strain_amplitude")
        if linear:
            low, high = by_frequency.get_xlim()
            frequencies = linear["frequencies"]
            near = (low / _MARGIN < frequencies) & (frequencies < high * _MARGIN)
            for name in _MARKS:
                curve = linear[name][near]
                _linear(by_frequency, frequencies[near], curve.value, curve.error, GREY, name)
        for axes in (by_amplitude, by_frequency):
            if not any(np.any(np.asarray(line.get_ydata(), float) > 0) for line in axes.lines):
                axes.set_ylim(0.1, 10)  # no point has a modulus yet
            log_values(axes, axes.get_ylim()[1] / axes.get_ylim()[0])
            axes.set_ylabel("$G$′, $G$″" + (f" ({units['loss']})" if units else ""))
        if units:
            by_frequency.set_xscale("log")
            by_frequency.xaxis.set_minor_formatter(NullFormatter())
            by_frequency.set_xlabel(f"{by_frequency.get_xlabel()} ({units['frequency']})")
        short_log_axis(harmonic)
        harmonic.set(xlim=by_amplitude.get_xlim(), xlabel=by_amplitude.get_xlabel(), ylim=(0, None))
        harmonic.set_ylabel("third harmonic over first, where resolved")
        figure.legend(handles=_key(table, bool(linear)), loc="outside lower center", ncols=5)
    return figure


def _series(axes: Any, table: Any, along: str, by: str) -> list[tuple[str, Any]]:
    """Draw the moduli against one column. Returns the colour and rows of each value of another."""
    groups = []
    for index, (value, own) in enumerate(table.groupby(by)):
        groups.append((colour := PALETTE[index % len(PALETTE)], own))
        axes.plot([], [], color=colour, label=f"${_SYMBOLS[by]}$ = {value:g}")
        for name, (_, mark, _) in _MARKS.items():
            # On a logarithmic axis, one that is lost in its noise would only flatten the others.
            for is_trusted, rows in own[own[name] > own[f"{name}_error"]].groupby("trusted"):
                face = colour if name == "storage" else "white"
                values = rows[along], rows[name], rows[f"{name}_error"]
                axes.errorbar(
                    *values, fmt=mark if is_trusted else "x", color=colour, mfc=face, lw=0.6
                )
    short_log_axis(axes)
    axes.set_xlim(table[along].min() / _MARGIN, table[along].max() * _MARGIN)
    axes.set(xlabel=f"{along.replace('_', ' ')} ${_SYMBOLS[along]}$", yscale="log")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=7.5, columnspacing=1)
    return groups


def _linear(axes: Any, x: Any, values: Any, errors: Any, colour: str, name: str) -> None:
    band(axes, x, np.where(values > errors, values, np.nan), errors, colour)
    axes.lines[-1].set(linestyle=_MARKS[name][2], linewidth=0.7)


def _key(table: Any, has_linear: bool) -> list[Line2D]:
    lines = []
    for name, (label, mark, dashes) in _MARKS.items():
        face = "black" if name == "storage" else "white"
        lines.append(Line2D([], [], marker=mark, ls="", color="black", mfc=face, label=label))
        lines += [
            Line2D([], [], ls=dashes, color=GREY, label=f"linear {label}, from rest")
        ] * has_linear
    unsure = Line2D([], [], marker="x", ls="", color="black", label="not trusted")
    return lines + [unsure] * (not table.trusted.all())
