"""What `flow --langevin` asks of a flow curve, so that a Langevin law can be fitted to it."""

import math
from pathlib import Path

from analysis.langevin.law import FEWEST_RATES
from md_engine.drives import Drive

from ..measuring.moduli import linear_moduli_of
from ..storage.answers import Answers
from .task import Task

SKEWNESS_ERROR = 0.01  # The kurtosis then has twice this, and a tail's probability about 15%.
# The highest rate times the Maxwell time η/G(0). A liquid has then thinned by a quarter or more,
# and does not yet form strings.
_HIGHEST = 0.2
_HALF_OCTAVES = 7, 5, 3, 2, 1, 0  # by which the rates lie below the highest


def finished_at_rest(task: Task) -> tuple[Path, ...]:
    """Find the runs at rest, if they were finished for a law."""
    found = (x.measured for x in Answers(task).stored if x.drive.is_at_rest)
    return next((x.files for x in found if x.is_settled and x.skewness_error), ())


def rates_for_law(at_rest: tuple[Path, ...]) -> list[float]:
    """Choose reduced rates from a fixed grid, so that a longer run at rest keeps most of them."""
    if not (linear := linear_moduli_of(at_rest)) or linear.viscosity.value <= 0:
        return []
    top = _HIGHEST * linear.instantaneous_modulus.value / linear.viscosity.value
    place = math.floor(2 * math.log2(top))
    return [2 ** ((place - x) / 2) for x in _HALF_OCTAVES]


def with_rest(drives: list[Drive]) -> list[float]:
    """Check the rates that were given, and add the one that a law cannot do without."""
    if any(x.period for x in drives):
        raise ValueError("--langevin fits steady rates; `ld` then predicts any oscillation")
    rates = {x.rate(0) for x in drives}
    if len({abs(x) for x in rates if x}) < FEWEST_RATES:
        raise ValueError(
            f"--langevin needs at least {FEWEST_RATES} rates other than 0. For one state, leave "
            "--rates out to have them chosen"
        )
    return sorted({0.0, *rates})
