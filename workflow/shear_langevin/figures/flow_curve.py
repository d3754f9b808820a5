"""The flow curve on a logarithmic axis of rates."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.checks.thresholds import SIGNIFICANT

from . import PAGE
from .style import BLUE, RED, band, drawing, log_values, short_log_axis

_LABELS = {
    "viscosity": r"viscosity $\eta$",
    "stress": r"stress $\eta|\gamma|$",
    "N1": "$N_1=P_{yy}-P_{xx}$",
    "N2": "$N_2=P_{zz}-P_{yy}$",
    "pressure": "pressure",
}
_MARGIN = 1.6  # the factor by which the axis reaches beyond the rates
_WIDE = 5  # the ratio of values from which their axis is logarithmic


def plot_flow_curve(
    table: Any, fits: dict[str, Any], path: Path | None, units: dict[str, str]
) -> Figure:
    """Draw a result's frame against the rate. Rest has no place on that axis, so it is a band."""
    # A viscosity that is lost in its noise would only flatten the others.
    is_lost = SIGNIFICANT * table.viscosity_error > table.viscosity.abs()
    is_shown = ~is_lost & (table.shear_rate != 0)
    table = table.assign(
        viscosity=table.viscosity.mask(is_lost), stress=table.stress.abs().where(is_shown)
    )
    sheared, rest = table[table.shear_rate != 0], table[table.shear_rate == 0]
    sizes = sheared.shear_rate.abs() if len(sheared) else np.ones(1)
    rates = np.geomspace(sizes.min() / _MARGIN, sizes.max() * _MARGIN, 200)
    others = [name for name in list(_LABELS)[1:] if table[name].notna().any()]
    with drawing(PAGE, 3.2, path) as figure:
        small = [name for name in others if name != "stress"]
        large = ["viscosity", *(name for name in others if name == "stress")]
        layout: Any = [[*large, name] for name in small] or [large]
        panels = figure.subplot_mosaic(layout, sharex=True)
        for name, axes in panels.items():
            for row in rest.dropna(subset=[name, f"{name}_error"]).to_dict("records"):
                label = "at rest (Green-Kubo)" + ("" if row["trusted"] else ", not trusted")
                level = np.full_like(rates, row[name])
                band(axes, rates, level, row[f"{name}_error"], BLUE, label)
            for is_trusted, rows in sheared.groupby("trusted"):
                axes.errorbar(
                    rows.shear_rate.abs(),
                    rows[name],
                    rows[f"{name}_error"],
                    fmt="o" if is_trusted else "x",
                    color="black" if is_trusted else RED,
                    label="steady shear" if is_trusted else "not trusted",
                )
            axes.set_ylabel(_LABELS[name] + _unit(units, name))
            axes.ticklabel_format(axis="y", useOffset=False)
        main = panels["viscosity"]
        for name in large:
            if 0 < _WIDE * table[name].min() < table[name].max():
                log_values(panels[name], table[name].max() / table[name].min())
            for (law, fit), dashes in zip(fits.items(), ("--", ":", "-."), strict=False):
                curve = fit(rates) * (rates / fit.stress_unit if name == "stress" else 1)
                panels[name].plot(rates, curve, dashes, color="black", lw=0.7, label=f"{law} fit")
        # The key of the points alone would pass for one of them.
        if table.viscosity.notna().any() and (len(rest) or fits or not table.trusted.all()):
            main.legend(fontsize=7.5)
        main.set(xscale="log", xlim=(rates[0], rates[-1]))
        if rates[-1] < 200 * rates[0]:
            short_log_axis(main)
        sign = r"$|\gamma|$" if (table.shear_rate < 0).any() else r"$\gamma$"
        for name in (*large, *small[-1:]):
            panels[name].set_xlabel(f"shear rate {sign}{_unit(units, 'shear_rate')}")
    return figure


def _unit(units: dict[str, str], name: str) -> str:
    return f" ({units[name]})" if name in units else ""
