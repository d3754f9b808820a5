"""The response to a shear that is switched on, and the fluctuation relations."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis import Estimate
from analysis.driven.fluctuation import log_ratios
from analysis.driven.transient import Theorem, Transient

from . import COLUMN, PAGE
from .style import BLUE, GREEN, GREY, ORANGE, RED, Tables, band, drawing, log_axis

_METHODS = {"TTCF": BLUE, "direct": ORANGE}


def _say(axes: Any, words: str) -> None:
    axes.text(0.5, 0.35, words, ha="center", transform=axes.transAxes)


def _ratios(axes: Any, found: Transient, tested: Theorem | None) -> None:
    axes.set(xlabel=r"$A=\Omega_t$", ylabel=r"$\ln\,p(A)/p(-A)$")
    if not tested:
        _say(axes, "no time has a slope")
        return
    sizes, ratios = log_ratios(tested.shares, 4 * found.starts)
    axes.errorbar(sizes, ratios.value, ratios.error, fmt="o", color="black", label="MD")
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.6, label="theorem")
    axes.set_title(rf"start-up, $\gamma$ = {found.rate:g}, $t$ = {tested.time:.3g}")
    axes.text(0.95, 0.07, f"slope {tested.slope}", ha="right", transform=axes.transAxes)
    axes.legend(loc="upper left")


def plot_startup(found: Transient, tested: Theorem | None, path: Path | None) -> Figure:
    with drawing(PAGE, 2.5, path) as figure:
        growth, average, ratios = figure.subplots(1, 3)
        for name, curve in found.curves.items():
            band(growth, found.times, curve.value, curve.error, _METHODS[name], name)
        best = found.curves[found.best]
        growth.axvspan(0.75 * found.times[-1], found.times[-1], color=GREY, alpha=0.12, linewidth=0)
        growth.set(xlabel="time $t$", ylabel=r"$-\langle P_{yx}(t)\rangle/\gamma$", xmargin=0)
        growth.set_ylim(min(0, best.value.min()), 1.3 * (best.value + best.error).max())
        growth.legend(loc="lower center")
        rows = [
            (x.time, x.exponential_excess)
            for x in found.theorems
            if x.exponential_holds is not None
        ]
        for time, mean in rows:
            average.errorbar(time, mean.value, mean.error, fmt="o", color="black")
        if not rows:
            _say(average, "negative values are too rare")
        average.axhline(0, color=GREY, linewidth=0.6)
        average.set(xlabel="time $t$", ylabel=r"$\langle e^{-\Omega_t}\rangle-1$", xlim=(0, None))
        _ratios(ratios, found, tested)
    return figure


def _slopes(
    axes: Any, slopes: dict[float, Estimate], models: dict[str, dict[float, float]]
) -> None:
    values, errors = ([getattr(x, name) for x in slopes.values()] for name in ("value", "error"))
    handles = [axes.errorbar(list(slopes), values, errors, fmt="o", color="black", zorder=3)]
    for index, predicted in enumerate(models.values()):
        times = [time for time in predicted if time < math.inf]
        colour, style = (BLUE, ORANGE, GREEN, RED)[index % 4], ("-", "--", "-.")[index % 3]
        handles += axes.plot(times, [predicted[time] for time in times], style, color=colour)
    if not slopes:
        _say(axes, "no averaging time has a slope")
    axes.axhline(1, color=GREY, linewidth=0.6)
    log_axis(axes, "x")
    axes.set(xlabel="averaging time $t$", ylabel=r"slope of $\ln\,p(A)/p(-A)$")
    for text in axes.legend(handles, ["measured", *models], loc="upper right").get_texts():
        text.set_parse_math(False)


def plot_relation(
    slopes: dict[float, Estimate],
    models: dict[str, dict[float, float]],
    unit: str | None,
    path: Path | None,
) -> Figure:
    with drawing(1.3 * COLUMN, 3.0, path) as figure:
        _slopes(axes := figure.subplots(), slopes, models)
        axes.set_xlabel(axes.get_xlabel() + f" ({unit})" * bool(unit))
    return figure


def overview(
    figure: Figure,
    study: Tables,
    found: Transient,
    tested: Theorem | None,
    steady: tuple[float, Any, Any],
) -> None:
    """`steady` holds the rate of the steady relation, its slopes and the models'."""
    panels = figure.subplot_mosaic("aa;bc")
    axes, flow, starts = (
        panels["a"],
        study.read("tables/thermo.csv"),
        study.read("tables/startup.csv"),
    )
    rest, flow = flow[flow.shear_rate == 0].iloc[0], flow[flow.shear_rate != 0]
    edges = rest.viscosity + rest.viscosity_error * np.array([-1, 1])
    axes.axhspan(*edges, color=GREEN, alpha=0.3, linewidth=0, label="Green-Kubo")
    # A direct average far from the linear regime's reach would only stretch the axis.
    direct = starts[starts.direct_viscosity_error < 3 * starts.viscosity_error]
    for label, rows, name, colour, marker, shift in (
        ("TTCF", starts, "viscosity", BLUE, "s", 1.0),
        ("start-up, direct", direct, "direct_viscosity", ORANGE, "^", 1.2),
        ("steady average", flow, "viscosity", "black", "o", 1.0),
    ):
        rates = shift * rows.shear_rate.abs()
        axes.errorbar(
            rates, rows[name], rows[f"{name}_error"], fmt=marker, color=colour, label=label
        )
        if len(doubted := rows[~rows.trusted.astype(bool)]):
            hollow: Any = {"color": colour, "markerfacecolor": "white", "zorder": 4}
            axes.plot(shift * doubted.shear_rate.abs(), doubted[name], marker, **hollow)
    axes.set(xscale="log", xlabel=r"shear rate $|\gamma|$", ylabel=r"viscosity $\eta$")
    axes.legend(loc="lower left", ncols=2)
    _ratios(panels["b"], found, tested)
    _slopes(panels["c"], *steady[1:])
    panels["c"].set_title(rf"steady state, $\gamma$ = {steady[0]:g}")
