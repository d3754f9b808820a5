"""A sum of independent Langevin models."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .distribution import Distributed
from .model import Model
from .response import Floats

MOST_CHANNELS = 8


@dataclass(frozen=True)
class ChannelSum(Distributed):
    """α = Σ α_j, where each α_j has its own response and force. Cumulants and correlations add.

    Unlike one model, a sum can have its skewness in slower modes than its variance.

    Args:
        channels: One to eight `Model`s, in the same units.
    """

    channels: tuple[Model, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", tuple(self.channels))
        if not 0 < len(self.channels) <= MOST_CHANNELS:
            raise ValueError(f"a sum needs 1 to {MOST_CHANNELS} channels")

    def cumulants(self) -> Floats:
        """The exact stationary κ₁ to κ₄."""
        return np.sum([channel.cumulants() for channel in self.channels], axis=0)

    def autocorrelation(self, times: ArrayLike) -> Floats:
        """The normalised C(t)."""
        parts = [x.cumulants()[1] * x.response.autocorrelation(times) for x in self.channels]
        return np.sum(parts, axis=0) / self.cumulants()[1]


def channels_of(model: Model | ChannelSum) -> tuple[Model, ...]:
    return model.channels if isinstance(model, ChannelSum) else (model,)
