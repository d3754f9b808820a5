"""What a plot of a Green-Kubo integral shows."""

from dataclasses import dataclass

import numpy as np

from ..core.estimate import Estimate, Floats
from ..series import Series
from .running import helfand_integral, running_integral
from .spectral import SpectralIntegral
from .spectrum import Spectrum


@dataclass(frozen=True)
class Curves:
    """Running integrals against time; and a spectrum, with its fit against frequency."""

    running: list[tuple[Floats, Estimate]]
    spectrum: Spectrum | None = None
    fit: tuple[Floats, ...] = ()

    def scaled(self, time: float, viscosity: float) -> "Curves":
        """Convert them to other units, in which the present ones have these sizes."""
        running = [(times * time, values * viscosity) for times, values in self.running]
        if not (own := self.spectrum):
            return Curves(running)
        spectrum = Spectrum(own.frequencies / time, own.power * viscosity, own.freedom)
        return Curves(running, spectrum, (self.fit[0] / time, self.fit[1] * viscosity))


def integral_curves(series: Series, spectral: SpectralIntegral, factor: float) -> Curves:
    """What shows whether there is a plateau, at every scale of the run, times `factor`."""
    duration = series.dt * max(map(len, series.replicas))
    first = min(max(series.correlation_time, series.condensed[1]), duration / 50)
    starts, slopes = helfand_integral(series, np.geomspace(first, duration / 25, 40))
    running = [(series.lag_times[1:], running_integral(series)[1:]), (1.5 * starts, slopes)]
    low = spectral.spectrum.below(10 * max(spectral.fit.cutoff, 0.1 / series.correlation_time))
    bands = low[int(low.frequencies[0] == 0) :].in_bands(1.35)
    frequencies, curve = spectral.fit.curve
    return Curves(
        [(times, values * factor) for times, values in running],
        Spectrum(bands.frequencies, bands.power * factor, bands.freedom),
        (frequencies[frequencies > 0], curve[frequencies > 0] * factor),
    )
