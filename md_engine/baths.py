"""What each thermostat asks of a fluid, and its inertia. `integrator.thermostats` has the steps."""

from typing import Literal, Protocol

import numpy as np

from .geometry import Box
from .potentials import Potential
from .potentials.curvature import collision_stiffness, share_of_jump

# Stored neighbour lists are signed with a thermostat's place here, so a new one goes at the end.
Thermostat = Literal["nose-hoover", "isokinetic", "none", "configurational"]

_LARGEST_JUMP = 0.05  # of the Laplacian. The temperature is then right to about 0.3%


class HeldFluid(Protocol):
    """What a thermostat reads of the `Parameters`."""

    @property
    def temperature(self) -> float: ...
    @property
    def dt(self) -> float: ...
    @property
    def thermostat_time(self) -> float: ...
    @property
    def potential(self) -> Potential: ...
    @property
    def box(self) -> Box: ...


class HeatBath:
    """No thermostat, and the base of those that there are.

    Attributes:
        has_time: Whether `thermostat_time` matters.
        has_steady_state: Whether a sheared fluid reaches one.
        moves_positions: Whether it leaves the momenta, and so the velocity profile, alone.
        cost: The time of a step, over that with no thermostat.
    """

    has_time = has_steady_state = moves_positions = False
    cost = 1.0

    def inertia(self, fluid: HeldFluid) -> float:
        return float(fluid.box.degrees_of_freedom * fluid.temperature) * fluid.thermostat_time**2

    def check(self, fluid: HeldFluid) -> None:
        if self.has_time and fluid.thermostat_time < 2 * fluid.dt:
            raise ValueError(
                f"thermostat_time {fluid.thermostat_time} is too short for the time step "
                f"{fluid.dt}; it must be at least 2·dt"
            )


class Isokinetic(HeatBath):
    has_steady_state = True


class NoseHoover(HeatBath):
    has_time = has_steady_state = True


class Configurational(NoseHoover):
    """Braga and Travis's: ṙ gains ξF, and ξ̇ = (ΣF² − T Σ∇²U)/Q."""

    moves_positions, cost = True, 2.3

    def inertia(self, fluid: HeldFluid) -> float:
        """ξ times a stiffness is a rate, like Nosé and Hoover's ξ, so τ_T means about the same."""
        return super().inertia(fluid) * self._stiffness(fluid) ** 2

    def check(self, fluid: HeldFluid) -> None:
        super().check(fluid)
        if not 0 < (stiffness := self._stiffness(fluid)) < np.inf:
            raise ValueError(
                "the configurational thermostat acts through the forces, so the potential must "
                "repel somewhere; use nose-hoover"
            )
        share = share_of_jump(fluid.potential, fluid.temperature, fluid.box, stiffness)
        if share > _LARGEST_JUMP:
            raise ValueError(
                "the configurational thermostat needs the potential's second derivative, but this "
                f"force jumps so much at the cut-off that the jump would be about {share:.0%} of "
                "it; lengthen the cut-off, or give --shift force-shifted"
            )

    @staticmethod
    def _stiffness(fluid: HeldFluid) -> float:
        return collision_stiffness(fluid.potential, fluid.temperature, fluid.box)


BATHS: dict[str, HeatBath] = {
    "nose-hoover": NoseHoover(),
    "isokinetic": Isokinetic(),
    "none": HeatBath(),
    "configurational": Configurational(),
}
