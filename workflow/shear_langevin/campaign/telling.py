"""The choices of several points, in words."""

from collections.abc import Mapping
from typing import Any

from ..model.point import Measured
from ..model.telling import CHOICES

_MOST_LISTED = 4


def shown(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return f"{name} = {'yes' if value else 'no'}"
    return f"{name} = {value:,}" + " in each replica" * (name == "steps")


def tell_choices(points: Mapping[str, Measured]) -> None:
    """The points go by their labels. What several share is said once."""
    planned = {label: x for label, x in points.items() if x.chosen}
    for name in next((x.chosen for x in planned.values()), ()):
        groups: dict[tuple[Any, str], list[str]] = {}
        for label, point in planned.items():
            groups.setdefault((point.chosen[name], point.reasons[name]), []).append(label)
        most = max(groups.values(), key=len)
        is_long = len(most) > _MOST_LISTED
        for (value, reason), (first, *others) in sorted(
            groups.items(), key=lambda x: is_long and x[1] is most
        ):
            labels = [first, *(x.removeprefix("γ = ") for x in others)]
            where = "" if len(groups) == 1 else f" at {', '.join(labels)}"
            if where and is_long and first == most[0]:
                where = " at all the others"
            CHOICES.info(f"{shown(name, value)}{where}. {reason}")
