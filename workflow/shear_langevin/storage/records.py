"""The small JSON files in a folder of `flow`, each with the version of its format."""

import itertools
import json
from pathlib import Path
from typing import Any

from analysis.checks.findings import remark, warn

from .files import NewerFormatError, to_json, write_text
from .migrations import pilot_1, plan_1

FORMAT_VERSIONS = {
    "fluid.json": 1,
    "pilot.json": 2,
    "plan.json": 2,
    "states.json": 2,
    "comparisons.json": 1,
    "probes.json": 1,
    "route.json": 1,
    "finished_route.json": 1,
    ".written.json": 1,
}
_UPGRADES = {("plan.json", 1): plan_1.upgraded, ("pilot.json", 1): pilot_1.upgraded}
# The ways in which reading a damaged file can fail.
DAMAGE = (ValueError, KeyError, TypeError, AttributeError, ArithmeticError)


def write(path: Path, content: dict[str, Any]) -> None:
    """Leave a file alone that already has this content, so that its time shows a change."""
    text = to_json({"format_version": FORMAT_VERSIONS[path.name]} | content)
    if not path.is_file() or path.read_bytes() != text.encode():
        write_text(path, text)


def read(path: Path) -> dict[str, Any]:
    content = dict(json.loads(path.read_text(encoding="utf-8")))
    if (version := content.pop("format_version")) > FORMAT_VERSIONS[path.name]:
        raise NewerFormatError(
            f"{path} has format version {version}; upgrade shear-langevin to read it"
        )
    return _UPGRADES.get((path.name, version), dict)(content)


def aside(folder: Path, name: str) -> Path:
    """Find a free place for something of this name that is no longer used."""
    (superseded := folder / "superseded").mkdir(exist_ok=True)
    places = (superseded / f"{k}-{name}" for k in itertools.count(1))
    return next(place for place in places if not place.exists())


def set_aside(path: Path, fault: str, place: Path | None = None) -> None:
    """Move a file out of the way, and say why. The `fault` follows its name."""
    place = place or aside(path.parent, path.name)
    place.parent.mkdir(exist_ok=True)
    path.rename(place)
    warn([remark("set_aside", f"{path} {fault}, so it moves to {place} and is made anew")])


def damaged(error: BaseException) -> str:
    return f"is damaged ({' '.join(str(error).split())[:100]})"
