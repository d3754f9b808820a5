"""Whether points hold beyond their box and their cut-off, found by measuring changed ones."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from analysis import Estimate
from analysis.checks.findings import Finding, doubt, passed, remark, unchecked
from analysis.checks.names import CHECK_OF
from analysis.checks.thresholds import LARGEST_ERROR, SIGNIFICANT, SUGGESTIVE
from md_engine import Parameters
from md_engine.parameters import MAX_PARTICLES

from ...storage.cutoff import harshness_of
from . import planning
from .pilot import two_digits
from .point import Fluid, Goal, Measured, Point
from .store import Store

_LARGER = 4  # times as many particles
_MOST_MOVES = 2
_CHEAP = 5 * 10**7  # particle-steps of the paper's fluid: a second or two
_UNSOUND = "there is no sound viscosity to compare"

_say = logging.getLogger(__name__).info
Measure = Callable[[list[Point], Goal, Store], list[Measured]]


@dataclass(frozen=True)
class Outcome:
    point: Point
    found: Measured

    @property
    def viscosity(self) -> Estimate | None:
        """None unless it is finished, of one phase, and precise enough to be compared."""
        found, viscosity = self.found, self.found.estimates["viscosity"]
        is_sound = found.is_settled and not planning.is_hopeless(found.findings)
        return (
            viscosity if is_sound and planning.relative_error(viscosity) < LARGEST_ERROR else None
        )

    @property
    def has_strings(self) -> bool:
        """Whether the shear has ordered it, which it does sooner in a small box."""
        is_ordered = any(x.name == "ordered" for x in self.found.findings)
        return (
            is_ordered
            and not self.point.drive.is_at_rest
            and bool(self.found.estimates["viscosity"])
        )

    @property
    def work(self) -> float:
        fluid, chosen = self.point.fluid.parameters, self.found.chosen
        steps = (
            chosen["replicas"] * (chosen["steps"] + chosen["equilibration_steps"]) if chosen else 0
        )
        return float(steps * fluid.particles * fluid.cost)

    def adding(self, *findings: Finding, without: Iterable[str] = ()) -> "Outcome":
        kept = (x for x in self.found.findings if x.name not in without)
        added = (x.after(f"at {self.point.drive.label},") for x in findings)
        return replace(self, found=replace(self.found, findings=(*kept, *added)))


@dataclass(frozen=True)
class _Difference:
    """Of a changed fluid's viscosity from the first, as a share of the changed one."""

    other: Estimate
    share: float
    error: float
    allowed: float

    def exceeds(self, errors: float) -> bool:
        return abs(self.share) > max(self.allowed, errors * self.error)

    def __str__(self) -> str:
        return f"{self.other}, which differs by {self.share:+.1%} ± {self.error:.1%}"


