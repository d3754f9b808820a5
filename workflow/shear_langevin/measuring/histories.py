"""The mean stress that MD gives under the same history as a Langevin prediction."""

import math
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from analysis import Estimate
from analysis.core.estimate import Floats
from analysis.driven.transient import Transient

from ..model.spec import FLUID
from ..readers.series.loading import Replicas, disagreement
from .oscillation import HarmonicModuli


@dataclass(frozen=True)
class Reference:
    """⟨P_yx⟩ at some `times`. Those of an oscillation lie within its first period."""

    times: Floats
    stress: Estimate

    def miss(self, times: Floats, predicted: Floats) -> Estimate:
        """The root mean square of the difference, over that of the stress. Its error is MD's."""
        apart = self.stress.value - np.interp(self.times, times, predicted)
        size = np.linalg.norm(self.stress.value)
        noise = np.linalg.norm(self.stress.error) / size
        return Estimate.independent(float(np.linalg.norm(apart) / size), float(noise))


def require_same_fluid(law: dict[str, Any], run: dict[str, Any], name: str) -> None:
    # A substance's reduced state is printed to four digits, which are what its user then types.
    near = [x for x in ("density", "temperature") if x in law and x in run]
    same = {"particles", *(x for x in near if math.isclose(law[x], run[x], rel_tol=1e-3))}
    if changed := disagreement(law, run, [x for x in FLUID if x not in same]):
        raise ValueError(f"{name} is of another fluid than the law: {changed}")


def of_startup(found: Transient, times: Floats, rates: Floats, name: str) -> Reference:
    """Take its curve for as long as the prediction's `rates` are the same."""
    is_same = np.isclose(rates, found.rate, rtol=1e-6, atol=0)
    kept = found.times <= np.append(0, times)[np.argmin(np.append(is_same, False))]
    if kept.sum() < 2:
        raise ValueError(f"{name} starts a shear at the rate {found.rate:g}, unlike this history")
    return Reference(found.times[kept], (found.curves[found.best] * -found.rate)[kept])


def of_oscillation(loaded: Replicas, predicted: Replicas) -> Reference:
    drive, own = loaded.oscillation, predicted.oscillation
    if not drive or not own or not np.allclose(astuple(drive), astuple(own)):
        raise ValueError(
            f"{loaded.name} is not of this history; compare with a run of `md` under the same "
            "oscillation, or with a `startup` at the first rate of a protocol"
        )
    found = HarmonicModuli(loaded, drive).harmonics
    phases = np.arctan2(found.strain, found.rate / drive.frequency) % (2 * math.pi)
    return Reference(phases / drive.frequency, -found.stress)
