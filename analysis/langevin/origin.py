"""What a fitted model hands on to the series that it makes: its errors and its doubts.

However long a Langevin series is, it is known no better than its model.
"""

import hashlib
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ld_engine import ChannelSum, Model
from ld_engine.channels import channels_of

from ..core.block_sums import BlockSums
from ..core.deferred import interpolate
from ..core.estimate import Estimate, Floats, Source, propagate
from ..series import Series

_KEY = "model/"  # starts the key of each source of error that is a model's
_STEP = 0.01  # of an error; a step this small keeps every calculation linear and valid
_TIMES, _FINE_TIMES = 40, 2000  # at which a change of C(t) is stored, and integrated
_NEGLIGIBLE = 0.03  # of an error; in quadrature, a change of this size adds nothing
_TAIL_TIMES = 3  # correlation times, at which the part that a model lacks is taken to peak

Item = TypeVar("Item")


def shifts_of(rows: Any, key: str = "") -> Estimate:
    """Zero, with an error that is the sum of these independent changes, each by one error."""
    rows = np.asarray(rows, dtype=float)
    digest = key or hashlib.sha256(rows.tobytes()).hexdigest()
    source = Source(np.full(len(rows), _STEP**-2), np.inf, _KEY + digest)
    return Estimate(np.zeros(rows.shape[1:])[()], {source: _STEP * rows})


def sampled(estimate: Estimate) -> Estimate:
    """With the noise of the samples alone, by which the series itself is judged."""
    own = {x: values for x, values in estimate.replicates.items() if not x.key.startswith(_KEY)}
    return Estimate(estimate.value, own)


@dataclass(frozen=True)
class Misfit:
    """How a model's C(t) departs from that of its data.

    `area` is the share by which ∫C dt may differ. `size` is the largest miss, or 0 if it is noise.
    """

    area: float = 0.0
    size: float = 0.0


@dataclass(frozen=True)
class ModelError:
    """The errors of a model's κ₁ to κ₄ and of its C(t), which has the integral `time`.

    Each of the `shifts` is an independent change by one error, of the four cumulants and then of C
    at the `times`. The `misfit` is None if it is unknown.
    """

    time: float
    times: list[float]
    shifts: list[list[float]]
    misfit: Misfit | None

    def __post_init__(self) -> None:
        rows = np.array(self.shifts, dtype=float)
        is_whole = rows.shape[1:] == (4 + len(self.times),) and np.isfinite(rows).all()
        if not (is_whole and self.time > 0 and np.all(np.diff(self.times) > 0)):
            raise ValueError("the errors of the model are damaged")

    @classmethod
    def of(
        cls,
        model: Model | ChannelSum,
        cumulants: Estimate,
        correlation: Callable[[Floats], Estimate],
        misfit: Misfit | None,
    ) -> "ModelError":
        """`correlation` gives the model's C, with its errors, at any times."""
        poles = np.concatenate([x.response.poles for x in channels_of(model)])
        ends = 0.1 / np.abs(poles).max(), 10 / -poles.real.max()
        times = np.append(0, np.geomspace(*ends, _TIMES - 1))
        both = propagate(np.append, cumulants, correlation(times))
        scales = np.append(both.error[:4], np.full(_TIMES, both.error[4:].max()))
        divisors = np.where(scales > 0, scales, 1)
        squares, vectors = np.linalg.eigh(both.covariance / np.outer(divisors, divisors))
        kept = max(1, np.count_nonzero(squares > _NEGLIGIBLE**2))
        rows = (vectors * np.sqrt(np.abs(squares))).T[::-1][:kept] * scales
        shifts = [[float(f"{x:.5g}") for x in row] for row in rows]
        return cls(correlation_time(model), times.tolist(), shifts, misfit)

    @cached_property
    def _changes(self) -> Estimate:
        return shifts_of(self.shifts)

    @property
    def cumulants(self) -> Estimate:
        """This and the following are changes: zero, with the model's error."""
        return self._changes[:4]

    def correlation(self, times: Floats) -> Estimate:
        """Of C, by the errors of the parameters."""

        def between(values: Floats) -> Floats:
            return interpolate.CubicSpline(self.times, values)(np.minimum(times, self.times[-1]))

        return propagate(between, self._changes[4:]) * (times <= self.times[-1])

    def relaxation(self, times: Floats) -> Estimate:
        """Of C as the fluid has it, and so with a tail of the area that the model may lack."""
        peak, area = _TAIL_TIMES * self.time, self.misfit.area if self.misfit else 0
        (source,) = self._changes.replicates
        tail = area * self.time * times / peak**2 * np.exp(-times / peak)
        return self.correlation(times) + shifts_of([tail], f"{source.key}/{area}")

    def integral(self, weights: Callable[[Floats], Any] = np.ones_like) -> Estimate:
        """Of ∫w(t) C(t) dt, for each row of the `weights`."""
        times = self._fine_times
        factors, steps = weights(times), np.gradient(times)
        return propagate(lambda c: factors @ (c * steps), self.relaxation(times))

    def moduli(self, frequencies: Floats) -> Estimate:
        """Of the real and imaginary parts of iω ∫C(t) e^(−iωt) dt, shape (2, frequencies)."""
        times = self._fine_times
        # By parts, which is exact for straight lines at any frequency.
        phases = np.outer(frequencies, times)
        waves = np.exp(-0.5j * (phases[:, 1:] + phases[:, :-1]))
        waves *= np.sinc(np.diff(phases) / (2 * np.pi))
        matrix = np.array([waves.real, waves.imag])
        return propagate(lambda c: matrix @ np.diff(c), self.relaxation(times))

    @property
    def _fine_times(self) -> Floats:
        end = max(self.times[-1], 15 * _TAIL_TIMES * self.time)
        return np.append(0, np.geomspace(self.times[1] / 10, end, _FINE_TIMES))


