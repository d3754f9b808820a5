"""Version 1 of pilot.json had another name for a fluid that is not one phase."""

from typing import Any


def upgraded(stored: dict[str, Any]) -> dict[str, Any]:
    pilot = stored["pilot"]
    return stored | {"pilot": pilot | {"is_not_one_phase": pilot.get("is_hopeless", False)}}
