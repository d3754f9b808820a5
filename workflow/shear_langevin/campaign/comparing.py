"""Whether points hold beyond their box and their cut-off, found by measuring changed ones."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from analysis import Estimate
from analysis.checks.findings import Finding, Findings, doubt, passed, remark, unchecked
from analysis.checks.names import CHECK_OF
from analysis.checks.thresholds import LARGEST_ERROR, SIGNIFICANT, SUGGESTIVE
from md_engine import Parameters
from md_engine.parameters import MAX_PARTICLES

from ..model.point import Fluid, Goal, Measured, Point
from ..model.telling import CHOICES
from ..storage.comparisons import GUESSES
from ..storage.cutoff import LARGE_TRUNCATION, NEGLIGIBLE_TRUNCATION, truncation_of
from ..storage.store import Store
from . import planning
from .cutoff import TOLERATED_BIAS
from .pilot import two_digits

LARGER = 4  # times as many particles
MOST_MOVES = 2
# Times the error, for further looks at a difference that may be chance. At the last, one that
# exceeds the error that was asked for is three of its own errors, so none stays undecided.
_FINER = (0.5, 0.23)
CHEAP = 5 * 10**7  # particle-steps of the paper's fluid: a second or two
_UNSOUND = "there is no sound viscosity to compare"

_say = CHOICES.info
Measure = Callable[[list[Point], Goal, Store], list[Measured]]


@dataclass(frozen=True)
class Outcome:
    """A measured point. Comparisons added the findings `compared`, and allow for this `bias`."""

    point: Point
    found: Measured
    compared: Findings = ()
    bias: float = 0.0

    @property
    def viscosity(self) -> Estimate | None:
        """The viscosity, if it is finished, of one phase, and precise enough to be compared."""
        found = self.found
        is_sound = found.is_settled and not planning.is_not_one_phase(found.findings)
        return found.viscosity if is_sound and found.relative_error < LARGEST_ERROR else None

    @property
    def has_strings(self) -> bool:
        """Whether the shear has ordered it, which it does sooner in a small box."""
        is_ordered = any(x.name == "ordered" for x in self.found.findings)
        return is_ordered and not self.point.drive.is_at_rest and bool(self.found.viscosity)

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
        found = replace(self.found, findings=(*kept, *added))
        return replace(self, found=found, compared=self.compared + findings)

    @property
    def added_error(self) -> float:
        """The relative error that, with that of the runs, makes up the `bias`."""
        return math.sqrt(max(0, self.bias**2 - self.found.relative_error**2))

    def with_bias_in_error(self) -> "Outcome":
        extra = self.added_error
        return replace(self, found=self.found.widened(extra)) if extra else self


@dataclass(frozen=True)
class _Difference:
    """A changed fluid's viscosity less the first, as a share of the changed one.

    If a difference `is_expected`, noise does not excuse one that is larger than is `allowed`.
    """

    other: Estimate
    share: float
    error: float
    allowed: float
    is_expected: bool

    def exceeds(self, errors: float) -> bool:
        return abs(self.share) > max(self.allowed, errors * self.error)

    @property
    def is_undecided(self) -> bool:
        return self.exceeds(0 if self.is_expected else SUGGESTIVE) and not self.exceeds(SIGNIFICANT)

    @property
    def is_real(self) -> bool:
        """Whether the error must allow for it."""
        return self.is_expected or self.is_undecided or abs(self.share) > SIGNIFICANT * self.error

    def __str__(self) -> str:
        return f"{self.other}, which differs by {self.share:+.1%} ± {self.error:.1%}"


@dataclass(frozen=True)
class Comparisons:
    """The tests of a state's points against a larger box and a longer cut-off.

    `may_move` says whether a point may be replaced by that of a larger box.
    `lengthened` gives a fluid's parameters with a longer cut-off, in a box that holds it.
    `cut_bias` bounds what cutting it changes, if the whole of Lennard-Jones is meant. It is judged
    by the `whole_error`, of which the `goal` may have left a part to the density.
    """

    measure: Measure
    goal: Goal
    store: Store
    may_move: bool
    lengthened: Callable[[Parameters], Parameters]
    cut_bias: float | None = None
    whole_error: float = 0.0
    tests_size: bool = True

    def tested(self, points: list[Point]) -> list[Outcome]:
        found = self.measure(points, self.goal, self.store)
        outcomes = self.judged([Outcome(*pair) for pair in zip(points, found, strict=True)])
        return [x.with_bias_in_error() for x in outcomes]

    def judged(self, outcomes: list[Outcome]) -> list[Outcome]:
        """Compare measured points, and store what that shows beside their runs."""
        points = [x.point for x in outcomes]
        affordable = max(CHEAP, sum(x.work for x in outcomes) / 2)

        def size(outcome: Outcome) -> tuple[Outcome, bool]:
            is_dear = outcome.point.drive.is_at_rest and LARGER * outcome.work > affordable
            if (is_dear or not self.tests_size) and not self._was_compared(outcome, "box size"):
                why = "a larger box was not tried, since it would take much longer than the result"
                return outcome.adding(unchecked("box size", why)), False
            return self._size(outcome, MOST_MOVES * self.may_move)

        outcomes = self._downwards(outcomes, size, "box size", to_rest=False)
        outcomes = self._cutoffs(outcomes, points[0].fluid.parameters)
        for point, outcome in zip(points, outcomes, strict=True):
            self._keep(point, outcome)
        return outcomes

    def _keep(self, point: Point, outcome: Outcome) -> None:
        """Store the findings beside the runs, so that whatever reads those inherits them."""
        self._store_of(outcome.point).keep_comparisons(
            outcome.point, outcome.compared, outcome.added_error
        )
        if outcome.point != point:
            count = outcome.point.fluid.parameters.particles
            text = (
                f"the box is too small: one of {count:,} particles gives {outcome.found.viscosity}"
            )
            others = [x for x in outcome.compared if x.is_doubt or x.name == "passed:cut-off"]
            self.store.keep_comparisons(point, [doubt("size_dependence", text), *others], 0)

    def _store_of(self, point: Point) -> Store:
        return self.store.beside(point.fluid) if self.store.conflict(point.fluid) else self.store

    def _cutoffs(self, outcomes: list[Outcome], fluid: Parameters) -> list[Outcome]:
        if (bias := self.cut_bias) is not None:
            if bias > TOLERATED_BIAS * self.whole_error:
                return self._lengthening(outcomes, "the potential is cut short")
            verdict = passed("cut-off", f"it changes the viscosity by {bias:.1%} at most")
            return [
                _judged(replace(x, bias=max(x.bias, bias)), "cut-off", verdict) for x in outcomes
            ]
        if (dropped := truncation_of(fluid.potential.definition, fluid.temperature)) is None:
            # The runs may have been made before a --shift said so.
            verdict = passed("cut-off", "the cut potential is itself the model")
            return [_judged(x, "cut-off", verdict) if x.found.files else x for x in outcomes]
        # Fast shear is often far more precise than was asked for.
        reached = max(NEGLIGIBLE_TRUNCATION, min(x.found.relative_error for x in outcomes))
        size = f"the cut-off drops {dropped:.2g} k_B T of the formula"
        is_small = dropped <= min(self.goal.error, reached, LARGE_TRUNCATION)
        if is_small and not any(self._was_compared(x, "cut-off") for x in outcomes):
            verdict = passed("cut-off", f"{size}, too little to show in this error")
            return [_judged(x, "cut-off", verdict) for x in outcomes]
        return self._lengthening(outcomes, size)

    def _lengthening(self, outcomes: list[Outcome], size: str) -> list[Outcome]:
        suspicion = doubt(
            "harsh_cutoff",
            f"{size}, which may change the viscosity, and no comparison with a longer one has "
            "cleared that. Give more time, a longer --cutoff, or --shift if the cut potential is "
            "your model",
        )
        return [
            _judged(x, "cut-off", suspicion) if _is_open(x) else x
            for x in self._downwards(outcomes, self._cutoff, "cut-off", to_rest=True)
        ]

    def _size(self, outcome: Outcome, moves: int) -> tuple[Outcome, bool]:
        """Compare with a larger box, and say whether the two agreed at once."""
        fluid, check = outcome.point.fluid, "box size"
        count = LARGER * fluid.parameters.particles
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
        outcome, larger, difference = self._compared(outcome, larger)
        if not difference:
            return outcome.adding(*_why_none(larger, check, name)), False
        if not difference.exceeds(SIGNIFICANT):
            return self._agreement(outcome, check, f"{name} gives {difference}", difference)
        if moves:
            smaller = f"{fluid.parameters.particles:,} particles give {outcome.viscosity}"
            text = f"the result is that of {name}, since {smaller}"
            return self._size(larger.adding(remark("larger_box", text)), moves - 1)[0], False
        # The larger box is itself off by a quarter as much, if the effect falls as 1/N.
        excess = abs(difference.share) * LARGER / (LARGER - 1) / difference.allowed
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
        outcome, longer, difference = self._compared(outcome, longer)
        if not difference:
            return outcome.adding(*_why_none(longer, check, name)), False
        if not difference.exceeds(SIGNIFICANT):
            return self._agreement(outcome, check, f"{name} gives {difference}", difference)
        text = (
            f"the cut-off is too short: {name} gives {difference}. Leave --cutoff out to have it "
            "chosen, or give --shift if the cut potential is your model"
        )
        return _judged(outcome, check, doubt("cutoff_dependence", text)), False

    def _compared(
        self, outcome: Outcome, changed: Outcome
    ) -> tuple[Outcome, Outcome, _Difference | None]:
        """Take the difference. If it may be chance, both points are run further to decide that."""
        difference = self._difference(outcome, changed)
        for share in () if self.goal.steps else _FINER:
            if not difference or not difference.is_undecided:
                break
            _say(f"the two differ by {difference.share:+.1%}, which may be chance, so both go on")
            outcome, changed = self._refined(outcome, share), self._refined(changed, share)
            difference = self._difference(outcome, changed) or difference
        return outcome, changed, difference

    def _refined(self, outcome: Outcome, share: float) -> Outcome:
        point, store = outcome.point, self._store_of(outcome.point)
        plan = planning.guided(outcome.found, self.goal, 1)
        goal = replace(self.goal, first_plan=plan, skewness_error=None)
        # The point must meet only the error that was asked for, so it is judged by that again.
        for error in (share * goal.error, goal.error):
            (found,) = self.measure([point], replace(goal, error=error), store)
        return Outcome(point, found, bias=outcome.bias).adding(*outcome.compared)

    def _agreement(
        self, outcome: Outcome, check: str, text: str, difference: _Difference
    ) -> tuple[Outcome, bool]:
        """Judge a difference that does not clearly exceed the error that was asked for."""
        if difference.is_undecided and not self.goal.steps:
            name = "size_dependence" if check == "box size" else "cutoff_dependence"
            text += ". That may not be chance; longer runs would decide it"
            return _judged(outcome, check, doubt(name, text)), False
        if difference.is_real:
            outcome = replace(outcome, bias=max(outcome.bias, abs(difference.share)))
            text += ", and the error includes that"
        return _judged(outcome, check, passed(check, text)), not difference.is_undecided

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
        return Outcome(changed, self.measure([changed], goal, self.store.beside(changed.fluid))[0])

    def _allowed(self, outcome: Outcome) -> float:
        """The error that was asked for, or that which a given length has reached."""
        reached = outcome.found.relative_error
        return min(max(self.goal.error, reached), LARGEST_ERROR)

    def _difference(self, outcome: Outcome, changed: Outcome) -> _Difference | None:
        if not (first := outcome.viscosity) or not (other := changed.viscosity):
            return None
        change, error = other.value - first.value, math.hypot(first.error, other.error)
        # Only a cut-off that is already suspect is ever lengthened.
        is_expected = (
            len({x.point.fluid.parameters.potential.reach for x in (outcome, changed)}) > 1
        )
        allowed = self._allowed(outcome)
        return _Difference(other, change / other.value, error / other.value, allowed, is_expected)

    def _was_compared(self, outcome: Outcome, check: str) -> bool:
        """Whether an earlier command made this comparison, which no assumption may replace."""
        reach = outcome.point.fluid.parameters.potential.reach
        cutoffs = self.store.compared_cutoffs(outcome.point)
        return any(math.isclose(x, reach, rel_tol=1e-3) == (check == "box size") for x in cutoffs)

    def _downwards(
        self,
        outcomes: list[Outcome],
        test: Callable[[Outcome], tuple[Outcome, bool]],
        check: str,
        *,
        to_rest: bool,
    ) -> list[Outcome]:
        """Test from the highest rate until one agrees. The lower ones then share its bias."""
        tested, witness, bias = list(outcomes), "", 0.0
        for k in sorted(range(len(tested)), key=lambda k: -tested[k].point.drive.peak_rate):
            outcome, drive = tested[k], tested[k].point.drive
            is_covered = witness and (to_rest or not drive.is_at_rest)
            if is_covered and not self._was_compared(outcome, check):
                text = f"it was enough at {witness}, and is taken to be so at lower rates"
                text += f", with the same bias of {bias:.1%}" * bool(bias)
                outcome = replace(outcome, bias=max(outcome.bias, bias))
                tested[k] = _judged(outcome, check, passed(check, text))
            elif outcome.viscosity or (outcome.has_strings and check == "box size"):
                found, agrees = test(replace(outcome, bias=0))
                witness, bias = drive.label if agrees else "", found.bias
                tested[k] = replace(found, bias=max(outcome.bias, bias))
            elif outcome.found.files:
                tested[k] = outcome.adding(unchecked(check, _UNSOUND))
        return tested


def _judged(outcome: Outcome, check: str, finding: Finding) -> Outcome:
    """Put a comparison's verdict in place of what one run could say about its cut-off."""
    return outcome.adding(finding, without=GUESSES if check == "cut-off" else ())


def _is_open(outcome: Outcome) -> bool:
    """Whether a fluid's viscosity has a cut-off that no comparison has judged."""
    found = outcome.found
    is_judged = any(x.name in ("passed:cut-off", "cutoff_dependence") for x in outcome.compared)
    return bool(found.viscosity) and not is_judged and not planning.is_not_one_phase(found.findings)


def _why_none(changed: Outcome, check: str, name: str) -> Iterable[Finding]:
    """A fluid that only its small box or its short cut-off keeps in one phase is not one phase."""
    where = f"at {changed.point.drive.label}, "
    for x in changed.found.findings:
        if x.is_doubt and CHECK_OF.get(x.name) == "one disordered phase":
            yield replace(x, text=f"{name} is not one fluid phase: {x.text.removeprefix(where)}")
        elif x.name == "interrupted":
            yield replace(x, text=f"{name} could not be run: {x.text.removeprefix(where)}")
    why = "gave no viscosity" if changed.found.is_settled else "is unfinished"
    yield unchecked(check, f"{name} {why}")
