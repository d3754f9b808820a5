"""The plots of `fit --plot` and `viscosity --plot`."""

from pathlib import Path

import numpy as np

from analysis import Estimate, ResponseFit, Series, running_integral

from .style import BLUE, GREY, RED, band, drawing, zero_line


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


def plot_running_integral(
    series: Series, factor: float, results: dict[str, Estimate | None], unit: str, path: Path
) -> None:
    integral, times = running_integral(series), series.lag_times
    levels = {
        "viscosity": ("model-free (STACIE)", BLUE),
        "model_viscosity": ("second-order model", RED),
    }
    with drawing(4.8, 3.2, path) as figure:
        axes = figure.subplots()
        band(
            axes,
            times,
            factor * integral.value,
            factor * integral.error,
            "black",
            "running integral",
        )
        for name, (label, colour) in levels.items():
            if estimate := results[name]:
                band(
                    axes, times[[0, -1]], np.full(2, estimate.value), estimate.error, colour, label
                )
        axes.set(xlabel="upper limit $t$", ylabel=f"viscosity ({unit})")
        axes.legend()
