"""What is measured, to what goal and by what plan, and what comes of it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from analysis import Estimate
from analysis.checks.findings import Findings
from md_engine import Parameters, State
from md_engine.drives import Drive
from md_engine.start import state_at

from .options.jobs import job_seed
from .options.simulating import FluidOptions, MDOptions
from .quantities import QUANTITIES
from .run import Run
from .spec import FLUID

FEWEST_RECORDS = 1000  # samples in a replica, for a first viscosity
GIVEN = "It was given."
POINT_NAMES = "rate[-0-9]*"


def name_of(drive: Drive) -> str:
    """Name a point's folder. The name matches `POINT_NAMES`."""
    return "_".join(f"{name.removeprefix('shear_')}{x:.12g}" for name, x in drive.options.items())


def replica_seed(seed: int, name: str, replica: object) -> int:
    """Derive a run's seed from its point's name. Stored runs are recognised by it."""
    return job_seed("flow", seed, name.removeprefix("rate"), replica)


@dataclass(frozen=True, eq=False)
class Fluid:
    """A fluid with its thermostat, and where its runs start. The `parameters` are at rest."""

    parameters: Parameters
    start: State | None
    seed: int

    @cached_property
    def identity(self) -> dict[str, Any]:
        """The attributes that its runs share, whatever the drive."""
        run = Run(steps=MDOptions.sample_every, **vars(self)).identity
        return {name: run[name] for name in (*FLUID, "start", "seed")}


