"""The Green-Kubo integral ∫⟨P(0)P(t)⟩dt in the time domain. V/(k_B T) times it is a viscosity."""

import numpy as np

from ..core.block_sums import BlockSums
from ..core.estimate import Estimate, Floats, block_ratio, propagate
from ..langevin.response_fit import ResponseFit
from ..series import Series

_BLOCK_WINDOWS = 5  # blocks this many times as long as a slope's start are nearly independent


def helfand_integral(series: Series, times: Floats) -> tuple[Floats, Estimate]:
    """Half the slope of the Einstein-Helfand moment ⟨(∫P dt)²⟩, which tends to ∫⟨P(0)P(t)⟩dt.

    With M(t) = ⟨(∫P ds)²⟩ over a time t, this is [M(2t) − M(t)]/(2t). See Viscardy, Servantie and
    Gaspard, arXiv:cond-mat/0701253.

    Args:
        series: The stress at rest. A significant mean is taken out.
        times: Shape (n,). Each slope is taken from one of these to twice it, so it is the running
            integral's average over that span.

    Returns:
        The times, rounded to whole rows, and the slopes in stress² × time, both of shape (n,).
    """
    replicas, dt = series.condensed
    widths = np.maximum(1, np.rint(times / dt)).astype(int)
    source, labels = series.long_blocks(_BLOCK_WINDOWS * times.max())
    sums, counts = np.zeros((2, len(source.weights), len(widths)))
    mean = series.cumulants[0]
    offset = mean.value if mean.is_resolved else 0.0
    for values, label in zip(replicas, labels, strict=True):
        moment = dt * np.append(0, np.cumsum(values - offset))
        for column, width in enumerate(widths):
            origins = np.arange(0, len(moment) - 2 * width, max(1, width // 8))
            near, far = (moment[origins + k * width] - moment[origins] for k in (1, 2))
            blocks = label[origins + width]
            sums[:, column] += np.bincount(blocks, (far**2 - near**2) / (2 * width * dt), len(sums))
            counts[:, column] += np.bincount(blocks, minlength=len(sums))
    return widths * dt, block_ratio(source, sums, counts)


def running_integral(series: BlockSums) -> Estimate:
    """∫⟨P(0)P(t)⟩dt by the trapezoid rule, in stress² × time, shape (lags,).

    Args:
        series: The stress at rest. The upper limits are its `lag_times`.
    """
    step = series.lag_times[1]
    return propagate(
        lambda c, variance: variance * step * (np.cumsum(c) - (c[0] + c) / 2),
        series.autocorrelation,
        series.cumulants[1],
    )


def model_integral(series: BlockSums, fit: ResponseFit) -> Estimate:
    """∫⟨P(0)P(t)⟩dt of a fitted response, in stress² × time: κ₂ a/b² for the paper's.

    Args:
        series: The stress at rest, which gives κ₂.
        fit: The response fitted to it.
    """
    return propagate(
        lambda c, variance: variance * fit.build(c).correlation_time,
        fit.coefficients,
        series.cumulants[1],
    )
