"""One fluid's points, from its options to the rows of a result."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from analysis import Estimate

from ...options.simulating import FluidOptions
from ..points.comparing import Comparisons, Measure, Outcome
from ..points.drives import Drive
from ..points.pictures import illustrated
from ..points.point import Fluid, Goal, Point
from ..points.released import NAMES
from ..points.store import Store
from ..running.start import set_up
from .cutoff import lengthened
from .result import FlowPoint
from .tail import tail_of


@dataclass(frozen=True)
class Curve:
    """`may_move` says whether a point may move to a larger box."""

    options: FluidOptions
    fluid: Fluid
    may_move: bool

    @classmethod
    def of(
        cls, options: FluidOptions, seed: int, folder: Path | None, *, may_move: bool
    ) -> "Curve":
        """The runs in the `folder` keep their table, even if this processor rounds it otherwise."""
        earlier = sorted(folder.glob(f"{NAMES}/replica0.h5")) if folder else []
        return cls(
            options, Fluid(*set_up(options, seed, next(iter(earlier), None)), seed), may_move
        )

    def measured(
        self, drives: list[Drive], goal: Goal, store: Store, measure: Measure, *, has_files: bool
    ) -> list[FlowPoint]:
        tests = Comparisons(measure, goal, store, self.may_move, partial(lengthened, self.options))
        outcomes = tests.tested([Point(self.fluid, drive) for drive in drives])
        if has_files:
            return [self._row(illustrated(x)) for x in outcomes]
        return [replace(self._row(x), files=[]) for x in outcomes]

    def _row(self, outcome: Outcome) -> FlowPoint:
        point, found = outcome.point, outcome.found
        fluid = point.fluid.parameters
        estimates = found.estimates | {"density": Estimate.independent(fluid.density, 0.0)}
        if tail := tail_of(self.options, fluid):
            for name, added in (("pressure", tail.pressure), ("potential_energy", tail.energy)):
                estimates[f"{name}_with_tail"] = (plain := estimates[name]) and plain + added
        rate, files = point.drive.options["shear_rate"], list(found.files)
        return FlowPoint(
            rate, estimates, found.findings, found.chosen, found.reasons, files, fluid.particles
        )