@dataclass(frozen=True)
class Goal:
    """What is asked for today: a relative `error`, and the choices that the user has `given`.

    A `first_plan` takes the place of a pilot run. If it `may_shear`, the viscosity at rest may come
    from weak shear. A Langevin law also needs each skewness to a `skewness_error`.
    """

    error: float
    given: dict[str, Any]
    first_plan: "Plan | None" = None
    may_shear: bool = False
    skewness_error: float | None = None

    @property
    def steps(self) -> int | None:
        return self.given.get("steps")

    @property
    def settings(self) -> dict[str, Any]:
        """The given choices that tell one run from another."""
        return {name: x for name, x in self.given.items() if name != "steps"}

    def is_obeyed_by(self, chosen: dict[str, Any], given: Iterable[str]) -> bool:
        """Whether choices have today's settings, and rest on none that was `given` only then."""
        return self.settings.items() <= chosen.items() and set(given) <= {*self.given, "steps"}

    def require_runnable(self, point: "Point") -> None:
        """Refuse a given time step now, and not after the pilot run."""
        if dt := self.given.get("dt"):
            point.parameters(dt=dt, thermostat_time=self.given.get("thermostat_time", 2 * dt))


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How a point is run. It is stored before its runs start, so that a kill changes nothing.

    Attributes:
        chosen: The pilot's choices and the number of `replicas`. `steps` is for each replica.
        reasons: Why each was chosen, in words.
        given: The choices that the user had fixed when the others were fitted to them.
        error, pilot_error: The relative errors for which `steps` and the other choices were made.
        pilot_time: The time to record, in all, that the pilot expected for its error.
        is_weak: Whether the steady signal is too weak for that error.
        extensions, restarts: How often the runs were made longer, and begun anew.
        blow_up: What ended the runs for good, if anything did.
    """

    chosen: dict[str, Any]
    reasons: dict[str, str]
    given: tuple[str, ...] = ()
    error: float
    pilot_error: float
    pilot_time: float
    is_weak: bool = False
    extensions: int = 0
    restarts: int = 0
    blow_up: str = ""

    @property
    def steps(self) -> int:
        return int(self.chosen["steps"])

    @property
    def replicas(self) -> int:
        return int(self.chosen["replicas"])

    @property
    def settings(self) -> dict[str, Any]:
        """The choices that tell one run from another."""
        return {name: x for name, x in self.chosen.items() if name not in ("steps", "replicas")}

    @property
    def first_steps(self) -> int:
        """The steps after which a replica gives a first viscosity."""
        return FEWEST_RECORDS * int(self.chosen["sample_every"])

    @property
    def pilot_steps(self) -> float:
        """The steps of all replicas that the pilot calls for, at the present error and step."""
        return float(self.pilot_time / self.chosen["dt"] * (self.pilot_error / self.error) ** 2)

    def choosing(self, name: str, value: Any, reason: str) -> "Plan":
        return replace(
            self, chosen=self.chosen | {name: value}, reasons=self.reasons | {name: reason}
        )


@dataclass(frozen=True)
class Point:
    """A fluid under a drive. Its name, its seeds and its runs follow from no other point."""

    fluid: Fluid
    drive: Drive

    @property
    def name(self) -> str:
        return name_of(self.drive)

    def seed(self, purpose: object) -> int:
        return replica_seed(self.fluid.seed, self.name, purpose)

    def parameters(self, **numerics: Any) -> Parameters:
        return replace(self.fluid.parameters, **self.drive.options | numerics)

    def run(self, plan: Plan, replica: int) -> Run:
        numerics = {name: x for name, x in plan.chosen.items() if name in FluidOptions.options()}
        parameters, start, seed = self.parameters(**numerics), self.fluid.start, self.seed(replica)
        if start:  # with momenta of its own, so that the replicas soon part
            rng = np.random.default_rng(seed)
            fresh = state_at(parameters, start.positions, rng, start.species)
            start = replace(fresh, offset=start.offset)
        options = MDOptions.among(plan.chosen | {"seed": seed})
        return Run(**options.values(), parameters=parameters, start=start)


@dataclass(frozen=True)
class Measured:
    """What is known of a point, in reduced units. It `is_settled` if more time adds nothing.

    If its viscosity at rest comes from weak shear, the `ladder` has the rates with their
    viscosities, and the time and exponent of the curve through them. `making` says what its runs
    really were: their potential and their `lengths`.
    """

    estimates: dict[str, Estimate | None] = field(default_factory=dict)
    findings: Findings = ()
    chosen: dict[str, Any] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    is_settled: bool = False
    particles: int | None = None
    ladder: dict[str, Any] = field(default_factory=dict)
    skewness_error: float = 0.0
    making: dict[str, Any] = field(default_factory=dict)

    @property
    def viscosity(self) -> Estimate | None:
        return self.estimates.get("viscosity")

    @property
    def relative_error(self) -> float:
        found = self.viscosity
        return abs(found.error / found.value) if found and found.value else math.inf

    def widened(self, share: float) -> "Measured":
        """Add this relative error to the viscosity, and to all that is proportional to it."""
        factor = Estimate.independent(1.0, share)
        responses = {k: x for k, x in self.estimates.items() if x and QUANTITIES[k].is_response}
        return replace(
            self, estimates=self.estimates | {k: x * factor for k, x in responses.items()}
        )


@dataclass(frozen=True, kw_only=True)
class Pilot:
    """The choices for one point. `Pilot(**asdict(pilot))` survives JSON.

    Attributes:
        chosen: The options of `md` in `CHOICES`. Unless they were given, the steps are those of
            all replicas together.
        reasons: A sentence for each of those.
        viscosity: A rough value, for planning alone.
        needed_steps: The recorded steps, in all, that should reach the error and pass the checks.
        fewest_steps: The least that one replica should record.
        is_weak: Whether the mean stress is so far below its noise that `startup` would do better.
        longest_dt: The step before it was shortened for a very small error, or given.
        is_brief: Whether it ended before the fluid at rest had relaxed, since no point needed that.
        is_not_one_phase: Whether the fluid ended as a crystal or in two phases.
    """

    CHOICES: ClassVar = (
        *("dt", "thermostat_time", "sample_every", "thermo_every"),
        *("equilibration_steps", "tensor", "steps"),
    )

    chosen: dict[str, Any]
    reasons: dict[str, str]
    viscosity: float
    needed_steps: int
    fewest_steps: int
    is_weak: bool
    longest_dt: float
    is_brief: bool = False
    is_not_one_phase: bool = False


FEWEST_REPLICAS, MOST_REPLICAS = 2, 8
