"""The names, seeds and plans that released folders rest on. None of this may change."""

from collections.abc import Mapping
from typing import Any

from ...options.jobs import job_seed

NAMES = "rate[-0-9]*"  # matches the name of any point


def name_of(drive: Mapping[str, float]) -> str:
    """That of a point's folder, from the options of its drive."""
    return "_".join(f"{name.removeprefix('shear_')}{x:.12g}" for name, x in drive.items())


def seed_of(master: int, name: str, purpose: object) -> int:
    return job_seed("flow", master, name.removeprefix("rate"), purpose)


def plan_of_version_1(stored: dict[str, Any]) -> dict[str, Any]:
    """It had a rate in place of the point's name, and told what was given only in its reasons."""
    name = name_of({"shear_rate": stored.pop("rate")})
    given = [key for key, reason in stored["reasons"].items() if reason.endswith("was given.")]
    return stored | {"point": name, "given": given}
