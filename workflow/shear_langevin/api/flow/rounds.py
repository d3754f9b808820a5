"""Take every rate from its pilot, through rounds of runs, to a point of the flow curve."""

import logging
import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from typing import Any

from analysis import Estimate
from analysis.checks.findings import Finding, Findings, doubt, is_trusted, remark

from ...options.reading import ReadingOptions
from ...readers.series.loading import load
from ..thermo import summarise
from . import planning
from .folder import Folder, Plan
from .pilot import Pilot, run_pilot, two_digits
from .result import QUANTITIES, FlowPoint
from .runs import Runner, seed_of

_say = logging.getLogger(__name__).info
Measurement = tuple[dict[str, Estimate | None], Findings]
_TOO_LATE = "the time ran out before the pilot run, and the same command goes on from here"
_NOTHING: Measurement = dict.fromkeys(QUANTITIES), ()


class Rounds:
    """`given` holds the choices that the user fixed."""

    def __init__(self, runner: Runner, folder: Folder, error: float, given: dict[str, Any]) -> None:
        self.runner, self.folder, self.error, self.given = runner, folder, error, given
        self.fixed = {name: x for name, x in given.items() if name != "steps"}
        self.plans: dict[float, Plan] = {}
        self._no_plan: dict[float, Finding] = {}
        self._measured: dict[tuple, Measurement] = {}

    def complete(self, rates: list[float]) -> list[FlowPoint]:
        self._plan(rates)
        self._tell_choices()
        waiting = list(self.plans.values())
        while True:
            self._each(self._measure, waiting)
            if self.runner.is_overdue:
                break
            if self.runner.seconds_left <= 0:
                waiting = [
                    x for x in waiting if not x.blow_up and not self.folder.finished_files(x)
                ]
            waiting = [plan for x in waiting if (plan := self._next(x))]
            self.plans |= {plan.rate: plan for plan in waiting}
            if not waiting:
                break
            for rate, text in self.runner.run(waiting, self.folder).items():
                self.plans[rate] = self.folder.store(replace(self.plans[rate], blow_up=text))
            waiting = [self.plans[plan.rate] for plan in waiting]
        return [self._point(rate) for rate in rates]

    def _each(self, function: Callable[[Any], Any], items: Iterable[Any]) -> None:
        pool = ThreadPoolExecutor(self.runner.cores)
        try:
            list(pool.map(function, items))
        finally:
            pool.shutdown(cancel_futures=True)

    def _plan(self, rates: list[float]) -> None:
        stored = {rate: self.folder.plan(rate) for rate in rates}
        for plan in stored.values():
            # The time step that did for one error may be too long for a much smaller one.
            if plan and self._obeys(plan) and self.error >= plan.pilot_error / 2:
                self._adopt(plan)
        if self.plans:
            _say(f"resuming from the runs in {self.folder.path}")
        if unplanned := [rate for rate in rates if rate not in self.plans]:
            _say("pilot runs, from which the settings are chosen")
            rest = self._rest_pilot()
            self._each(lambda rate: self._pilot(rate, rest, stored[rate]), unplanned)
        self.plans = dict(sorted(self.plans.items()))

    def _obeys(self, plan: Plan) -> bool:
        return self.fixed.items() <= plan.chosen.items()

    def _adopt(self, plan: Plan, *, anew: bool = False) -> None:
        longest = 0 if anew else max(self.folder.lengths(plan))
        plan = planning.retargeted(plan, self.error, self.given.get("steps"), longest)
        self.plans[plan.rate] = self.folder.store(plan, anew=anew)

    def _run_pilot(self, rate: float, rest: Pilot | None) -> Pilot:
        runner = self.runner
        # The pilot finds its own step. This one only keeps the strain of a step within bounds.
        fluid = replace(runner.fluid, shear_rate=rate, dt=runner.fluid.dt / max(1, abs(rate)))
        seed = seed_of(runner.seed, rate, "pilot")
        return run_pilot(fluid, runner.start, seed, self.error, self.fixed, rest)

    def _rest_pilot(self) -> Pilot:
        """Every rate's pilot builds on it, so it is kept for rates that are added later."""
        asked = {"error": self.error, "given": self.fixed}
        if stored := self.folder.rest_pilot(asked):
            return Pilot(**stored)
        pilot = self._run_pilot(0.0, None)
        self.folder.store_rest_pilot(asked, asdict(pilot))
        return pilot

    def _pilot(self, rate: float, rest: Pilot, stored: Plan | None) -> None:
        is_reusable = stored is not None and self._obeys(stored)
        if rate and not is_reusable and self.runner.is_overdue:
            self._no_plan[rate] = doubt("short_of_error", _TOO_LATE)
            return
        try:
            pilot = self._run_pilot(rate, rest) if rate else rest
        except ValueError as error:  # it must not cost the other rates their points
            self._no_plan[rate] = doubt("blow_up", str(error))
            return
        plan = planning.first_plan(rate, pilot, rest, self.error, self.given.get("steps"))
        if stored and is_reusable and stored.chosen["dt"] <= plan.chosen["dt"]:
            self._adopt(replace(stored, pilot_error=self.error))
            return
        if stored:
            why = "too long a step for this error" if is_reusable else "other settings than given"
            _say(f"the runs at γ = {rate:g} have {why}, and move to superseded/")
        self._adopt(plan, anew=True)

    def _tell_choices(self) -> None:
        """What several rates share is said once."""
        for name in next((plan.chosen for plan in self.plans.values()), ()):
            groups: dict[tuple[Any, str], list[str]] = {}
            for rate, plan in self.plans.items():
                groups.setdefault((plan.chosen[name], plan.reasons[name]), []).append(f"{rate:g}")
            for (value, reason), rates in groups.items():
                where = "" if len(groups) == 1 else f" at γ = {', '.join(rates)}"
                _say(f"{_shown(name, value)}{where}. {reason}")

    def _measure(self, plan: Plan) -> Measurement:
        if plan.blow_up:
            return _NOTHING[0], (doubt("blow_up", f"a run blew up: {plan.blow_up}"),)
        key = plan.rate, plan.restarts, *self.folder.lengths(plan)
        if key not in self._measured and (files := self.folder.finished_files(plan)):
            found = summarise(load(files, ReadingOptions(), name="the series"))
            self._measured[key] = {x: found.estimates.get(x) for x in QUANTITIES}, found.findings
        return self._measured.get(key, _NOTHING)

    def _next(self, plan: Plan) -> Plan | None:
        """What to run now, or None if this rate is settled."""
        estimates, findings = self._measure(plan)
        if planning.is_hopeless(findings):
            return None
        if not plan.blow_up and min(self.folder.lengths(plan)) < plan.chosen["steps"]:
            return plan
        later = anew = planning.restarted(replace(plan, blow_up=""), findings, self.given)
        if not anew and not plan.blow_up and "steps" not in self.given:
            later = planning.extended(plan, estimates["viscosity"], findings)
        if not later:
            return None
        # The step comes first, and the counts that change with it need no mention.
        name = next(name for name, value in later.chosen.items() if value != plan.chosen[name])
        action, shown = "starts anew" if anew else "goes on", _shown(name, later.chosen[name])
        _say(f"γ = {plan.rate:g} {action} with {shown}. {later.reasons[name]}")
        return self.folder.store(later, anew=bool(anew))

    def _point(self, rate: float) -> FlowPoint:
        where = f"at γ = {rate:g},"
        if not (plan := self.plans.get(rate)):
            return FlowPoint(rate, _NOTHING[0], (self._no_plan[rate].after(where),), {}, {}, [])
        estimates, findings = self._measure(plan)
        if not plan.blow_up and not planning.is_hopeless(findings):
            shortfall = tuple(self._shortfall(plan, estimates["viscosity"]))
            if not is_trusted(shortfall):  # it knows better how much more is needed
                findings = tuple(x for x in findings if x.name != "unresolved_viscosity")
            findings += shortfall
        findings = tuple(x.after(where) for x in findings)
        files = self.folder.finished_files(plan)
        return FlowPoint(rate, estimates, findings, plan.chosen, plan.reasons, files)

    def _shortfall(self, plan: Plan, viscosity: Estimate | None) -> Iterable[Finding]:
        reached, lengths = planning.relative_error(viscosity), self.folder.lengths(plan)
        is_cut = min(lengths) < plan.chosen["steps"]
        if reached <= self.error:
            return
        if viscosity and viscosity.is_resolved:
            needed = sum(lengths) * (reached / self.error) ** 2
            text = f"the error is {100 * reached:.3g}%, and"
        else:
            needed = max(plan.pilot_steps, 2 * sum(lengths))
            text = "the viscosity is not yet resolved, and"
        more = needed - sum(lengths)
        text += f" {100 * self.error:.3g}% needs about {two_digits(more):,.0f} more steps in all"
        if self.runner.steps_taken:
            minutes = more * self.runner.seconds / self.runner.steps_taken / 60
            text += f", or {math.ceil(minutes):,} min at this speed"
        if plan.is_weak:
            text += (
                ". The steady signal is too weak at this rate: use `startup`, whose error does "
                "not grow as the rate falls"
            )
        elif is_cut or self.runner.seconds_left <= 0:
            text += ". The time ran out, and the same command goes on from here"
        else:
            text += ". Longer runs can be asked for with --steps"
        is_as_asked = "steps" in self.given and not is_cut
        yield (remark if is_as_asked else doubt)("short_of_error", text)


def _shown(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return f"{name} = {'yes' if value else 'no'}"
    return f"{name} = {value:,}" + " in each replica" * (name == "steps")
