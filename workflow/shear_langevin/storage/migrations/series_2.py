"""Up to version 2, a run may not have been searched for order, or a large one only in a corner."""

from collections.abc import Mapping
from typing import Any

from analysis.checks.structure import liquid_limit

_ALWAYS_WHOLE = 1000  # particles


def limit_of_last_state(attributes: Mapping[str, Any]) -> float | None:
    """Return the S(k) above which the last state shows order, if it has to be searched anew."""
    particles, was_searched = attributes["particles"], "order_peak" in attributes
    if attributes.get("order_peak") or (was_searched and particles <= _ALWAYS_WHOLE):
        return None
    return liquid_limit(particles, 1) * (2 if was_searched else 1)
