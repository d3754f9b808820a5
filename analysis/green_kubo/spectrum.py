"""The power spectrum of whole replicas, scaled so that it tends to ∫⟨P(0)P(t)⟩dt at f = 0."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import fft

from ..core.estimate import Floats
from ..series import Series

_PILOT_SAMPLES, _PILOT_SEGMENT = 2**20, 32


@dataclass(frozen=True)
class Spectrum:
    """Points by rising frequency. Each is its true power times χ²/`freedom`.

    A whole spectrum also holds its transform, the `covariance` at lags that are `dt` apart.
    """

    frequencies: Floats
    power: Floats
    freedom: Floats
    covariance: Floats = field(default_factory=lambda: np.zeros(0), repr=False)
    dt: float = 1.0

    def __getitem__(self, kept: slice) -> "Spectrum":
        return Spectrum(self.frequencies[kept], self.power[kept], self.freedom[kept])

    @property
    def points(self) -> float:
        """How many independent ones there are, counted over all replicas."""
        return float(self.freedom.sum() / 2)

    @property
    def total_time(self) -> float:
        """The length of one run that would hold as much."""
        return self.points / self.frequencies[-1]

    def below(self, frequency: float) -> "Spectrum":
        return self[: int(np.searchsorted(self.frequencies, frequency, side="right"))]

    def smoothed(self, window: float, frequencies: Floats) -> Floats:
        """The power that the covariance within a flat-top window gives at low frequencies."""
        lags = self.dt * np.arange(2 * round(window / self.dt))
        terms = self.covariance[: len(lags)] * np.minimum(1, 2 - lags / window) * self.dt
        terms[0] /= 2
        # Neighbouring lags share a phase at such frequencies, which saves most of the work.
        starts = np.arange(0, len(lags), math.ceil(len(lags) / 1000))
        middles = np.add.reduceat(lags, starts) / np.diff(starts, append=len(lags))
        return np.cos(2 * math.pi * np.outer(frequencies, middles)) @ np.add.reduceat(terms, starts)

    def merged(self, starts: np.ndarray) -> "Spectrum":
        """Neighbouring points averaged, in groups that begin at the indices `starts`."""
        freedom = np.add.reduceat(self.freedom, starts)
        frequencies, power = (
            np.add.reduceat(values * self.freedom, starts) / freedom
            for values in (self.frequencies, self.power)
        )
        return Spectrum(frequencies, power, freedom)

    def in_bands(self, ratio: float) -> "Spectrum":
        """In groups of equal width on a logarithmic axis."""
        count = len(self.power)
        edges = np.geomspace(1, count + 1, math.ceil(math.log(count + 1, ratio)) + 1)
        return self.merged(np.unique(edges.astype(int).clip(max=count)) - 1)


def whole_spectrum(series: Series, *, with_mean: bool) -> Spectrum:
    """No replica is cut into segments, since a segment hides all that is slower than itself."""
    replicas, dt = series.condensed
    by_length: dict[int, list[Floats]] = {}
    for values in replicas:
        by_length.setdefault(len(values), []).append(values)
    share = _independent_share(series)
    parts, products = [], np.zeros(max(by_length))
    offset = 0.0 if with_mean else series.cumulants.value[0]
    for length, alike in by_length.items():
        # With twice the length no product wraps around, and every other point is the plain one.
        padded = sum(np.abs(fft.rfft(x - offset, 2 * length)) ** 2 for x in alike)
        products[:length] += fft.irfft(padded)[:length]
        power = np.asarray(padded)[::2] * dt / (2 * length * len(alike))
        freedom = np.full(len(power), 2 * share * len(alike))
        freedom[0] /= 2
        parts.append(np.array([fft.rfftfreq(length, dt), power, freedom])[:, 1 - with_mean :])
    points = np.concatenate(parts, axis=1)
    spectrum = Spectrum(*points[:, np.argsort(points[0], kind="stable")])
    spectrum = spectrum.merged(np.unique(spectrum.frequencies, return_index=True)[1])
    return replace(spectrum, covariance=products / sum(map(len, replicas)), dt=dt)


def _independent_share(series: Series) -> float:
    """Below 1 if simultaneous components move together, as a fluid's at rest do not."""
    replicas, count = series.condensed[0], series.components
    if count == 1:
        return 1.0
    runs = [replicas[first : first + count] for first in range(0, len(replicas), count)]
    return count / float(np.sum(np.corrcoef(np.concatenate(runs, axis=1)) ** 2))


def sampling_excess(series: Series) -> float:
    """How much the gaps between rows add to the integral.

    Power beyond the highest frequency folds back onto zero. It is extrapolated as a power law
    from the spectrum at that frequency and at half of it.
    """
    length = min(_PILOT_SEGMENT, min(map(len, series.replicas)) // 4 * 4)
    budget = max(length, _PILOT_SAMPLES // len(series.replicas))
    pieces = (np.asarray(replica[:budget], dtype=float) for replica in series.replicas)
    rows = np.concatenate([x[: len(x) // length * length].reshape(-1, length) for x in pieces])
    window = np.sin(np.pi * np.arange(length) / length) ** 2
    power = np.mean(np.abs(fft.rfft(rows * window)) ** 2, axis=0) / (window @ window)
    top, half = power[length // 2], power[length // 4]
    return float(series.dt / 2 * top**2 / max(top, 2 * half - top, 1e-300))
