"""route.json: what a fluid's pilot showed, and by which route its viscosity at rest was found."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter

from analysis.driven.newtonian import Thinning

from ..model.point import Goal, Pilot
from . import records
from .files import NewerFormatError
from .store import check_choices

NAME, FINISHED = "route.json", "finished_route.json"


@dataclass(frozen=True)
class Route:
    """The `pilot` at rest for an `error` and the `given` settings.

    Attributes:
        thinning: What the pilot expects under shear, if it saw one phase relax.
        least_steps: The fewest that hold enough independent blocks for an error.
        state: Whether weak shear is being tried, has given the result, or was given up.
    """

    error: float
    given: dict[str, Any]
    pilot: Pilot
    thinning: Thinning | None
    least_steps: int
    state: Literal["open", "finished", "given up"] = "open"

    def serves(self, goal: Goal) -> bool:
        """Whether it is today's, or has already reached a smaller error."""
        is_better = self.state == "finished" and self.error < goal.error
        return self.given == goal.settings and (self.error == goal.error or is_better)


def load(folder: Path, goal: Goal) -> Route | None:
    """Find the last route that serves the goal, or else the last finished one that does."""
    found = (_read(folder / name) for name in (NAME, FINISHED))
    return next((x for x in found if x and x.serves(goal)), None)


def _read(path: Path) -> Route | None:
    try:
        route = TypeAdapter(Route).validate_python(records.read(path))
        check_choices(route.pilot.chosen, route.pilot.reasons)
    except NewerFormatError:
        raise
    except (*records.DAMAGE, FileNotFoundError):
        return None  # it holds no MD, and follows from the seed
    return route


def save(folder: Path, route: Route) -> Route:
    records.write(folder / NAME, asdict(route))
    if route.state == "finished":
        records.write(folder / FINISHED, asdict(route))
    return route
