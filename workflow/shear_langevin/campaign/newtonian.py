"""The viscosity at rest by the cheaper route: Green-Kubo, or a ladder of weak shear rates.

Each rung of the ladder is an ordinary point. Whatever goes wrong on one leads back to Green-Kubo.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from analysis.checks.findings import Finding, Findings, is_trusted, passed, remark, unchecked
from analysis.checks.names import CHECK_OF
from analysis.checks.thresholds import LARGEST_ERROR, SIGNIFICANT
from analysis.driven.newtonian import Extrapolation, Thinning, extrapolate
from md_engine import initial_state
from md_engine.drives import Steady

from ..measuring.checks import is_not_one_phase
from ..model.point import FEWEST_RECORDS, Goal, Measured, Plan, Point
from ..model.telling import CHOICES, without_choices
from ..storage import route as routes
from ..storage.route import Route
from ..storage.store import Store
from . import planning
from .budget import Budget, PausedError
from .comparing import CHEAP, LARGER, MOST_MOVES, Comparisons, Outcome
from .jobs import run_stretch
from .pilot import least_time, pilot_of, trial_at_rest, two_digits
from .telling import tell_choices

# In the error that was asked for: the thinning that the lowest rung is to have, the most that its
# extrapolation may add to the error, and the error of each rung.
_AIMED_DROP, _MOST_SYSTEMATIC, _RUNG_ERROR = 0.55, 0.6, 0.9
_LARGEST_DROP = 0.04  # beyond it, fluids no longer thin alike
_TOP = 4  # the highest rate, over the next
_WORTHWHILE = 0.8  # of Green-Kubo's cost
_MARGIN, _MOST_ROUNDS = 1.25, 6
# The checks that the short run at rest answers, although it is too short for a viscosity.
_AT_REST = ("steady state", "one disordered phase", "box size")

_say = CHOICES.info


class _GivenUpError(Exception):
    """Weak shear cannot give this viscosity, for the reason in its message."""


@dataclass(frozen=True)
class Newtonian:
    """Measures a point at rest. `tests` are its comparisons, and hold its goal and its store."""

    tests: Comparisons
    budget: Budget

    def outcome(self, point: Point, moves: int = MOST_MOVES) -> Outcome:
        tests = self.tests
        try:
            route = self._route(point)
        except (PausedError, ValueError, ArithmeticError):
            route = None  # the point's own pilot meets the same end, and reports it
        if not route or not route.thinning or route.state == "given up":
            return self._by_green_kubo(point, route)
        ladder = _Ladder(tests, point, route, route.thinning)
        if route.state == "open" and ladder.steps > _WORTHWHILE * ladder.green_kubo_steps:
            _say("the viscosity comes from Green-Kubo, since weak shear would be no quicker")
            return self._by_green_kubo(point, route)
        try:
            found = ladder.climbed()
        except _GivenUpError as reason:
            _say(f"the viscosity comes from Green-Kubo after all, since {reason}")
            routes.save(tests.store.path, replace(route, state="given up"))
            return self._by_green_kubo(point, route)
        is_small = any(x.name == "size_dependence" for x in found.compared)
        if is_small and tests.may_move and moves:
            return self._in_larger_box(found, moves)
        if found.found.is_settled and found.found.viscosity:
            routes.save(tests.store.path, replace(route, state="finished"))
        return found

    def _route(self, point: Point) -> Route | None:
        goal, store = self.tests.goal, self.tests.store
        if stored := routes.load(store.path, goal):
            return stored
        plan = store.plan(point)
        is_begun = plan and not planning.needs_pilot(plan, goal) and plan.error <= goal.error
        if (is_begun and any(store.lengths(point))) or self.budget.is_spent:
            return None
        return routes.save(store.path, store.pilot(point, partial(self._piloted, point)))

    def _piloted(self, point: Point, folder: Path) -> Route:
        goal, fluid = self.tests.goal, point.parameters()
        start = point.fluid.start or initial_state(fluid, seed=point.seed("pilot"))
        simulate = partial(run_stretch, folder=folder, budget=self.budget)
        trial = trial_at_rest(simulate, fluid, start, goal)
        pilot, thinning = pilot_of(trial, goal), None
        if trial.has_settled and trial.mobility and not trial.is_not_one_phase:
            thinning = Thinning.expected(trial.mobility, pilot.viscosity)
        least = math.ceil(least_time(trial) / pilot.chosen["dt"])
        return Route(goal.error, goal.settings, pilot, thinning, least)

    def _by_green_kubo(self, point: Point, route: Route | None) -> Outcome:
        goal, store = self.tests.goal, self.tests.store
        if route and not store.plan(point):  # so that the pilot is not run again
            store.keep(point, planning.first_plan(route.pilot, route.pilot, goal))
        return self.tests.tested([point])[0]

    def _in_larger_box(self, small: Outcome, moves: int) -> Outcome:
        point, fluid = small.point, small.point.fluid.parameters
        count = LARGER * fluid.particles
        larger = replace(point.fluid, parameters=replace(fluid, particles=count))
        tests = replace(self.tests, store=self.tests.store.beside(larger))
        text = (
            f"the result is that of a box of {count:,} particles, since {fluid.particles:,} "
            f"particles give {small.found.viscosity}"
        )
        found = replace(self, tests=tests).outcome(replace(point, fluid=larger), moves - 1)
        return found.adding(remark("larger_box", text))


class _Ladder:
    """The rungs of one point at rest, from the highest rate down."""

    def __init__(self, tests: Comparisons, rest: Point, route: Route, thinning: Thinning) -> None:
        self.tests, self.rest, self.route, self.expected = tests, rest, route, thinning
        self.error, self.rung_error = route.error, float(f"{_RUNG_ERROR * route.error:.3g}")
        self.viscosity, chosen = route.pilot.viscosity, route.pilot.chosen
        self.settling, self.dt = chosen["equilibration_steps"], chosen["dt"]
        self.fewest = FEWEST_RECORDS * chosen["sample_every"]
        # The shear shortens the stress's memory, and the run at rest needs no viscosity.
        self.least = max(self.fewest, 0.7 * route.least_steps)
        self.short = int(two_digits(max(self.fewest, route.least_steps / 2)))
        self.rate = self._lowest_rate()
        self.rungs: dict[Point, Measured] = {}

    def _lowest_rate(self) -> float:
        """Choose one that thins the fluid by less than the error, or lower if that is no dearer."""
        rate = self.expected.rate_of(min(_AIMED_DROP * self.error, _LARGEST_DROP))
        rate *= min(1, math.sqrt(self._needed(rate) / self.least))
        while self.expected.lost_waves(rate) > _AIMED_DROP * self.error:
            rate /= 2**0.25
        # On a grid, so that a slightly different error finds the same runs.
        return two_digits(2 ** (round(4 * math.log2(rate)) / 4))

    def _needed(self, rate: float) -> float:
        """The steps for a rung's error, by the fluctuation-dissipation relation."""
        fluid = self.rest.fluid.parameters
        time = (
            2 * fluid.temperature / (fluid.volume * self.viscosity * (rate * self.rung_error) ** 2)
        )
        return _MARGIN * time / self.dt

    def _cost(self, rate: float) -> float:
        return max(self.least, self._needed(rate)) + self.settling

    @property
    def steps(self) -> float:
        return self.short + 2 * self.settling + self._cost(self.rate) + self._cost(_TOP * self.rate)

    @property
    def green_kubo_steps(self) -> float:
        """What Green-Kubo still needs, after any runs at rest that an earlier command made."""
        plan = planning.first_plan(self.route.pilot, self.route.pilot, Goal(self.error, {}))
        stored = sum(self.tests.store.lengths(self.rest))
        return plan.replicas * (plan.steps + self.settling) - stored * (stored > self.short)

    def climbed(self) -> Outcome:
        dearer = self.green_kubo_steps
        _say(
            f"the viscosity comes from weak shear, in about {two_digits(self.steps):,.0f} steps "
            f"where Green-Kubo would need {two_digits(dearer):,.0f}"
        )
        at_rest = self._at_rest()
        if is_not_one_phase(at_rest.findings) or not at_rest.files:
            return Outcome(self.rest, at_rest)
        top = self._rung(two_digits(_TOP * self.rate))
        # A low rung is planned from the viscosity of the top one, which the pilot knew roughly.
        if found := self.rungs[top].viscosity:
            self.viscosity = found.value * math.exp(self.expected.drop(top.drive.peak_rate))
        self._rung(self.rate)
        fit = self._refined(at_rest)
        return self._outcome(at_rest, fit, top)

    def _planned(self, point: Point, store: Store, goal: Goal, steps: float, why: str) -> Plan:
        pilot = self.route.pilot
        chosen = pilot.chosen | {"tensor": point.drive.is_at_rest}
        reasons = pilot.reasons | {"steps": why}
        if not point.drive.is_at_rest:
            reasons["tensor"] = "Under shear only P_yx carries the viscosity."
        lengths = {"needed_steps": int(two_digits(steps)), "fewest_steps": 1}
        own = replace(pilot, chosen=chosen, reasons=reasons, **lengths)  # type: ignore[arg-type]
        plan = planning.first_plan(own, own, goal)
        if steps <= 1.1 * self.least:
            plan = plan.choosing("steps", own.needed_steps, why)
            plan = plan.choosing("replicas", 1, "So short a run is not worth a second start.")
        return store.plan(point) or store.keep(point, plan)

    def _at_rest(self) -> Measured:
        goal = Goal(self.error, self.route.given | {"steps": self.short})
        why = "This is enough for the pressure and the energy."
        self._planned(self.rest, self.tests.store, goal, self.short, why)
        with without_choices():
            return self.tests.measure([self.rest], goal, self.tests.store)[0]

    @property
    def _store(self) -> Store:
        return self.tests.store.for_weak_shear(self.rest.fluid)

    def _rung(self, rate: float) -> Point:
        point, goal = Point(self.rest.fluid, Steady(rate)), Goal(self.rung_error, self.route.given)
        why = f"The mean stress takes this long to average to {100 * goal.error:.2g}%."
        plan = self._planned(point, self._store, goal, self._cost(rate) - self.settling, why)
        if len(self.rungs) == 1:
            tell_choices({point.drive.label: Measured(chosen=plan.chosen, reasons=plan.reasons)})
        with without_choices():
            (found,) = self.tests.measure([point], goal, self._store)
        doubts = [x for x in found.findings if x.is_doubt and x.name != "interrupted"]
        if found.is_settled and doubts:
            raise _GivenUpError(doubts[0])
        self.rungs[point] = found
        return point

    def _fit(self, at_rest: Measured) -> Extrapolation | None:
        known = {
            point.drive.peak_rate: x.viscosity
            for point, x in self.rungs.items()
            if x.viscosity and x.viscosity.value > 0 and x.relative_error < LARGEST_ERROR
        }
        if not known:
            return None
        fit = extrapolate([*known], [*known.values()], self.expected)
        if not (own := at_rest.viscosity) or not is_trusted(at_rest.findings):
            return fit
        # A short run that has missed a part of the integral states a smaller error too.
        error = max(own.error, at_rest.relative_error * fit.viscosity.value)
        if abs(own.value - fit.viscosity.value) > SIGNIFICANT * math.hypot(
            error, fit.viscosity.error
        ):
            raise _GivenUpError(f"the run at rest gives {own}, and weak shear {fit.viscosity}")
        return extrapolate([*known], [*known.values()], self.expected, own)

    def _refined(self, at_rest: Measured) -> Extrapolation | None:
        """Go down a rung while the extrapolation is too long, and then run until it is precise."""
        for _ in range(_MOST_ROUNDS):
            fit, lowest = self._fit(at_rest), min(x.drive.peak_rate for x in self.rungs)
            if not fit or not all(x.is_settled for x in self.rungs.values()):
                return fit
            reached = fit.viscosity.error / fit.viscosity.value
            if fit.systematic > _MOST_SYSTEMATIC * self.error:
                self.viscosity, lowest = fit.viscosity.value, two_digits(lowest / 2)
                _say(f"the fluid thins sooner than expected, so the rate {lowest:g} is added")
                if self._cost(lowest) > self.green_kubo_steps:
                    raise _GivenUpError("a lower rate would take longer")
            elif reached > self.error:
                own = min(
                    x.relative_error for k, x in self.rungs.items() if k.drive.peak_rate == lowest
                )
                self.rung_error = float(f"{0.97 * own * self.error / reached:.3g}")
            else:
                return fit
            self._rung(lowest)
        raise _GivenUpError("the extrapolation does not settle")

    def _compared(self, top: Point) -> Outcome:
        """Test the box and the cut-off at the top rung, where that is cheapest."""
        fluid, dearer = top.fluid.parameters, self.green_kubo_steps
        steps = self.steps + LARGER * self._cost(top.drive.peak_rate)
        is_cheap = LARGER * dearer * fluid.particles * fluid.cost <= CHEAP
        tests = replace(
            self.tests,
            goal=Goal(self.error, self.route.given),
            store=self._store,
            may_move=False,
            tests_size=self.tests.tests_size and (is_cheap or steps < _WORTHWHILE * dearer),
        )
        (found,) = tests.judged([Outcome(top, self.rungs[top])])
        where = f"at {top.drive.label},"
        told = (x if x.text.startswith("at γ") else x.after(where) for x in found.compared)
        return replace(found, compared=tuple(told))

    def _outcome(self, at_rest: Measured, fit: Extrapolation | None, top: Point) -> Outcome:
        is_settled = at_rest.is_settled and all(x.is_settled for x in self.rungs.values())
        tested = self._compared(top) if is_settled else Outcome(top, self.rungs[top])
        lowest = self.rungs[min(self.rungs, key=lambda x: x.drive.peak_rate)]
        findings = (
            *(x for x in at_rest.findings if _check_of(x) in _AT_REST or x.name == "interrupted"),
            *(x for x in lowest.findings if _is_kept(x, tested.compared, at_rest.findings)),
            *(x for x in self.rungs[top].findings if x.is_doubt and x.name != "harsh_cutoff"),
            *tested.compared,
            _plateau(fit),
        )
        ladder = {
            "rates": [x.drive.peak_rate for x in self.rungs],
            "viscosities": [x.viscosity for x in self.rungs.values()],
            "time": fit and fit.thinning.time,
            "exponent": fit and fit.thinning.exponent,
        }
        viscosity = fit.viscosity if fit else None
        found = replace(
            at_rest,
            estimates=at_rest.estimates
            | {"viscosity": viscosity, "stress": viscosity and viscosity * 0},
            findings=tuple(dict.fromkeys(findings)),
            chosen=lowest.chosen or at_rest.chosen,
            reasons=lowest.reasons or at_rest.reasons,
            making=lowest.making or at_rest.making,
            is_settled=is_settled,
            ladder=ladder,
        )
        outcome = Outcome(self.rest, found, tested.compared, tested.bias)
        final = outcome.with_bias_in_error()
        text = f"its viscosity at rest is {final.viscosity} in reduced units, from weak shear"
        kept = (*tested.compared, *[remark("weak_shear", text)] * bool(viscosity))
        self.tests.store.keep_comparisons(self.rest, kept, outcome.added_error)
        return final


def _check_of(finding: Finding) -> str:
    return finding.name.partition(":")[2] or CHECK_OF[finding.name]


def _is_kept(finding: Finding, compared: Findings, at_rest: Findings) -> bool:
    """Whether a rung's finding says what no comparison, extrapolation or run at rest does."""
    is_judged = any(_check_of(x) == _check_of(finding) == "cut-off" for x in compared)
    is_said = not finding.is_evidence and any(x.name == finding.name for x in at_rest)
    return not (is_judged or _check_of(finding) == "plateau" or (is_said and not finding.is_doubt))


def _plateau(fit: Extrapolation | None) -> Finding:
    if not fit:
        return unchecked("plateau", "no rate has a viscosity yet")
    text = f"the lowest rate thins the fluid by {fit.drop:.1%}, and the error covers that step"
    return passed("plateau", text)
