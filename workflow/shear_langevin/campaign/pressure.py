"""A viscosity at a given pressure, with the density's share in its error."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis import Estimate
from analysis.checks.findings import Findings, doubt, remark
from analysis.checks.thresholds import LARGEST_ERROR
from md_engine import Parameters
from md_engine.drives import Drive

from ..measuring.checks import is_not_one_phase
from ..model.point import Goal, Measured, name_of
from .budget import PausedError
from .bulk import Bulk, Search
from .phases import Start
from .probes import Probes

# Shares of the error that was asked for. Below the first, a bound on d ln η/d ln ρ will do. The
# second is what the density may take once that slope is measured, and the third the most that it
# may take to spare stored runs.
_NEGLIGIBLE, _ALLOWED, _MOST = 1 / 3, 0.6, 0.7
_CHEAP, _DEAR = 0.7, 60  # times the work of the viscosity
_LEAST_WORK = 10**8  # particle-steps of the paper's fluid, which take a few seconds
_QUICK = 1500  # steps

# Measures the viscosity at a density, in a folder. With False, it is compared with no other box.
AtDensity = Callable[[float, Path, Goal, bool], Measured]


class AtPressure:
    """One drive of a state. It `is_finished` unless the time ran out, or it was not to `refine`."""

    def __init__(self, probes: Probes, drive: Drive, measure: AtDensity, refine: bool) -> None:
        task = probes.task
        self.probes, self.drive, self.measure, self.refine = probes, drive, measure, refine
        self.goal, self.is_finished = task.goal, refine
        self.folder = task.folder / f"at_{name_of(drive)}{'' if task.wants_tail else '_no_tail'}"

    def measured(self, start: Start) -> Measured:
        probes, error = self.probes, self.goal.error
        guide = probes.guide(start.density, self.drive)
        search = Search(
            probes, self.drive, guide, start.density, start.slope, probes.task.state.pressure
        )
        work = max(guide.work / error**2, _LEAST_WORK * 0.02 / error)
        power = _growth(guide.viscosity, probes.sample(start.density, 0).fluid)
        bulk = self._refined(search, _NEGLIGIBLE * error / max(power, 1), _CHEAP * work)
        slope = None
        if power * bulk.error > 1.1 * _NEGLIGIBLE * error and self.is_finished:
            slope = None if self.goal.steps or bulk.is_ordered else self._slope(bulk.density, power)
            power = math.hypot(slope.value, slope.error) if slope else power
            bulk = self._refined(search, _ALLOWED * error / max(power, 1), _DEAR * work)
        density = self._nearest(bulk, power)
        share = power * math.hypot(bulk.error, density / bulk.density - 1)
        rest = math.sqrt(max(error**2 - share**2, (error / 2) ** 2))
        # Rounded down, so that a slightly different share leaves the plan as it is.
        goal = replace(self.goal, error=math.floor(50 * rest / error) * error / 50)
        found = self.measure(density, self._place(density), goal, True)
        found = with_bulk(found, bulk, self.probes.task.adds_tail).widened(share)
        findings = self._findings(found, bulk, share, slope)
        where = f"at {self.drive.label},"
        return replace(found, findings=(*found.findings, *(x.after(where) for x in findings)))

    def _refined(self, search: Search, tolerance: float, work: float) -> Bulk:
        try:
            return search.refined(tolerance, work if self.refine else 0)
        except PausedError:
            if not search.found:
                raise
            self.is_finished = False
            return search.found

    def _place(self, density: float) -> Path:
        return self.folder / f"density{density:.5g}"

    def _nearest(self, bulk: Bulk, power: float) -> float:
        """Choose the density of the runs, which is that of stored ones if those are near enough."""
        stored = []
        for path in self.folder.glob("density*/fluid.json"):
            with suppress(ValueError):
                stored.append(float(path.parent.name.removeprefix("density")))
        nearest = min(stored, key=lambda x: abs(x - bulk.density), default=math.inf)
        miss = math.hypot(bulk.error, nearest / bulk.density - 1)
        is_near = power * miss <= max(_MOST * self.goal.error, 1.1 * power * bulk.error)
        return nearest if is_near else float(f"{bulk.density:.5g}")

    def _slope(self, density: float, bound: float) -> Estimate | None:
        """Measure d ln η/d ln ρ, from rough viscosities on either side of the density."""
        step = min(0.2, 0.5 / bound)
        sides = [float(f"{density * math.exp(x):.3g}") for x in (-step, step)]
        rough = min(max(2.5 * self.goal.error, 0.05), LARGEST_ERROR / 2)
        goal = replace(self.goal, error=rough, skewness_error=None)
        found = [self.measure(x, self.folder / f"density{x:g}_slope", goal, False) for x in sides]
        low, high = (x.viscosity for x in found)
        is_sound = all(
            x.is_settled and x.relative_error < LARGEST_ERROR and not is_not_one_phase(x.findings)
            for x in found
        )
        if not (is_sound and low and high and low.value > 0 < high.value and sides[0] < sides[1]):
            return None
        return np.log(high / low) / math.log(sides[1] / sides[0])

    def _findings(
        self, found: Measured, bulk: Bulk, share: float, slope: Estimate | None
    ) -> Findings:
        task, error = self.probes.task, self.goal.error
        fluid = "the whole potential in bulk" if self.probes.virial.tail else "the bulk fluid"
        text = (
            f"the density is that of {fluid if task.is_bulk else 'this box'}. Its error adds "
            f"{f'{share:.1%}' if slope else f'at most {math.ceil(1000 * share) / 10}%'} to the "
            "error of the viscosity"
        )
        text += f", by the measured d ln η/d ln ρ = {slope}" if slope else ""
        findings = [remark("found_density", text), *order_findings(bulk)]
        is_short = error < found.relative_error <= math.hypot(error, share) and not self.goal.steps
        is_short = is_short and not is_not_one_phase(found.findings)
        if is_short and not any(x.name == "short_of_error" for x in found.findings):
            why = "The fluid is too near its critical point for that"
            if not self.is_finished:
                why = "The time ran out, and the same command goes on from here"
            text = (
                f"the error is {100 * found.relative_error:.3g}% and not {100 * error:.3g}%, since "
                f"the density is known only to {bulk.error:.2%}. {why}"
            )
            findings.append(doubt("short_of_error", text))
        return tuple(findings)


def order_findings(bulk: Bulk) -> Findings:
    text = "the larger box that gave the pressure is ordered, as a crystal or a string phase is"
    return (doubt("ordered", text),) * bulk.is_ordered


def with_bulk(
    found: Measured, bulk: Bulk | None, has_tail: bool, *, is_at_density: bool = False
) -> Measured:
    """Put the bulk fluid's density, pressure and energy in place of those of the box."""
    own = found.estimates
    if not own.get("pressure"):
        return found
    pressure, energy = (bulk.pressure, bulk.energy) if bulk else (None, None)
    added = {"pressure": pressure, "potential_energy": energy, "pressure_in_box": own["pressure"]}
    for name, value in (("pressure", pressure), ("potential_energy", energy)):
        if (whole := own.get(f"{name}_with_tail")) and (plain := own.get(name)):
            tail = 0.0 if has_tail else whole.value - plain.value
            added[f"{name}_with_tail"] = value and value + tail
    if bulk and not is_at_density:
        added["density"] = Estimate.independent(bulk.density, bulk.error * bulk.density)
    return replace(found, estimates=own | added)


def bulk_at(probes: Probes, drive: Drive, density: float) -> Bulk:
    """Measure the bulk fluid's pressure at a given density, for a part of the viscosity's work."""
    guide, error = probes.guide(density, drive), probes.task.goal.error
    sides = [probes.sample(float(f"{density * x:.4g}"), 0) for x in (0.94, 1.06)]
    low, high = probes.measure(sides, guide.dt, _QUICK, _QUICK, drive)
    slope = (high.pressure - low.pressure) / (high.density - low.density)
    return Search(probes, drive, guide, density, slope).refined(
        error / 10, guide.work / error**2 / 3
    )


def _growth(viscosity: float, fluid: Parameters) -> float:
    """Bound d ln η/d ln ρ, from how far the viscosity exceeds a hard-sphere gas's."""
    diameter = fluid.potential.closest_approach(fluid.temperature) or fluid.length_scale
    momentum = math.sqrt(min(fluid.potential.masses) * fluid.temperature)
    return 3 * math.log1p(abs(viscosity) * diameter ** (fluid.dimensions - 1) / (0.18 * momentum))
