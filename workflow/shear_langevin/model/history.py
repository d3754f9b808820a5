"""A history of the shear rate, which starts from rest at the time zero."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.core.estimate import Floats
from md_engine.drives import Oscillating

_ROUGHEST = 0.2  # of a function's rate, as the root mean square of its changes within steps


@dataclass(frozen=True, eq=False)
class Stepwise:
    """Each of the `rates` holds from its time until the next one's, and the last one for ever."""

    times: Floats
    rates: Floats

    def __post_init__(self) -> None:
        if not (len(self.times) and np.isfinite([self.times, self.rates]).all()):
            raise ValueError("a protocol needs a finite time and shear rate in every row")
        if len(back := np.flatnonzero(np.diff(self.times, prepend=0) < 0)):
            raise ValueError(
                f"a protocol's times must rise from 0, unlike {self.times[back[0]]:g} in its "
                f"row {back[0] + 1}"
            )

    @property
    def ends_with_a_change(self) -> bool:
        return len(self.rates) < 2 or self.rates[-1] != self.rates[-2] or not self.times[-1]

    def strains(self, times: Floats) -> Floats:
        reached = np.append(0, np.cumsum(self.rates[:-1] * np.diff(self.times)))
        later = np.maximum(times - self.times[-1], 0)
        return np.interp(times, self.times, reached) + self.rates[-1] * later


History = Stepwise | Oscillating | Callable[[float], float]


def rates_over(history: History, first: int, count: int, dt: float) -> Floats:
    """Average the rate over each of so many steps."""
    times = np.arange(first, first + count + 1, dtype=float) * dt
    if isinstance(history, Stepwise):
        return np.diff(history.strains(times)) / dt
    if isinstance(history, Oscillating):
        return np.diff(history.strain_amplitude * np.sin(history.frequency * times)) / dt
    nodes, weights = np.polynomial.legendre.leggauss(3)
    within = (times[:-1, None] + dt * (1 + nodes) / 2).ravel().tolist()
    values = np.fromiter(map(history, within), float, 3 * count).reshape(count, 3)
    if values.var(axis=1).sum() > _ROUGHEST**2 * np.mean(values**2, axis=1).sum():
        raise ValueError(
            f"the protocol changes too much within a step of {dt:g}; give a shorter dt"
        )
    return values @ weights / 2
