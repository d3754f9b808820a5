"""Version 1 of plan.json had a rate for a name, and only its reasons said what was given."""

from typing import Any


def upgraded(stored: dict[str, Any]) -> dict[str, Any]:
    name = f"rate{stored.pop('rate'):.12g}"
    given = [key for key, reason in stored["reasons"].items() if reason.endswith("was given.")]
    return stored | {"point": name, "given": given}
