"""Search what a fit leaves of a spectrum for one more slow decay, at every time scale."""

import math
from dataclasses import dataclass

import numpy as np

from ..checks.thresholds import SIGNIFICANT
from ..core.estimate import Floats
from .spectrum import Spectrum

LARGE = 2.0  # errors; a one-sided allowance beyond this would make the error misleading
_MEASURED_TIMES = 100  # of a tail in the run, for a fit to it
_LADDER = 1.5  # the ratio of one time that is tried to the next
# What a tail may add, as shares of the integral without it. All count as equally likely.
_SHARES = np.geomspace(0.05, 6.4, 15)
# Correlation times. Each decade of a tail's time counts alike up to here, and then ever less.
_SLOWEST_LIKELY = 3000


@dataclass(frozen=True)
class Tail:
    """Another decay, of this `time`, that would add `gain` to the integral; `score` is its Z.

    `support` is this time's part of a likelihood ratio: that of a tail which adds over `LARGE`
    errors, averaged over all times and sizes, against none. `likely_gain` is what one would add.
    """

    time: float
    gain: float
    score: float
    support: float
    likely_gain: float

    def shortfall(self, integral: float, total_time: float) -> float:
        """By what factor the run must grow for this tail, if it is real, to stand out."""
        # One that adds the share s stands out by s √(n/8), in a run of n of its times.
        times = max(_MEASURED_TIMES, 8 * (SIGNIFICANT * integral / self.gain) ** 2)
        return times * self.time / total_time


@dataclass(frozen=True, kw_only=True)
class Residuals:
    """A fit to `bands`. Row 0 of its `curve`, and of its `slopes` by parameter, is for f = 0."""

    bands: Spectrum
    curve: Floats
    slopes: Floats
    error: float

    def tails(self, duration: float, correlation_time: float) -> list[Tail]:
        """One for each of a ladder of times, up to a thirteenth of the longest replica."""
        lowest, top = 2 / duration, self.bands.frequencies[-1] / 2
        corners = lowest * _LADDER ** np.arange(max(1, math.log(top / lowest, _LADDER)))
        times = 1 / (2 * math.pi * corners)
        weights = np.minimum(1, _SLOWEST_LIKELY * correlation_time / times) ** 2
        tails = []
        for corner, time, weight in zip(corners, times, weights / weights.sum(), strict=True):
            shape = 1 / (1 + (self.bands.frequencies / corner) ** 2)
            ratio, likely_gain = self._likelihood_ratio(shape)
            tails.append(Tail(time, *self._score_test(shape), weight * ratio, likely_gain))
        return tails

    def _score_test(self, shape: Floats) -> tuple[float, float]:
        """What the best multiple of this shape adds to the integral, and its Z."""
        bands, curve = self.bands, self.curve[1:]
        weights = np.sqrt(bands.freedom / 2) / np.abs(curve)
        residuals, design = (bands.power - curve) * weights, self.slopes[1:] * weights[:, None]
        # The part of this shape that the fit could have taken up is no evidence.
        taken = np.linalg.lstsq(design, shape * weights)[0]
        rest = shape * weights - design @ taken
        height = rest @ residuals / (rest @ rest)
        # A sum of few spectrum points is skewed; its cube root is nearly Gaussian.
        count = (shape**2 @ bands.freedom) ** 3 / (shape**3 @ bands.freedom) ** 2 / 2
        ratio = 1 + height * math.sqrt(rest @ rest / count)
        score = 3 * math.sqrt(count) * (np.cbrt(ratio) - 1 + 1 / (9 * count))
        return float(height * (1 - self.slopes[0] @ taken)), float(score)

    def _likelihood_ratio(self, shape: Floats) -> tuple[float, float]:
        """That of the large tails of this shape, averaged over `_SHARES`, and their mean gain.

        The spectrum's points are χ² variables. With each tail the fit's height is found anew, and
        its other parameters take one Newton step.
        """
        shares, counts = np.append(0, _SHARES), self.bands.freedom / 2
        factors = 1 + np.outer(shares, shape)
        ratios = self.bands.power / np.abs(self.curve[1:]) / factors
        heights = ratios @ counts / counts.sum()
        design = self.slopes / self.curve[:, None]
        pulls = ((ratios / heights[:, None] - 1) * counts) @ design[1:]
        steps = pulls @ np.linalg.pinv((design[1:].T * counts) @ design[1:])
        logs = np.sum(pulls * steps, axis=1) / 2 - np.log(heights[:, None] * factors) @ counts
        integrals = (
            self.curve[0] * heights * (1 + shares) * np.exp(np.clip(steps @ design[0], -3, 3))
        )
        gains = integrals[1:] - integrals[0]
        weights = np.exp(np.minimum(logs[1:] - logs[0], 50)) * (gains > LARGE * self.error)
        if not weights.sum() > 0:
            return 0.0, 0.0
        return float(weights.mean()), float(weights @ gains / weights.sum())
