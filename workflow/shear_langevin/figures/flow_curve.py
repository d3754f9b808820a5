"""The flow curve on a logarithmic axis of rates."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.checks.thresholds import SIGNIFICANT

from . import PAGE
from .style import BLUE, GREEN, ORANGE, RED, band, drawing, key_above, log_axis, scale_to, zero_line

_LABELS = {
    "viscosity": r"viscosity $\eta$",
    "stress": r"stress $\eta|\gamma|$",
    "N1": "normal stress differences",
    "pressure": "pressure",
    "density": "density",
}
_NORMAL = {"N1": ("$N_1$", GREEN, "^"), "N2": ("$N_2$", ORANGE, "v")}
_MARGIN = 1.6  # the factor by which the axis reaches beyond the rates


def plot_words(lines: list[str], path: Path | None) -> Figure:
    """Stand in for a figure of a result that has nothing to draw."""
    text = "\n\n".join(textwrap.fill(textwrap.shorten(x, 400), 70) for x in lines)
    text = text.replace("₀", "0")  # the font has no subscripts
    with drawing(4.8, 0.5 + 0.17 * text.count("\n"), path) as figure:
        figure.text(0.5, 0.5, text, ha="center", va="center", parse_math=False)
    return figure


def plot_flow_curve(
    table: Any, fits: dict[str, Any], path: Path | None, units: dict[str, str]
) -> Figure:
    """Draw a result's frame against the rate. Rest has no place on that axis, so it is a band."""
    if table.viscosity.isna().all():
        return plot_words(["no rate has a viscosity", table.doubts.iloc[0]], path)
    # A viscosity that is lost in its noise would only flatten the others.
    is_lost = SIGNIFICANT * table.viscosity_error > table.viscosity.abs()
    is_lost &= not is_lost.all()
    table = table.assign(
        viscosity=table.viscosity.mask(is_lost),
        stress=table.stress.abs().where(~is_lost & (table.shear_rate != 0)),
    )
    sheared, rest = table[table.shear_rate != 0], table[table.shear_rate == 0]
    sizes = sheared.shear_rate.abs()
    rates = np.geomspace(sizes.min() / _MARGIN, sizes.max() * _MARGIN, 200)
    # At a given pressure, it is the density that the shear changes.
    state = "density" if (table.density_error > 0).any() else "pressure"
    names = ["viscosity", *(x for x in ("stress", "N1", state) if sheared[x].notna().any())]
    shape = (2, 2) if len(names) == 4 else (1, len(names))
    with drawing(PAGE if len(names) > 1 else 4.4, 0.9 + 2 * shape[0], path) as figure:
        grid = figure.subplots(*shape, sharex=True, squeeze=False)
        panels = dict(zip(names, grid.flat, strict=True))
        for name, axes in panels.items():
            axes.ticklabel_format(axis="y", useOffset=False)
            axes.set_ylabel(_LABELS[name] + _unit(units, name))
            if name == "N1":
                zero_line(axes)
                for own, look in _NORMAL.items():
                    _points(axes, sheared, own, *look)
                continue
            for row in rest.dropna(subset=[name, f"{name}_error"]).to_dict("records"):
                label = "at rest" + ("" if row["trusted"] else ", not trusted")
                band(axes, rates, np.full_like(rates, row[name]), row[f"{name}_error"], BLUE, label)
            _points(axes, sheared, name, "steady shear", "black", "o")
        for name in {"viscosity", "stress"} & panels.keys():
            for (law, fit), dashes in zip(fits.items(), ("--", ":", "-."), strict=False):
                curve = fit(rates) * (rates / fit.stress_unit if name == "stress" else 1)
                panels[name].plot(rates, curve, dashes, color="black", lw=0.7, label=f"{law} fit")
            scale_to(panels[name], "y", table[name])
        for rate in sizes[sheared.viscosity.isna()]:
            panels["viscosity"].axvline(rate, color=RED, ls=":", lw=0.7, label="no viscosity")
        sign = r"$|\gamma|$" if (table.shear_rate < 0).any() else r"$\gamma$"
        for axes in grid[-1]:
            axes.set_xlabel(f"shear rate {sign}{_unit(units, 'shear_rate')}")
            log_axis(axes, "x", rates[0], rates[-1])
        key_above(figure)
    return figure


def _points(axes: Any, table: Any, name: str, label: str, colour: str, mark: str) -> None:
    for is_trusted, rows in table.dropna(subset=name).groupby("trusted"):
        values = rows.shear_rate.abs(), rows[name], rows[f"{name}_error"].fillna(0)
        if is_trusted:
            axes.errorbar(*values, fmt=mark, color=colour, label=label)
        elif name in _NORMAL:
            own = f"{label}, not trusted"
            axes.errorbar(*values, fmt=mark, color=colour, mfc="white", label=own)
        else:
            axes.errorbar(*values, fmt="x", ms=5, color=RED, label="not trusted")


def _unit(units: dict[str, str], name: str) -> str:
    return f" ({units[name]})" if name in units else ""
