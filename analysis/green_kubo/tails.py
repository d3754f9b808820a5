"""How much a slow tail could add to the integral beyond a window, judged from the spectrum.

The correlation within the window gives a smooth curve, which the spectrum would follow if nothing
lay beyond. A tail adds a narrow peak at zero frequency. Each point of the spectrum is a χ²
variable, so every tail of a grid of times and sizes has a likelihood, and Bayes's rule weighs them.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.estimate import Floats
from .spectrum import Spectrum
from .window import left_out

_LADDER = 1.5  # the ratio of one time that is tried to the next
_SIZES = np.geomspace(0.02, 10, 28)
# What a tail adds, as a share of the integral. A negative one divides it by as much.
_SHARES = np.concatenate([_SIZES, -_SIZES / (1 + _SIZES)])
# These say how likely a tail is before the data are seen. docs/validation.md has what they trade.
_ODDS_PER_DECADE, _NEGATIVE_ODDS, _UNEXPECTED_ODDS = 0.28, 0.03, 1e-4
_SIZE_WEIGHTS = np.minimum((_SIZES / 0.5) ** 4 + 0.2, (1.1 / _SIZES) ** 2).clip(max=1)
# That a tail exceeds the limit, and the errors that a Gaussian exceeds as often.
_CHANCE, ERRORS_IN_LIMIT = 0.05, 1.645


@dataclass(frozen=True, kw_only=True)
class WindowFit:
    """The `curve` that a `window` gives for the spectrum, and the tails that may lie beyond.

    Attributes:
        slow_time: That of the slowest decay that the window was chosen to cover.
        expected: The time beyond which a tail was thought unlikely.
        misfit: By how many standard deviations the spectrum's scatter about the curve is too large.
        chances: The probability of each tail, by its `times` and by `_SHARES`.
        score: The Z of the likeliest tail, with its sign.
    """

    window: float
    slow_time: float
    expected: float
    curve: tuple[Floats, Floats]
    misfit: float
    times: Floats
    chances: Floats
    score: float

    @property
    def cutoff(self) -> float:
        """The top of the frequencies that make up the integral."""
        return 0.5 / self.window

    @property
    def _changes(self) -> Floats:
        """As shares of the smaller integral, so that halving counts like doubling."""
        added = np.outer(left_out(self.window, self.times), _SHARES)
        return np.abs(added) / np.minimum(1, 1 + added)

    @property
    def limit(self) -> float:
        """The share of the integral by which a tail is unlikely to change it."""
        order = np.argsort(-self._changes, axis=None)
        beyond = np.cumsum(self.chances.ravel()[order])
        return float(np.interp(_CHANCE, beyond, self._changes.ravel()[order], right=0))

    def tail_over(self, change: float) -> tuple[float, float, float]:
        """The probability of a tail that changes the integral more, and its time and share."""
        chances = self.chances * (self._changes > change)
        weights = (chances + 1e-300) / np.sum(chances + 1e-300)
        time = math.exp(weights.sum(axis=1) @ np.log(self.times))
        return float(chances.sum()), time, float(weights.sum(axis=0) @ _SHARES)


def fit_window(
    spectrum: Spectrum, window: float, slow_time: float, *, expected: float, slowest: float
) -> WindowFit:
    """Tails are tried up to the time `slowest`. Past the `expected` time they are unlikely."""
    bands = spectrum.below(0.5 / window).in_bands(1.1)
    curve = spectrum.smoothed(window, np.append(0, bands.frequencies))
    # Noise can take the curve to zero or below, which no spectrum is.
    curve = np.maximum(curve, 0.02 * bands.power.min())
    integral, curve, counts = curve[0], curve[1:], bands.freedom / 2

    times = window / 3 * _LADDER ** np.arange(max(1, math.log(3 * slowest / window, _LADDER)))
    peaks = integral * left_out(window, times[:, None, None], bands.frequencies)
    factors = np.maximum(1 + _SHARES[:, None] * peaks / curve, 1e-3)
    ratios = bands.power / curve
    logs = (ratios - ratios / factors - np.log(factors)) @ counts

    best = max(0.0, float(logs.max()))
    odds = _prior_odds(times / expected) * np.exp(logs - best)
    # The cube root of a χ² variable is nearly Gaussian.
    scores = 3 * np.sqrt(counts) * (np.cbrt(ratios) - 1 + 1 / (9 * counts))
    return WindowFit(
        window=window,
        slow_time=slow_time,
        expected=expected,
        curve=(bands.frequencies, curve),
        misfit=float(_gaussian(scores @ scores, len(scores))),
        times=times,
        chances=odds / (odds.sum() + math.exp(-best)),
        score=math.copysign(math.sqrt(2 * best), _SHARES[logs.max(axis=0).argmax()]),
    )


def _prior_odds(times: Floats) -> Floats:
    """Of each tail against none. The `times` are in units of the slowest that is expected."""
    by_time = _ODDS_PER_DECADE * math.log10(_LADDER) * np.clip(times**-4, _UNEXPECTED_ODDS, 1)
    by_size = _SIZE_WEIGHTS / _SIZE_WEIGHTS.sum()
    return np.outer(by_time, np.append(by_size, _NEGATIVE_ODDS * by_size))


def _gaussian(chi_squared: float, freedom: int) -> float:
    spread = 2 / (9 * freedom)
    return float((np.cbrt(chi_squared / freedom) - 1 + spread) / math.sqrt(spread))
