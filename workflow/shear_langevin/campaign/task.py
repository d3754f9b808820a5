"""What is asked of every state, and of one state in its folder."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from md_engine import Parameters
from md_engine.drives import Drive, drive_of

from ..model.options.simulating import FluidOptions
from ..model.point import POINT_NAMES, Fluid, Goal
from ..model.quantities import QUANTITIES
from ..model.state import FluidState, Question, digest
from ..model.telling import without_choices
from ..readers.setup.potentials import content_of, function_of
from ..running.start import set_up
from ..storage.files import UnavailableError
from .cutoff import dilute, with_bounded_cutoff, with_box
from .tail import tail_of

_SLOWEST = 1e-8  # in reduced units


@dataclass(frozen=True)
class Request:
    """The `drives` are in the user's units. `tail` is whether the whole potential is meant."""

    drives: list[Drive]
    goal: Goal
    tail: bool | None = None
    keeps_runs: bool = True

    def drives_of(self, state: FluidState) -> list[Drive]:
        """Convert them to the state's reduced units, with the twelve digits of a folder's name."""

        def reduced(name: str, value: float) -> float:
            return float(f"{value / QUANTITIES[name].size(state.substance):.12g}")

        found = [drive_of({k: reduced(k, x) for k, x in y.options.items()}) for y in self.drives]
        if state.substance and 0 < max(x.limiting_rate for x in found) < _SLOWEST:
            raise ValueError(
                "with --sigma, rates are in 1/s and frequencies in rad/s, and no simulation is so "
                f"slow; the reduced rate 1 is {1 / state.substance.time:.3g} 1/s here"
            )
        return found


@dataclass(frozen=True)
class Task(Question):
    """A question with the means to set its fluid up."""

    @classmethod
    def of(cls, state: FluidState, request: Request, folder: Path) -> "Task":
        is_substance = state.pressure is not None or bool(state.substance or request.tail)
        tail = request.tail if is_substance else None
        return cls(state, request.drives_of(state), request.goal, tail, folder, is_substance)

    @cached_property
    def _gas(self) -> Parameters:
        with without_choices():
            return dilute(self.state.options)

    @cached_property
    def adds_tail(self) -> bool:
        return self.wants_tail and bool(tail_of(self.state.options, self._gas))

    @property
    def has_whole_potential(self) -> bool:
        """Whether the cut-off is no part of the model, as for a substance or any formula."""
        options = self.state.options
        is_formula = function_of(options.potential) and options.shift is None
        return self.adds_tail if self.is_substance else bool(is_formula)

    @property
    def is_bulk(self) -> bool:
        """Whether the pressure is the bulk fluid's, and not that of a box that the user chose."""
        return self.is_substance and (self.adds_tail or self.state.options.particles is None)

    def options_at(self, density: float | None) -> FluidOptions:
        """Complete the fluid's options with a cut-off and a box."""
        state, potential = self.state, self.state.options.potential
        if state.content and state.content != digest(content_of(potential or "wca")):
            raise UnavailableError(f"{potential} changed during this command; repeat the command")
        options = replace(state.options, density=density)
        if self.adds_tail:
            options = with_bounded_cutoff(options, self._gas, self.goal.error)
        options = with_box(options)
        return replace(options, particles=options.particles and state.whole(options.particles))

    def fluid_of(self, options: FluidOptions, folder: Path) -> Fluid:
        """Runs in the `folder` keep their table, even if this processor rounds it otherwise."""
        earlier = min(folder.glob(f"{POINT_NAMES}/replica0.h5"), default=None)
        return Fluid(*set_up(options, self.state.seed, earlier), self.state.seed)

    @cached_property
    def options(self) -> FluidOptions:
        """The fluid's options at the state's own density."""
        return self.options_at(self.state.options.density)

    @cached_property
    def fluid(self) -> Fluid:
        return self.fluid_of(self.options, self.folder)
