"""Take points from their pilots, through rounds of runs, to their goal."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from analysis.checks.findings import Finding, Findings, doubt, is_trusted, merged, remark
from analysis.checks.names import CHECK_OF
from md_engine import BlowUpError, initial_state
from md_engine.drives import Rest

from ..measuring.thermo import summarise
from ..model.options.reading import ReadingOptions
from ..model.point import GIVEN, Goal, Measured, Pilot, Plan, Point
from ..model.run import MAX_STEPS
from ..model.telling import CHOICES
from ..readers.series.loading import load
from ..running.driver import Progress, StoppedError, drive, quietly
from ..storage.files import UnavailableError, exclusive
from ..storage.store import Store
from . import planning
from .budget import Budget, PausedError
from .jobs import Replica, run_stretch
from .methods import method_for
from .pilot import driven_pilot, pilot_at_rest, two_digits
from .telling import shown, tell_choices
from .trial import FEWEST_STEPS, require_measurable

_say = CHOICES.info
_SHORTEST_TURN = 2  # seconds, since each ends with an analysis
_LATER = "the same command goes on from here"


def settle(
    points: Sequence[Point],
    goal: Goal,
    store: Store,
    budget: Budget,
    progress: Progress = quietly,
    *,
    refine: bool = True,
) -> list[Measured]:
    """Run points until each meets the goal, and return what they measure.

    Without a deadline, the result of a point depends on no other, and not on the cores.

    With one, every point gets a first answer. The time that is left is then shared among them,
    unless they are not yet to be refined.
    """
    settlers = [_Settler(point, goal, store, budget) for point in points]

    def watch() -> None:
        left = sum(x.steps_left for x in settlers)
        if budget.speed and budget.deadline < math.inf:
            left = min(left, int(budget.speed * max(0, budget.seconds_left)))
        if budget.steps_taken:
            progress(budget.steps_taken, budget.steps_taken + left)

    def each(work: Callable[[_Settler], None], chosen: list[_Settler]) -> None:
        budget.each(work, chosen, watch)
        if budget.signal:
            raise StoppedError(budget.signal, store.path)

    def take_turn(settler: _Settler) -> None:
        share = min(1, budget.cores / (len(waiting) - waiting.index(settler)))
        settler.go_on(time.monotonic() + max(_SHORTEST_TURN, share * budget.seconds_left))

    each(_Settler.begin, waiting := settlers)
    if not budget.is_spent and not goal.first_plan:
        tell_choices({x.point.drive.label: x.result() for x in settlers})
    while refine and not budget.is_spent and (waiting := [x for x in waiting if not x.is_settled]):
        each(take_turn, waiting)
    return [x.result() for x in settlers]


def failure_of(error: Exception) -> Finding:
    """The doubt that takes the place of a result."""
    if isinstance(error, UnavailableError):
        return doubt("interrupted", str(error))
    return doubt(
        "blow_up" if isinstance(error.__cause__, BlowUpError) else "no_viscosity", str(error)
    )


class _Settler:
    """The progress of one point. Whatever goes wrong with it costs the others nothing."""

    def __init__(self, point: Point, goal: Goal, store: Store, budget: Budget) -> None:
        self.point, self.goal, self.store, self.budget = point, goal, store, budget
        self.plan: Plan | None = None
        self.is_settled = False
        self._lengths: list[int] = []  # of the files that gave `_measured`
        self._measured = Measured()
        self._failure: Findings = ()
        self._running: list[Replica] = []

    @property
    def steps_left(self) -> int:
        if self.is_settled or not self.plan:
            return 0 if self.is_settled else FEWEST_STEPS
        recorded = sum(self._lengths)
        recorded += sum(max(0, x.step - x.stored) for x in self._running)
        return max(0, self.plan.steps * self.plan.replicas - recorded)

    def begin(self) -> None:
        """Plan the point and measure what is stored. Under a deadline, get a first answer."""
        with self._working():
            plan = self._measure(self._todays_plan())
            if self.budget.deadline < math.inf and not any(self._lengths) and not plan.blow_up:
                plan = self._measure(self._run(plan, math.inf, is_first_look=True))
            self._decide(plan)

    def go_on(self, until: float) -> None:
        """Run `until` this time on the monotonic clock, or longer for a first answer."""
        with self._working():
            while self.plan and not self.is_settled and not self.budget.is_spent:
                self._decide(self._measure(self._run(self.plan, until)))
                if time.monotonic() > until and any(self._lengths):
                    break

    @contextmanager
    def _working(self) -> Iterator[None]:
        try:
            with exclusive(self.store.folder(self.point)), suppress(PausedError):
                yield
        except (ValueError, ArithmeticError) as error:
            self._failure, self.is_settled = (failure_of(error),), True

    def _todays_plan(self) -> Plan:
        point, goal, store = self.point, self.goal, self.store
        require_measurable(point.fluid.parameters, point.drive)
        goal.require_runnable(point)
        plan = stored = store.plan(point)
        if not plan or planning.needs_pilot(plan, goal):
            plan = planning.reconciled(stored, goal.first_plan or self._first_plan(), goal)
        if stored and stored.settings != plan.settings:
            _say(
                f"the runs at {point.drive.label} do not fit this command, and move to superseded/"
            )
        if not stored or stored.settings != plan.settings:
            store.keep(point, plan)
        store.verify(point, plan)
        return store.keep(point, planning.retargeted(plan, goal, store.lengths(point)))

    def _first_plan(self) -> Plan:
        point, store = self.point, self.store
        brief = partial(self._pilot, replace(point, drive=Rest()), may_be_brief=True)
        pilot = rest = store.rest_pilot(point, self.goal, brief)
        if rest.is_brief or not point.drive.is_at_rest:
            pilot = store.pilot(point, partial(self._pilot, point, rest=rest))
        return planning.first_plan(pilot, rest, self.goal)

    def _pilot(
        self, point: Point, folder: Path, rest: Pilot | None = None, *, may_be_brief: bool = False
    ) -> Pilot:
        if self.budget.is_spent:
            raise PausedError
        # The pilot finds its own step. This one only keeps the strain of a step within bounds.
        parameters = point.parameters(
            dt=point.fluid.parameters.dt / max(1, point.drive.limiting_rate)
        )
        simulate = partial(run_stretch, folder=folder, budget=self.budget)
        start = point.fluid.start or initial_state(parameters, seed=point.seed("pilot"))
        if rest and not point.drive.is_at_rest:
            return driven_pilot(simulate, parameters, start, self.goal, rest)
        return pilot_at_rest(simulate, parameters, start, self.goal, may_be_brief=may_be_brief)

    def _run(self, plan: Plan, until: float, *, is_first_look: bool = False) -> Plan:
        point, store = self.point, self.store
        make = partial(
            Replica, first_steps=plan.first_steps, until=until, is_first_look=is_first_look
        )
        lengths = self._lengths[: planning.FEWEST_REPLICAS if is_first_look else None]
        self._running = jobs = [
            make(point.run(plan, k), store.file(point, k), self.budget, stored=steps)
            for k, steps in sorted(enumerate(lengths), key=lambda x: x[1])
            if steps < plan.steps
        ]
        with suppress(BlowUpError):  # each job holds its own
            drive(jobs, self.budget.saving, quietly, cores=len(jobs))
        self._running = []
        if self.budget.is_stopped:
            raise PausedError
        if blow_up := next((str(x.blow_ups[0]) for x in jobs if x.blow_ups), ""):
            return store.keep(point, replace(plan, blow_up=blow_up))
        return plan

    def _measure(self, plan: Plan) -> Plan:
        self.plan, lengths = plan, self.store.lengths(self.point, plan.replicas)
        files = tuple(self.store.file(self.point, k) for k, steps in enumerate(lengths) if steps)
        if plan.blow_up:
            findings = (doubt("blow_up", f"a run blew up: {plan.blow_up}"),)
            self._measured = Measured(findings=findings, files=files)
        elif not files:
            self._measured = Measured()
        elif lengths != self._lengths:
            self._measured = self.budget.on_a_core(self._analyse, files)
        self._lengths = lengths
        return plan

    def _analyse(self, files: tuple[Path, ...]) -> Measured:
        runs = load(
            files,
            ReadingOptions(),
            name="the series",
            quiet=True,
            as_compared=False,
        )
        found = summarise(runs)
        estimates, noise = method_for(self.point.drive).estimates(found), 0.0
        if self.goal.skewness_error:
            noise = float(runs.series.statistics["skewness"].error)
        return Measured(estimates, merged(found.findings), files=files, skewness_error=noise)

    def _decide(self, plan: Plan) -> None:
        """Keep the plan while its runs are unfinished, and then settle the point or change it."""
        found, is_cut = self._measured, min(self._lengths) < plan.steps and not plan.blow_up
        if is_cut and not planning.is_not_one_phase(found.findings):
            return
        if not (later := planning.next_plan(plan, found, self.goal)):
            self.is_settled = True
            return
        is_anew = later.settings != plan.settings
        if is_anew and self.budget.is_spent:  # a doubted answer is worth more than none
            return
        # The step comes first, and the counts that change with it need no mention.
        name = next(name for name, value in later.chosen.items() if value != plan.chosen[name])
        action, choice = "starts anew" if is_anew else "goes on", shown(name, later.chosen[name])
        _say(f"{self.point.drive.label} {action} with {choice}. {later.reasons[name]}")
        self.plan = self.store.keep(self.point, later)
        if is_anew:
            self.store.verify(self.point, later)
            self._lengths, lengths = [], self.store.lengths(self.point)
            later = self.store.keep(self.point, planning.retargeted(later, self.goal, lengths))
            self._decide(self._measure(later))

    def result(self) -> Measured:
        found, plan, findings = self._measured, self.plan, self._measured.findings
        if not plan and not self._failure:
            findings = (doubt("short_of_error", f"the pilot run is unfinished, and {_LATER}"),)
        elif planning.is_not_one_phase(findings):  # so advice to run for longer would mislead
            findings = tuple(
                x for x in findings if CHECK_OF.get(x.name) not in ("plateau", "precision")
            )
        elif plan and not (plan.blow_up or self._failure):
            shortfall = (*self._shortfall(plan), *self._skewness_shortfall())
            if not is_trusted(shortfall):  # it knows better how much more is needed
                findings = tuple(x for x in findings if x.name != "unresolved_viscosity")
            findings += shortfall
        where = f"at {self.point.drive.label},"
        findings = tuple(x.after(where) for x in (*self._failure, *findings))
        is_settled = self.is_settled and not any(x.name == "interrupted" for x in findings)
        fluid = self.point.fluid.parameters
        found = replace(found, findings=findings, is_settled=is_settled, particles=fluid.particles)
        pairs, lengths = fluid.potential, [int(x) for x in self._lengths if x]
        making = {"potential": pairs.title, "cutoff": float(pairs.reach), "lengths": lengths}
        making |= {"shift": getattr(pairs, "shift", None), "species": len(pairs.fractions)}
        found = replace(found, making=making)
        if not plan:
            return found
        reasons = plan.reasons | dict.fromkeys(self.goal.settings, GIVEN)
        return replace(found, chosen=plan.chosen, reasons=reasons)

    def _skewness_shortfall(self) -> Iterator[Finding]:
        reached, wanted = self._measured.skewness_error, self.goal.skewness_error
        if wanted and reached > wanted:
            text = f"the skewness is known to {reached:.2g}, and not to {wanted:g}"
            if self.is_settled:
                yield remark("short_of_error", f"{text}, which the law's errors allow for")
            else:
                yield doubt("short_of_error", f"{text}. The time ran out, and {_LATER}")

    def _shortfall(self, plan: Plan) -> Iterator[Finding]:
        viscosity, error = self._measured.viscosity, self.goal.error
        reached, steps = self._measured.relative_error, sum(self._lengths)
        if reached <= error:
            return
        if viscosity and viscosity.is_resolved:
            needed, text = steps * (reached / error) ** 2, f"the error is {100 * reached:.3g}%"
        else:
            needed, text = max(plan.pilot_steps, 2 * steps), "the viscosity is not yet resolved"
        more = two_digits(needed - steps)
        count = f"about {more:,.0f}" if more < MAX_STEPS else f"over {MAX_STEPS:.0e}"
        text += f", and {100 * error:.3g}% needs {count} more steps in all"
        if plan.is_weak:
            text += f". {method_for(self.point.drive).if_weak}"
        elif self.is_settled:
            text += ". Longer runs can be asked for with --steps"
        else:
            if speed := self.budget.speed:
                text += f", or {math.ceil(more / speed / 60):,} min at this speed"
            text += f". The time ran out, and {_LATER}"
        is_as_asked = self.goal.steps and self.is_settled
        yield (remark if is_as_asked else doubt)("short_of_error", text)
