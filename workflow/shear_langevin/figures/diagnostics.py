"""What the results of `stats`, `fit` and `viscosity` draw."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis import BlockSums, Estimate, Series
from analysis.core.correlation import batch_means
from analysis.green_kubo.curves import Curves
from analysis.langevin.observables import density

from . import PAGE
from .style import BLUE, GREEN, GREY, RED, band, drawing, key_above, log_axis, zero_line

_POINTS: dict[str, Any] = {"fmt": "o", "color": "black", "linewidth": 0.6, "markersize": 2.4}


def in_unit(unit: str | None) -> str:
    return "" if unit in (None, "lj") else f" ({unit})".replace("$", r"\$")


def plot_series(
    series: Series, stress: str | None, time: str | None, path: Path | None, title: str = ""
) -> Figure:
    mean, variance = series.cumulants.value[:2]
    edges = mean + np.sqrt(variance) * np.linspace(-5, 5, 41)
    centres, found = (edges[1:] + edges[:-1]) / 2, density(series, edges)
    shown = series.replicas[0][: max(100, round(40 * series.correlation_time / series.dt))]
    with drawing(PAGE, 4.4, path) as figure:
        axes = figure.subplot_mosaic("tt;dc")
        axes["t"].set_title(title)
        axes["t"].plot(series.dt * np.arange(len(shown)), shown, color="black", linewidth=0.6)
        axes["t"].axhline(mean, color=BLUE, linewidth=0.8)
        axes["t"].set(xlabel="time" + in_unit(time), ylabel="stress" + in_unit(stress), xmargin=0)
        seen = found.value > 0
        axes["d"].errorbar(
            centres[seen], found.value[seen], found.error[seen], **_POINTS, label="data"
        )
        gaussian = np.exp(-((centres - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        axes["d"].plot(centres, gaussian, color=BLUE, label="Gaussian")
        axes["d"].set(yscale="log", xlabel="stress" + in_unit(stress), ylabel="probability density")
        axes["d"].legend(loc="lower center")
        correlation = series.autocorrelation
        band(axes["c"], series.lag_times, correlation.value, correlation.error, "black")
        zero_line(axes["c"])
        axes["c"].set(xlabel="lag $t$" + in_unit(time), ylabel="$C(t)$")
    return figure


def plot_records(records: dict[str, Any], duration: float, path: Path | None) -> Figure:
    with drawing(PAGE, 5.5, path) as figure:
        panels: Any = figure.subplots(len(records), sharex=True)
        for axes, (name, values) in zip(panels, records.items(), strict=True):
            means: Any = batch_means(values, max(1, len(values) // 500)) if len(values) else []
            axes.plot(np.linspace(0, duration, len(means)), means, color="black", linewidth=0.6)
            axes.set_ylabel(name.replace("_", "\n"))
        panels[-1].set_xlabel("time")
    return figure


def plot_fit(
    series: BlockSums,
    curve: Callable[[Any], Any],
    label: str,
    window: float | None,
    path: Path | None,
    sheared: BlockSums | None = None,
) -> Figure:
    """The `curve` was fitted to the `series`, and is also meant to serve for the `sheared` one."""
    times, correlation = series.lag_times, series.autocorrelation
    residuals = correlation - curve(times)
    with drawing(4.8, 4.4, path) as figure:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        band(
            top,
            times,
            correlation.value,
            correlation.error,
            "black",
            "at rest" if sheared else "data",
        )
        fine = times[-1] / 1000 * np.arange(1001)
        top.plot(fine, curve(fine), "--", color=RED, label=label)
        band(bottom, times, residuals.value, residuals.error, "black" if sheared else RED)
        title = f"largest misfit {np.abs(residuals.value).max():.2g}"
        if sheared:
            lags, other = sheared.lag_times, sheared.autocorrelation
            band(top, lags, other.value, other.error, BLUE, "under shear")
            band(bottom, lags, missed := other.value - curve(lags), other.error, BLUE)
            title += f" at rest, and {np.abs(missed).max():.2g} under shear"
        for axes in (top, bottom):
            zero_line(axes)
            if window:
                axes.axvline(window, color=GREY, linestyle=":", label="end of the fit")
        top.set(ylabel="$C(t)$", title=title)
        bottom.set(xlabel="$t$", ylabel="data − model")
        top.legend()
    return figure


def plot_law(
    table: Any, law: Any, units: tuple[str | None, str | None], is_trusted: bool, path: Path | None
) -> Figure:
    """Draw a law with the measurements in `table`. The mean shows best as a viscosity."""
    rates = np.linspace(law.rates[0] or law.rates[1] / 1000, law.rates[1], 200)
    predicted = [law.statistics(rate) for rate in rates]
    stress, time = (None if x == "lj" else x for x in units)
    own_units = {"mean": stress and time and f"{stress} {time}", "skewness": None}
    own_units["variance"] = stress and f"{stress}²"
    label = "the law" + ", not trusted" * (not is_trusted)
    with drawing(PAGE, 2.8, path) as figure:
        for axes, name in zip(figure.subplots(1, 3), ("mean", "variance", "skewness"), strict=True):
            own = table[table.quantity == name]
            values, errors = np.transpose([(x[name].value, x[name].error) for x in predicted])
            line, dots = (-1 / x if name == "mean" else 1.0 for x in (rates, own.shear_rate))
            band(axes, rates, values * line, errors * abs(line), BLUE, label)
            shown = own.shear_rate, own.measured * dots, own.measured_error * abs(dots)
            axes.errorbar(*shown, fmt="o", color="black", label="MD")
            axes.set_xlabel(r"shear rate $\gamma$" + in_unit(time and f"1/{time}"))
            axes.set_ylabel(name.replace("mean", r"$-$mean$/\gamma$") + in_unit(own_units[name]))
            axes.locator_params(axis="x", nbins=4)
        key_above(figure)
    return figure


def plot_viscosity(
    curves: Curves, result: Estimate, unit: str, time: str | None, title: str, path: Path | None
) -> Figure:
    spectrum = curves.spectrum
    with drawing(PAGE if spectrum else 4.2, 3.1, path) as figure:
        panels = figure.subplots(1, 2 if spectrum else 1, squeeze=False, sharey=True)[0]
        looks = ("black", "running integral"), (GREEN, "Einstein-Helfand")
        for (times, values), look in zip(curves.running, looks, strict=False):
            band(panels[0], times, values.value, values.error, *look)
        panels[0].set(xlabel="upper limit $t$" + in_unit(time))
        panels[0].set_ylabel("viscosity" + in_unit(unit))
        if spectrum:
            errors = spectrum.power * np.sqrt(2 / spectrum.freedom)
            panels[1].errorbar(
                spectrum.frequencies, spectrum.power, errors, **_POINTS, label="spectrum"
            )
            panels[1].plot(*curves.fit, color=RED, label="within the window", zorder=3)
            panels[1].set_xlabel("frequency" + in_unit(time and f"1/{time}"))
        value, error = result.value, result.error
        for axes in panels:
            axes.axhspan(value - error, value + error, color=BLUE, alpha=0.15, linewidth=0)
            axes.axhline(value, color=BLUE, label="result")
            log_axis(axes, "x")
            axes.legend(loc="upper left" if axes is panels[0] else "upper right")
        peak = max(abs(value) + error, curves.running[0][1].value.max())
        panels[0].set_ylim(min(0, 1.2 * value), 1.9 * peak)
        figure.suptitle(title)
    return figure
