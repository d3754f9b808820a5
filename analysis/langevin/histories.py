"""A law under a changing shear rate, and how far that can be trusted."""

import math

import numpy as np

from ld_engine.stand_in import StandIn, SteadyStates

from .curves import REACH
from .law import Law
from .origin import origin_of
from .shapes import response_of

_FARTHEST = 4  # times the highest fitted rate
_RATES, _LEVELS = 513, 25  # at which the mean and the noise are tabulated
# Against MD, the mean typically misses by this share, once the felt rate times the Maxwell time is
# no longer weak. The tests reached that product, and this share of the viscosity at rest.
_TYPICAL_MISS, _WEAK, _STRONGEST, _THINNEST = 0.04, 0.05, 0.3, 0.3


class LawStandIn(StandIn):
    """A `StandIn` that knows its `accuracy` and its `doubts`, for its history so far."""

    def __init__(
        self, law: Law, dt: float, seed: int, particles: int | None = None, every: int = 1
    ) -> None:
        self._law, self.maxwell_time, curves = law, law.maxwell_time, law.curves
        highest = _FARTHEST * law.rates[1]
        rates = highest * np.linspace(0, 1, _RATES) ** 2
        levels = np.linspace(0, REACH * law.rates[1], _LEVELS)
        models = [law.bare_model(x, particles) for x in levels]
        variances = curves["variance"].values(np.minimum(rates, levels[-1]))
        deviations = np.sqrt(variances * models[0].cumulants()[1] / variances[0])
        relaxation = response_of(law.shape, float(curves["a"](0).value), self.maxwell_time)
        viscosities = curves["viscosity"].values(rates)
        super().__init__(
            SteadyStates(relaxation, highest, viscosities, deviations, models), dt, seed, every
        )

    @property
    def accuracy(self) -> float:
        """The relative error of the mean stress, as a root mean square over the history."""
        law, felt = self._law, self.peak_felt_rate
        viscosities = map(law.curves["viscosity"], (0, felt))
        own = max(float(x.error / x.value) for x in viscosities)
        miss = _TYPICAL_MISS * min(1, felt * self.maxwell_time / _WEAK)
        return math.hypot(own, miss, law.misfits[0][1].size if law.misfits else 0)

    @property
    def doubts(self) -> list[str]:
        law, felt = self._law, self.peak_felt_rate
        found, strength = [*origin_of(law).doubts], felt * self.maxwell_time
        if law.rates[0]:
            found.append("the law has no run at rest, from which its elastic response would follow")
        elif not law.coupling:
            found.append("the law's runs state no volume or temperature, so its G(0) is a guess")
        if strength > _WEAK or felt > law.rates[1]:
            found += law.extrapolation(max(law.rates[0], self.peak_rate * (1 - 1e-9)))
        at_rest, thinned = law.curves["viscosity"].values(np.array([0, felt]))
        if strength > _STRONGEST or thinned < _THINNEST * at_rest:
            found.append(
                f"this shear is stronger than any history with which the model was tested: its "
                f"rate is {strength:.2g} over the Maxwell time, and leaves "
                f"{thinned / at_rest:.0%} of the viscosity"
            )
        return found
