"""States side by side: a row of panels for each thing that varies."""

import textwrap
from typing import Any

from matplotlib.figure import Figure

from md_engine.baths import BATHS

from .style import GREY, PALETTE, log_axis, zero_line

# Scaled so that they should not depend on the size.
_PANELS = {
    "variance": (r"$N\kappa_2$", 1),
    "skewness": (r"$\sqrt{N}$ skewness", 0.5),
    "k": ("$k$", 0),
}


def _label(row: Any, varied: list[str]) -> str:
    words = {"particles": "N = {}", "density": "ρ = {:g}", "temperature": "T = {:g}"}
    words["dimensions"] = "d = {}"
    words["thermostat_time"] = r"$\tau_T$ = {:g}" if BATHS[row.thermostat].has_time else ""
    return ", ".join(filter(None, (words.get(key, "{}").format(row[key]) for key in varied)))


def draw(figure: Figure, table: Any, varied: list[str], compared: dict[str, Any]) -> None:
    """In each row, all else is as in the first state. `compared` has each one's comparison."""
    # A formula or a file's name is wrapped, and never read as mathtext.
    titles = [textwrap.fill(str(x), 30).replace("$", r"\$") for x in table.potential]
    table = table.assign(potential=titles)
    layout = figure.add_gridspec(2, height_ratios=(len(varied), 1.3))
    top, bottom = (figure.add_subfigure(layout[k]) for k in range(2))
    grid: Any = top.subplots(len(varied), len(_PANELS), squeeze=False)
    first, rates = table.iloc[0], list(table.shear_rate.unique())
    for panels, key in zip(grid, varied, strict=True):
        others = [name for name in varied if name != key]
        rows = table[(table[others] == first[others]).all(axis=1)].sort_values(key)
        for axes, (name, (label, power)) in zip(panels, _PANELS.items(), strict=True):
            for rate, own in rows.groupby("shear_rate"):
                scale, colour = own.particles**power, PALETTE[rates.index(rate) % len(PALETTE)]
                axes.errorbar(
                    own[key], own[name] * scale, own[f"{name}_error"] * scale,
                    fmt="o-", color=colour, linewidth=0.6, label=rf"$\gamma={rate:g}$",
                )  # fmt: skip
            axes.set(xlabel=key.replace("_", " "), ylabel=label, xmargin=0.2)
            if isinstance(first[key], str):  # three names do not fit side by side
                axes.tick_params("x", labelrotation=20, labelsize=8)
    top.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=7)

    labels = {"time_asymmetry": ("lag $t$", r"time asymmetry / $\kappa_2^{3/2}$")}
    labels["window_skewness"] = ("window length", "skewness of averages")
    panels: Any = bottom.subplots(1, 2)  # type: ignore[no-redef]
    for axes, (quantity, (across, up)) in zip(panels, labels.items(), strict=True):
        for index, (state, found) in enumerate(compared.items()):
            row = table[table.state == state].iloc[0]
            for source in ("MD", "LD(ex)")[: 2 - bool(index)]:
                own = found[(found.quantity == quantity) & (found.source == source)]
                scale = (row.particles / first.particles) ** 0.5
                look = (PALETTE[index % len(PALETTE)], "o-", _label(row, varied))
                colour, style, label = (
                    look if source == "MD" else (GREY, "s--", "the paper's model")
                )
                axes.errorbar(
                    own["at"],
                    own.value * scale,
                    own.error * scale,
                    fmt=style,
                    color=colour,
                    linewidth=0.7,
                    label=label,
                )
        axes.set(xlabel=across, ylabel=up)
        log_axis(axes, "x")
        zero_line(axes)
    title = f"scaled to N = {first.particles}" if "particles" in varied else None
    bottom.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside right center",
        fontsize=7.5,
        title=title,
    )
