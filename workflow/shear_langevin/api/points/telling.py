"""The choices of several points, in words."""

import logging
from collections.abc import Mapping
from typing import Any

from .point import Measured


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
        for (value, reason), (first, *others) in groups.items():
            labels = [first, *(x.removeprefix("γ = ") for x in others)]
            where = "" if len(groups) == 1 else f" at {', '.join(labels)}"
            logging.getLogger(__name__).info(f"{shown(name, value)}{where}. {reason}")
