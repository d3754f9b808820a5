"""Version 1 of series and checkpoints knew one potential, and had neither tensor nor frames."""

from collections.abc import Mapping
from typing import Any

_UNSAID = {"potential": "wca", "tensor": False, "trajectory_every": 0, "start": ""}


def upgraded(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return (_UNSAID if attributes.get("kind", "md") == "md" else {}) | dict(attributes)
