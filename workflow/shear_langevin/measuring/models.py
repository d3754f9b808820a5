"""What a Langevin model is fitted to: a response, and the doubts of its runs."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis import (
    BlockSums,
    Estimate,
    ResponseFit,
    fit_order,
    fit_second_order,
)
from analysis.checks.findings import Findings
from analysis.green_kubo.given_correlation import given_integral
from analysis.green_kubo.relaxation import given_relaxation
from analysis.langevin.law import Measurement
from analysis.langevin.order_fit import Order
from analysis.langevin.shapes import fit_shape
from ld_engine import Response

from ..model.spec import FLUID
from ..readers.series.loading import Replicas, disagreement, unlike_fluids
from .checks import run_doubts
from .thermo import summarise

_ONLY_NOISY = {"unresolved_viscosity", "imprecise"}


def inherited_doubts(findings: Findings) -> Findings:
    """Pick the doubts that speak against a model. Mere noise is in the model's errors instead."""
    return tuple(x for x in findings if x.is_doubt and x.name not in _ONLY_NOISY)


@dataclass(frozen=True, eq=False)
class Rate:
    """What is known of one rate. At rest, `viscosity` is in the units of the stress and time."""

    rate: float
    sums: BlockSums
    state: dict[str, Any]
    findings: Findings
    viscosity: Estimate | None

    @classmethod
    def of_study(cls, rate: float, stored: dict[str, Any]) -> "Rate":
        is_reduced = stored["units"]["viscosity"] == "lj"
        viscosity = stored["viscosities"].get("viscosity") if is_reduced else None
        return cls(rate, stored["sums"], stored["state"], stored["findings"], viscosity)

    def measurement(self, particles: int | None, shape: Response | None) -> Measurement:
        """Its numbers for a law, rescaled to so many `particles` by κ_n ∝ N^(1−n)."""
        ratio = self.state.get("particles", particles) / particles if particles else 1
        response = misfit = None
        with suppress(ValueError):  # the other rates may still fix it
            response, misfit = fit_shape(self.sums, shape)
        is_sound = not any(x.is_doubt for x in self.findings)
        viscosity = self.viscosity if is_sound else None
        return Measurement(
            self.rate, self.sums.cumulants * ratio ** np.arange(4), response, viscosity, misfit
        )


def sums_of(loaded: Replicas) -> BlockSums:
    """Return the series, or what a file of autocorrelations shows of a Gaussian one at rest."""
    if not (runs := [x.correlation for x in loaded.readings if x.correlation]):
        return loaded.series
    loaded.require_times()
    given = given_integral(runs, loaded.facts["dt"].value)
    if not given.correlation.replicates:
        raise ValueError(f"{loaded.name} has too few records for an error, which a fit needs")
    sums = given_relaxation(given, loaded.name).sums
    vars(sums)["cumulants"] = given.correlation[0] * np.array([0, 1, 0, 0.0])
    kept = (x.after(loaded.name) for x in given.findings if x.name == "too_short")
    sums.findings, sums.sources = (*loaded.findings, *kept), loaded.sources
    return sums


def further_doubts(loaded: Replicas) -> Findings:
    """List the doubts of the runs that their series lacks, such as those that `md` found."""
    found = summarise(loaded).findings if loaded.run else run_doubts(loaded)
    known = {(x.name, x.is_doubt) for x in sums_of(loaded).findings}
    return tuple(x for x in inherited_doubts(found) if (x.name, x.is_doubt) not in known)


def require_one_fluid(at_rest: Replicas | None, sheared: Replicas | None) -> None:
    if at_rest and (rate := at_rest.facts.get("shear_rate")) and rate.value:
        raise ValueError(f"{at_rest.name} is sheared (rate {rate.value:g}); give it as --driven")
    for loaded in filter(None, (at_rest, sheared)):
        loaded.require_steady()
        for finding in (x for fact in loaded.facts.values() for x in fact.findings):
            if finding.name == "unlike_states":
                raise ValueError(f"one model cannot describe {loaded.name}, as {finding}")
    if at_rest and sheared:
        changed = disagreement(at_rest.attributes, sheared.attributes, FLUID)
        if changed := changed or unlike_fluids(at_rest.facts, sheared.facts):
            raise ValueError(f"the driven series is of another fluid than that at rest: {changed}")


def fit_response(series: BlockSums, order: Order, window: float | None = None) -> ResponseFit:
    if order == (2, 0):
        return fit_second_order(series, window=window, quiet=True)
    return fit_order(series, order, quiet=True)