@dataclass(frozen=True)
class Comparisons:
    """`may_move` says whether a point may be replaced by that of a larger box.

    `lengthened` gives a fluid's parameters with a longer cut-off, in a box that holds it.
    """

    measure: Measure
    goal: Goal
    store: Store
    may_move: bool
    lengthened: Callable[[Parameters], Parameters]

    def tested(self, points: list[Point]) -> list[Outcome]:
        found = self.measure(points, self.goal, self.store)
        outcomes = [Outcome(*pair) for pair in zip(points, found, strict=True)]
        affordable = max(_CHEAP, sum(x.work for x in outcomes) / 2)

        def size(outcome: Outcome) -> tuple[Outcome, bool]:
            if outcome.point.drive.is_at_rest and _LARGER * outcome.work > affordable:
                why = "at rest a larger box was not tried, since it would take four times as long"
                return outcome.adding(unchecked("box size", why)), False
            return self._size(outcome, _MOST_MOVES * self.may_move)

        outcomes = _downwards(outcomes, size, "box size", to_rest=False)
        fluid = points[0].fluid.parameters
        dropped = harshness_of(fluid.potential.definition, fluid.temperature)
        if dropped is None:
            return outcomes
        if dropped > self.goal.error:
            return _downwards(outcomes, self._cutoff, "cut-off", to_rest=True)
        text = (
            f"the formula is {dropped:.2g} k_B T at the cut-off, too little to show in this error"
        )
        return [_judged(x, "cut-off", passed("cut-off", text)) for x in outcomes]

    def _size(self, outcome: Outcome, moves: int) -> tuple[Outcome, bool]:
        """And whether the boxes agreed at once."""
        fluid, check = outcome.point.fluid, "box size"
        count = _LARGER * fluid.parameters.particles
        if fluid.start or count > MAX_PARTICLES:
            why = "the starting file fixes the box" if fluid.start else "no larger box can be run"
            return outcome.adding(unchecked(check, why)), False
        larger = self._changed(outcome, replace(fluid.parameters, particles=count))
        name = f"a box of {count:,} particles"
        if outcome.has_strings:
            # It is not replaced, since the larger box may only need longer to form its own.
            text = (
                f"the order may come from the small box: {name} stayed disordered, and gives "
                f"{larger.viscosity}. Try --particles {count}"
            )
            found = (
                doubt("size_dependence", text) if larger.viscosity else unchecked(check, _UNSOUND)
            )
            return outcome.adding(found), False
        if not (difference := self._difference(outcome, larger)):
            return outcome.adding(*_why_none(larger, check, name)), False
        if not difference.exceeds(SIGNIFICANT):
            finding, agrees = _agreement(check, f"{name} gives {difference}", difference)
            return outcome.adding(finding), agrees
        if moves:
            smaller = f"{fluid.parameters.particles:,} particles give {outcome.viscosity}"
            text = f"the result is that of {name}, since {smaller}"
            return self._size(larger.adding(remark("larger_box", text)), moves - 1)[0], False
        # The larger box is itself off by a quarter as much, if the effect falls as 1/N.
        excess = abs(difference.share) * _LARGER / (_LARGER - 1) / difference.allowed
        enough = max(count, two_digits(excess * fluid.parameters.particles))
        text = (
            f"the box is too small: {name} gives {difference}. If that falls as 1/N, "
            f"--particles {enough:.0f} would do"
        )
        return outcome.adding(doubt("size_dependence", text)), False

    def _cutoff(self, outcome: Outcome) -> tuple[Outcome, bool]:
        fluid, check = outcome.point.fluid, "cut-off"
        if fluid.start:
            return outcome, False
        try:
            parameters = self.lengthened(fluid.parameters)
        except ValueError as error:
            return outcome.adding(unchecked(check, f"no longer one could be run: {error}")), False
        longer = self._changed(outcome, parameters)
        name = (
            f"a cut-off of {parameters.potential.reach:g}, with {parameters.particles:,} particles,"
        )
        if not (difference := self._difference(outcome, longer)):
            return outcome.adding(*_why_none(longer, check, name)), False
        finding, agrees = _agreement(check, f"{name} gives {difference}", difference)
        if difference.exceeds(SIGNIFICANT):
            finding = doubt(
                "cutoff_dependence",
                f"the cut-off is too short: {name} gives {difference}. Leave --cutoff out to have "
                "it chosen, or give --shift if the cut potential is your model",
            )
        return _judged(outcome, check, finding), agrees

    def _changed(self, outcome: Outcome, parameters: Parameters) -> Outcome:
        point, box = outcome.point, f"{parameters.particles:,} particles"
        if parameters.potential != point.fluid.parameters.potential:
            box += f" and a cut-off of {parameters.potential.reach:g}"
        _say(f"{point.drive.label} is repeated with {box}")
        changed = Point(Fluid(parameters, None, point.fluid.seed), point.drive)
        # At rest a larger box buys no precision.
        gain = (
            1 if point.drive.is_at_rest else parameters.particles / point.fluid.parameters.particles
        )
        goal = Goal(self._allowed(outcome), self.goal.settings)
        goal = replace(goal, first_plan=planning.guided(outcome.found, goal, gain))
        return Outcome(changed, *self.measure([changed], goal, self.store.beside(changed.fluid)))

    def _allowed(self, outcome: Outcome) -> float:
        """The error that was asked for, or that which a given length has reached."""
        reached = planning.relative_error(outcome.found.estimates["viscosity"])
        return min(max(self.goal.error, reached), LARGEST_ERROR)

    def _difference(self, outcome: Outcome, changed: Outcome) -> _Difference | None:
        if not (first := outcome.viscosity) or not (other := changed.viscosity):
            return None
        change, error = other.value - first.value, math.hypot(first.error, other.error)
        return _Difference(other, change / other.value, error / other.value, self._allowed(outcome))


def _downwards(
    outcomes: list[Outcome],
    test: Callable[[Outcome], tuple[Outcome, bool]],
    check: str,
    *,
    to_rest: bool,
) -> list[Outcome]:
    """From the highest rate until one agrees, which vouches for the lower ones."""
    tested, witness = list(outcomes), ""
    for k in sorted(range(len(tested)), key=lambda k: -tested[k].point.drive.peak_rate):
        outcome, drive = tested[k], tested[k].point.drive
        if witness and (to_rest or not drive.is_at_rest):
            text = f"it was enough at {witness}, and is taken to be so at lower rates"
            tested[k] = _judged(outcome, check, passed(check, text))
        elif outcome.viscosity or (outcome.has_strings and check == "box size"):
            tested[k], agrees = test(outcome)
            witness = drive.label if agrees else ""
        elif outcome.found.files:
            tested[k] = outcome.adding(unchecked(check, _UNSOUND))
    return tested


def _judged(outcome: Outcome, check: str, finding: Finding) -> Outcome:
    """With a comparison's verdict in place of what one run could say about its cut-off."""
    guesses = ("harsh_cutoff", "not checked:cut-off") if check == "cut-off" else ()
    return outcome.adding(finding, without=guesses)


def _agreement(check: str, text: str, difference: _Difference) -> tuple[Finding, bool]:
    if difference.exceeds(SUGGESTIVE):
        return unchecked(
            check, f"{text}; a smaller --error would show whether that is chance"
        ), False
    return passed(check, text), True


def _why_none(changed: Outcome, check: str, name: str) -> Iterable[Finding]:
    """A fluid that only its small box or its short cut-off keeps in one phase is not one phase."""
    where = f"at {changed.point.drive.label}, "
    for x in changed.found.findings:
        if x.is_doubt and CHECK_OF.get(x.name) == "one disordered phase":
            yield replace(x, text=f"{name} is not one fluid phase: {x.text.removeprefix(where)}")
    why = "gave no viscosity" if changed.found.is_settled else "is unfinished"
    yield unchecked(check, f"{name} {why}")