def correlation_time(model: Model | ChannelSum) -> float:
    """∫C dt."""
    channels = channels_of(model)
    variances = np.array([x.cumulants()[1] for x in channels])
    times = [x.response.correlation_time for x in channels]
    return float(np.average(times, weights=variances if variances.any() else None))


@dataclass(frozen=True)
class Origin:
    """What a model or a series rests on: the error of a fitted model, and any doubts."""

    error: ModelError | None = None
    doubts: tuple[str, ...] = ()


def with_origin(item: Item, origin: Origin) -> Item:
    """A copy of a model, a law or a series that knows its origin, and is otherwise the same."""
    # It is no field, so that equality and stored files see the parameters alone.
    vars(made := copy(item))["_origin_of_data"] = origin
    return made


def origin_of(item: object) -> Origin:
    return getattr(item, "_origin_of_data", Origin())


def doubts_of(*series: BlockSums) -> tuple[str, ...]:
    """Their own, and those of their origins."""
    return tuple(dict.fromkeys(x for one in series for x in (*one.doubts, *origin_of(one).doubts)))


class Simulated(Series):
    """The series of a fitted model. Its cumulants and its C(t) have the model's errors too."""

    def __init__(self, series: Series, error: ModelError) -> None:
        cached = {"cumulants", "statistics", "autocorrelation", "_first_lags"}
        vars(self).update({name: x for name, x in vars(series).items() if name not in cached})
        self._alone, self._error, self._origin_of_data = series, error, Origin(error)

    @cached_property
    def cumulants(self) -> Estimate:
        return self._alone.cumulants + self._error.cumulants

    @cached_property
    def autocorrelation(self) -> Estimate:
        return self._alone.autocorrelation + self._error.correlation(self.lag_times)

    @cached_property
    def _first_lags(self) -> Estimate | None:
        return self._alone._first_lags

    @cached_property
    def _lagged_sums(self) -> tuple[Floats, Floats]:  # type: ignore[override]
        return self._alone._lagged_sums

    def reduced(self) -> BlockSums:
        sums = with_origin(super().reduced(), origin_of(self))
        vars(sums).update(cumulants=self.cumulants, autocorrelation=self.autocorrelation)
        return sums


def alone(series: Series) -> Series:
    """The series without the errors of any model that made it."""
    if not isinstance(series, Simulated):
        return series
    plain = copy(series._alone)
    plain.findings = series.findings
    return plain
