"""Figures of MD beside the Langevin models."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr

from .style import COLOURS, GREY, MARKERS, MODELS, RED, Tables, band, log_axis, zero_line


def fig2(figure: Figure, study: Tables, units: dict[str, str]) -> None:
    traces = study.read("tables/traces.csv")
    panels: Any = figure.subplots(len(MODELS), sharex=True, sharey=True)
    for axes, letter, source in zip(panels, "abc", MODELS, strict=True):
        for name in ("MD", source):
            axes.plot(traces.time, traces[name], color=COLOURS[name], linewidth=0.9, label=name)
        axes.text(0.01, 0.87, f"({letter})", transform=axes.transAxes)
        axes.legend(loc="upper right", ncols=2)
        axes.set_ylabel("$P_{yx}$" + units["stress"])
    low, high = panels[0].get_ylim()
    panels[-1].set(xlabel="time $t$" + units["time"], xlim=(0, traces.time.max()))
    panels[-1].set_ylim(low, high + 0.18 * (high - low))


def distribution(figure: Figure, study: Tables, units: dict[str, str]) -> None:
    table = study.read("tables/distribution.csv")
    md = study.read("tables/comparison.csv").query("source == 'MD'").set_index("quantity").value
    centres = table.stress[table.source == "MD"].to_numpy()
    width = centres[1] - centres[0]

    def gaussian(stress: Any) -> Any:
        """Averaged over a bin, as the data are."""
        distance = -abs(stress - md["mean"])
        return (
            np.subtract(
                *(ndtr((distance + x) / md["variance"] ** 0.5) for x in (width / 2, -width / 2))
            )
            / width
        )

    left, right = figure.subplots(1, 2, sharex=True)
    known = table[table.density > 2 * table.density_error]
    for source, rows in known.groupby("source", sort=False):
        for axes, scale in ((left, 1), (right, gaussian(rows.stress))):
            values, errors = rows.density / scale, rows.density_error / scale
            if source == "MD":
                axes.errorbar(
                    rows.stress,
                    values,
                    errors,
                    fmt="o",
                    color="black",
                    markersize=2.4,
                    linewidth=0.7,
                    label="MD",
                    zorder=3,
                )
            else:
                band(axes, rows.stress, values, errors, COLOURS[source], source)
    left.set_yscale("log")
    left.set_ylim(left.get_ylim())
    span = np.linspace(known.stress.min(), known.stress.max(), 200)
    left.plot(span, gaussian(span), ":", color=GREY, label="Gaussian")
    right.axhline(1, linestyle=":", color=GREY)
    left.set(ylabel="probability density", xlabel="$P_{yx}$" + units["stress"])
    right.set(yscale="log", ylabel="ratio to the Gaussian", xlabel="$P_{yx}$" + units["stress"])
    left.legend(loc="lower center")


def comparison(figure: Figure, study: Tables, units: dict[str, str]) -> None:
    table = study.read("tables/comparison.csv")
    window = "window length" + units["time"]
    panels = {
        "tail_probability": ("standard deviations from the mean", "tail probability / MD's"),
        "window_variance": (window, "variance of averages / MD's"),
        "window_skewness": (window, "skewness of averages"),
        "time_asymmetry": ("lag $t$" + units["time"], r"time asymmetry / $\kappa_2^{3/2}$"),
        "turning_rate": ("", "turning points per unit time"),
        "excess_kurtosis": ("", "excess kurtosis"),
    }
    grid: Any = figure.subplots(2, 3)
    for axes, (quantity, (across, up)) in zip(grid.flat, panels.items(), strict=True):
        rows = table[table.quantity == quantity]
        md = rows.value[rows.source == "MD"].to_numpy()
        scale = np.where(md > 0, md, np.nan) if up.endswith("MD's") else 1
        for index, (source, own) in enumerate(rows.groupby("source", sort=False)):
            places = own["at"] if across else np.array([index])
            if quantity == "tail_probability":
                places = places + 0.14 * (index - 1.5)
            line = "" if quantity == "tail_probability" else "-"
            axes.errorbar(
                places, own.value / scale, own.error / scale,
                fmt=MARKERS[source] + line, color=COLOURS[source], linewidth=0.7, label=source,
            )  # fmt: skip
        axes.set(xlabel=across, ylabel=up)
        if not across:
            axes.set_xticks(range(len(COLOURS)), list(COLOURS), fontsize=7.5)
            axes.set_xlim(-0.5, len(COLOURS) - 0.5)
        if across == window:
            log_axis(axes, "x")
        if quantity in ("time_asymmetry", "turning_rate", "excess_kurtosis"):
            zero_line(axes)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)


def channels(figure: Figure, study: Tables) -> None:
    table = study.read("tables/channels.csv")
    panels = {
        "window_skewness": ("window length", "skewness of averages"),
        "time_asymmetry": ("lag $t$", r"time asymmetry / $\kappa_2^{3/2}$"),
        "tail_probability": ("standard deviations", "tail probability / MD's"),
    }
    colours, markers = COLOURS | {"LD(channels)": RED}, MARKERS | {"LD(channels)": "v"}
    grid: Any = figure.subplots(1, 3)
    for axes, (quantity, (across, up)) in zip(grid, panels.items(), strict=True):
        rows, is_tail = table[table.quantity == quantity], quantity == "tail_probability"
        md = rows.value[rows.source == "MD"].to_numpy()
        scale = np.where(md > 0, md, np.nan) if is_tail else 1
        for index, (source, own) in enumerate(rows.groupby("source", sort=False)):
            axes.errorbar(
                own["at"] + is_tail * 0.14 * (index - 1.5), own.value / scale, own.error / scale,
                fmt=markers[source] + "-" * (not is_tail), color=colours[source], linewidth=0.7,
                label="MD, held out" if source == "MD" else source,
            )  # fmt: skip
        axes.set(xlabel=across, ylabel=up)
        if not is_tail:
            log_axis(axes, "x")
    zero_line(grid[1])
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
