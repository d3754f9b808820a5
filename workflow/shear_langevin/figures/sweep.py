"""Figures across shear rates."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.checks.verdicts import K_FORMS

from .style import BLUE, GREEN, GREY, RED, Tables, band, zero_line


def fig1(figure: Figure, study: Tables, units: dict[str, str]) -> None:
    table = study.read("tables/cumulants.csv").dropna(subset="k")
    axes = figure.subplots()
    rates = np.linspace(0, 1.05 * max(map(abs, study.rates)), 200)
    looks = {
        "proportional": ("-", RED, r"$k\propto\gamma$ (the paper's form)"),
        "offset": (":", GREY, "line with an offset"),
        "quadratic": ("--", BLUE, r"$c\gamma^2/\sqrt{1+d\gamma^2}$"),
    }
    axes.errorbar(
        table.shear_rate.abs(), table.k, table.k_error, fmt="o", color="black", label="MD", zorder=3
    )
    for fit in study.read("tables/k_fits.csv").itertuples():
        style, colour, label = looks[fit.form]
        values = K_FORMS[fit.form][0](np.array([fit.first, fit.second]), rates)
        axes.plot(rates, values, style, color=colour, label=label)
    if len(law := study.read("tables/law_ratio.csv")):
        limits = axes.get_ylim()
        band(axes, law.shear_rate, law.k, law.k_error, GREEN, "from one law for all rates")
        axes.lines[-1].set_linestyle("-.")
        axes.set_ylim(None if table.empty else limits)
    if table.empty:
        axes.text(0.5, 0.5, "no rate has a resolved $k$", ha="center", transform=axes.transAxes)
    zero_line(axes)
    sign = r"$|\gamma|$" if min(study.rates) < 0 else r"$\gamma$"
    axes.set(xlabel=f"shear rate {sign}{units['rate']}", xlim=(0, rates[-1]))
    axes.set_ylabel(r"$k=\chi^2/(\kappa_1\kappa_3)$")
    axes.legend(loc="upper left")


def flow(figure: Figure, study: Tables, units: dict[str, str]) -> None:
    table = study.read("tables/thermo.csv")
    labels = {
        "viscosity": r"viscosity $\eta$" + units["viscosity"],
        "N1": "$N_1=P_{yy}-P_{xx}$",
        "N2": "$N_2=P_{zz}-P_{yy}$",
        "pressure": "pressure",
        "potential_energy": "potential energy / $N$",
        "temperature": "temperature",
    }
    # External series give only the viscosity, and disks have no N₂.
    shown = [name for name in labels if name == "viscosity" or table[name].notna().any()]
    layout: Any = [shown]
    if len(shown) > 3:  # the viscosity takes the room that is left
        layout = np.reshape(["viscosity"] * (6 - len(shown)) + shown, (2, 3)).tolist()
    panels = figure.subplot_mosaic(layout, sharex=True)
    for name, axes in panels.items():
        values = table.shear_rate, table[name], table[f"{name}_error"]
        axes.errorbar(*values, fmt="o-", color="black", linewidth=0.6)
        axes.set_ylabel(labels[name])
        axes.ticklabel_format(useOffset=False)
        axes.locator_params(axis="x", nbins=5)
    if "temperature" in panels:  # a thermostat leaves only noise, which should not fill the panel
        panels["temperature"].set_ylim(
            0.98 * table.temperature.min(), 1.02 * table.temperature.max()
        )
    if len(doubted := table[~table.trusted]):
        panels["viscosity"].plot(
            doubted.shear_rate,
            doubted.viscosity,
            "x",
            color=RED,
            markersize=7,
            zorder=3,
            label="not trusted",
        )
        panels["viscosity"].legend()
    for name in shown[-3:]:
        panels[name].set_xlabel(r"shear rate $\gamma$" + units["rate"])


def cumulants(figure: Figure, study: Tables, units: dict[str, str]) -> None:
    table = study.read("tables/cumulants.csv")
    labels = {
        "mean": r"mean $\kappa_1$" + units["stress"],
        "variance": r"variance $\kappa_2$",
        "kappa3": r"$\kappa_3$",
        "skewness": "skewness",
        "excess_kurtosis": "excess kurtosis",
        "viscosity": r"viscosity $\eta$" + units["viscosity"],
    }
    grid: Any = figure.subplots(2, 3, sharex=True)
    for axes, (name, label) in zip(grid.flat, labels.items(), strict=True):
        axes.errorbar(
            table.shear_rate, table[name], table[f"{name}_error"],
            fmt="o-", color="black", linewidth=0.6, label=r"$-\langle P_{yx}\rangle/\gamma$",
        )  # fmt: skip
        axes.set_ylabel(label)
    at_rest = study.read("tables/viscosity.csv").set_index("method")
    for method, look, colour, label in (
        (at_rest.index[0], "s", BLUE, "Green-Kubo"),
        ("second-order model", "^", RED, "second-order model"),
    ):
        row = at_rest.loc[method]
        grid[1, 2].errorbar(
            [0], [row["value"]], [row["error"]], fmt=look, color=colour, label=label
        )
    low, high = grid[1, 2].get_ylim()
    grid[1, 2].set_ylim(low - 0.45 * (high - low), high)
    grid[1, 2].legend(loc="lower left", fontsize=7.5, labelspacing=0.2, handletextpad=0.2)
    for axes in grid[1]:
        axes.set_xlabel(r"shear rate $\gamma$" + units["rate"])


def autocorrelation(figure: Figure, study: Tables, units: dict[str, str]) -> None:
    paper, extended = study.read("tables/autocorrelation.csv"), study.read("tables/extended.csv")
    orders = study.read("tables/orders.csv").query("chosen")
    grid: Any = figure.subplots(2, 2, sharex="col", sharey="row", height_ratios=(3, 2))
    for (top, bottom), chosen in zip(grid.T, orders.itertuples(), strict=True):
        old, new = (
            x[np.isclose(x.shear_rate, chosen.shear_rate, atol=0)] for x in (paper, extended)
        )
        shown = old.iloc[:: max(1, len(old) // 120)]
        top.plot(shown.time, shown.correlation, "o", color="black", markersize=2, label="MD")
        for curve, colour, style, label in (
            (old, RED, "-", "second order (the paper)"),
            (new, GREEN, "--", f"extended, order ({chosen.poles}, {chosen.zeros})"),
        ):
            top.plot(curve.time, curve.fit, style, color=colour, label=label)
            band(bottom, curve.time, curve.residual, curve.residual_error, colour)
        for axes in (top, bottom):
            zero_line(axes)
            axes.axvline(old.window.iloc[0], color=GREY, linestyle=":", linewidth=0.8)
        top.legend(title=rf"$\gamma={chosen.shear_rate:g}$", loc="upper right")
        bottom.set_xlabel("time $t$" + units["time"])
    grid[0, 0].set_ylabel("$C(t)$")
    grid[1, 0].set_ylabel("MD − model")
