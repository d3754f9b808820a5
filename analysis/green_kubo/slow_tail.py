"""Fit the low end of a spectrum at the slowest time scale that it shows.

STACIE fits one corner. A weak tail shows only as a rise of the lowest few points above that fit,
so the residuals are searched for one at every scale, and the fit is moved down to any that is real.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..checks.thresholds import SIGNIFICANT
from ..core.estimate import Floats
from .spectrum import Spectrum
from .tails import Residuals, Tail

_FEWEST_POINTS, _FEWEST_FREQUENCIES = 20, 6  # of the spectrum; no fit is tried on fewer
ENOUGH_POINTS = 20  # for each parameter, as STACIE advises
# For a large tail, as a likelihood ratio. Less would fail more sound runs, and more would pass more
# tails; docs/validation.md has both shares.
_MOST_SUPPORT = 0.22
_HALVINGS = 2  # of the range, at most, to get below what is hinted at; two double the error
_MOVE = 1.0  # errors; the integral moves by 0.7 of one by chance when the range is halved
# More would give an error so small that a tail too weak to see exceeds it.
_MOST_POINTS, _MOST_POINTS_ON_A_FLOOR = 1500, 500
_FITTED_GROUPS = 30  # few enough that each is nearly Gaussian, which STACIE's first guess needs
_FADE, _LEAST_WEIGHT = 8.0, 1e-3  # STACIE's weights fall as this power, and end at this size
_CORNERS_FITTED = 8  # a tail is fitted up to this many times its corner frequency


@dataclass(frozen=True, kw_only=True)
class LowEnd:
    """A fit up to the frequency `cutoff`, along `curve`. `tails` are what it leaves, by scale.

    `influence` is how the integral responds to the power at each frequency, up to a factor.
    """

    integral: float
    error: float
    cutoff: float
    cost_zscore: float
    criterion_zscore: float
    curve: tuple[Floats, Floats]
    influence: tuple[Floats, Floats]
    tails: list[Tail]
    has_floor: bool
    slow_time: float = 0.0  # of the slowest real tail, if there is one
    rise: float = 0.0  # of the integral as the range was narrowed; it may go on by as much again

    @property
    def proper_cutoff(self) -> float:
        """The top of the range that belongs to the `slow_time`."""
        return _CORNERS_FITTED / (2 * math.pi * self.slow_time)

    @property
    def misfit(self) -> Tail | None:
        """The clearest significant decay that the fit leaves, of either sign."""
        tail = max(self.tails, key=lambda x: abs(x.score))
        return tail if abs(tail.score) >= SIGNIFICANT else None

    @property
    def suspect(self) -> Tail | None:
        """The likeliest large tail, with its likely gain, unless the spectrum rules all out."""
        if sum(x.support for x in self.tails) < _MOST_SUPPORT:
            return None
        tail = max(self.tails, key=lambda x: x.support)
        return replace(tail, gain=tail.likely_gain)


def fit_slowest(
    spectrum: Spectrum, cutoff: float, duration: float, correlation_time: float
) -> LowEnd:
    """`cutoff` is the top frequency to try, and `duration` the longest replica's."""
    fit_below = partial(_fit, spectrum, duration, correlation_time)
    lowest = max(_FEWEST_POINTS / spectrum.total_time, _FEWEST_FREQUENCIES / duration)
    cutoff, slow_time, has_floor, fit = max(cutoff, lowest), 0.0, False, None
    while True:
        attempt = fit_below(cutoff, has_floor)
        lower = cutoff / 2
        if attempt:
            fit = replace(attempt, slow_time=slow_time)
            if not (tail := fit.misfit):
                break
            slow_time = tail.time
            lower = min(_CORNERS_FITTED / (2 * math.pi * tail.time), lower if has_floor else cutoff)
        if cutoff <= lowest:
            if not fit:
                raise ValueError("no curve fits its spectrum")
            return fit
        cutoff, has_floor = max(lower, lowest), attempt is not None

    # The widest range that passes the test may be biased by as much as its error, so use less.
    # While there are signs of a tail, the range is halved again. That trades bias for noise.
    if has_floor and cutoff * spectrum.total_time <= _MOST_POINTS_ON_A_FLOOR:
        return fit
    for _ in range(1 if has_floor else 1 + _HALVINGS):
        if not (safer := fit_below(max(fit.cutoff / 2, lowest), has_floor)):
            break
        move = safer.integral - fit.integral
        fit = replace(safer, rise=max(0, move), slow_time=slow_time)
        points = fit.cutoff * spectrum.total_time
        if points / 2 < 2 * ENOUGH_POINTS or fit.cutoff / 2 < lowest:
            break
        if not (fit.suspect or abs(move) > _MOVE * fit.error or points > _MOST_POINTS):
            break
    return fit


def _fit(
    spectrum: Spectrum, duration: float, correlation_time: float, cutoff: float, has_floor: bool
) -> LowEnd | None:
    """One corner, on a floor of faster decays if `has_floor`. None if the data do not fix it."""
    import stacie  # slow to import, and needed only here

    used = spectrum.below(3 * cutoff)  # STACIE's weights fade out above the cut-off
    group = math.ceil(len(spectrum.below(cutoff).power) / _FITTED_GROUPS)
    points = used.merged(np.arange(0, len(used.power), group))
    # STACIE gets numbers near 1, whatever the series' units.
    height = float(points.below(cutoff).power.mean())
    scaled = stacie.spectrum.Spectrum(
        mean=0,
        variance=1,
        timestep=1 / 6,
        nstep=2 * len(points.power),
        freqs=points.frequencies / cutoff,
        ndofs=points.freedom,
        amplitudes=points.power / height,
    )
    model = stacie.PadeModel([0, 2], [2]) if has_floor else stacie.ExpPolyModel([0, 2])
    with np.errstate(all="ignore"):  # trial parameters may overflow, and are then rejected
        found = stacie.estimate.fit_model_spectrum(
            spectrum=scaled,
            model=model,
            fcut=1.0,
            switch_exponent=_FADE,
            cutoff_criterion=stacie.CV2LCriterion(regularize=False),
            rng=np.random.default_rng(0),
            nonlinear_budget=100,
        )
    if not (found.get("acint", 0) > 0 and found["acint_std"] < found["acint"]):
        return None
    bands = spectrum.below(cutoff).in_bands(1.1)
    curve, slopes = model.compute(np.append(0, bands.frequencies) / cutoff, found["pars"], deriv=1)
    at, by = model.compute(points.frequencies / cutoff, found["pars"], deriv=1)
    weights = stacie.cutoff.switch_func(points.frequencies, cutoff, _FADE)
    response = slopes[:, 0] @ found["pars_covar"] @ by
    # Far above the cut-off the weights vanish, but the curve may too.
    response *= np.divide(weights, at**2, out=np.zeros_like(at), where=weights > _LEAST_WEIGHT)
    # The error is proportional to the estimate, so a low draw would understate it.
    error = height * found["acint_std"] * (1 + found["acint_std"] / found["acint"])
    residuals = Residuals(bands=bands, curve=height * curve, slopes=slopes.T, error=error)
    return LowEnd(
        integral=height * found["acint"],
        error=error,
        cutoff=cutoff,
        has_floor=has_floor,
        cost_zscore=float(np.nan_to_num(found["cost_zscore"], posinf=99)),
        criterion_zscore=float(np.nan_to_num(found["criterion_zscore"], posinf=0)),
        curve=(bands.frequencies, height * curve[1:]),
        influence=(points.frequencies, response),
        tails=residuals.tails(duration, correlation_time),
    )
