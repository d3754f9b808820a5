"""The plots of `fit --plot` and `viscosity --plot`."""

from pathlib import Path

import numpy as np

from analysis import ResponseFit, Series

from ..api.measuring import Viscosity
from .style import BLUE, GREEN, GREY, PAGE, RED, band, drawing, zero_line


def plot_fit(series: Series, fit: ResponseFit, path: Path) -> None:
    times, correlation = series.lag_times, series.autocorrelation
    with drawing(4.8, 4.4, path) as figure:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        band(top, times, correlation.value, correlation.error, "black", "data")
        fine = times[-1] / 1000 * np.arange(1001)
        top.plot(
            fine, fit.response.autocorrelation(fine), "--", color=RED, label=f"model {fit.order}"
        )
        band(bottom, times, fit.residuals.value, fit.residuals.error, RED)
        for axes in (top, bottom):
            zero_line(axes)
            axes.axvline(fit.window, color=GREY, linestyle=":", label="end of the fit")
        top.set(ylabel="$C(t)$", title=f"largest misfit {fit.misfit}")
        bottom.set(xlabel="$t$", ylabel="data − model")
        top.legend()


def plot_viscosity(found: Viscosity, path: Path) -> None:
    curves = found.curves()
    spectrum, unit = curves.spectrum, "" if found.unit == "lj" else f" ({found.unit})"
    time_unit = found.facts["dt"].unit
    with drawing(PAGE if spectrum else 4.2, 3.1, path) as figure:
        panels = figure.subplots(1, 2 if spectrum else 1, squeeze=False, sharey=True)[0]
        looks = ("black", "running integral"), (GREEN, "Einstein-Helfand")
        for (times, values), look in zip(curves.running, looks, strict=False):
            band(panels[0], times, values.value, values.error, *look)
        panels[0].set(xlabel="upper limit $t$" + f" ({time_unit})" * bool(time_unit))
        panels[0].set_ylabel("viscosity" + unit)
        if spectrum:
            errors = spectrum.power * np.sqrt(2 / spectrum.freedom)
            style = {"fmt": "o", "color": "black", "linewidth": 0.6, "markersize": 2.4}
            panels[1].errorbar(
                spectrum.frequencies, spectrum.power, errors, **style, label="spectrum"
            )
            panels[1].plot(*curves.fit, color=RED, label="fit", zorder=3)
            panels[1].set_xlabel("frequency" + f" (1/{time_unit})" * bool(time_unit))
        value, error = found.viscosity.value, found.viscosity.error
        for axes in panels:
            axes.axhspan(value - error, value + error, color=BLUE, alpha=0.15, linewidth=0)
            axes.axhline(value, color=BLUE, label="result")
            axes.set_xscale("log")
            axes.legend(loc="upper left" if axes is panels[0] else "upper right")
        peak = max(abs(value) + error, curves.running[0][1].value.max())
        panels[0].set_ylim(min(0, 1.2 * value), 1.9 * peak)
        verdict = "trusted" if found.trusted else "not trusted"
        figure.suptitle(f"{found.viscosity} {found.unit}, {verdict}")
