"""law.json: one Langevin model for all shear rates."""

from dataclasses import asdict
from typing import Any

from analysis.langevin.law import QUANTITIES, Law
from analysis.langevin.origin import Origin, with_origin

from .. import __version__

FORMAT, FORMAT_VERSION = "shear-langevin law", 2
HEADER = {"format": FORMAT, "format_version": FORMAT_VERSION, "software_version": __version__}


def describe(law: Law) -> dict[str, Any]:
    return HEADER | {"law": asdict(law)}


def parse(content: dict[str, Any]) -> Law:
    from pydantic import TypeAdapter

    if content.get("format_version", 0) > FORMAT_VERSION:
        raise ValueError("it is in a newer format; upgrade shear-langevin")
    if not content.get("law"):
        raise ValueError(f"no law could be fitted: {content.get('why_no_law')}")
    law = TypeAdapter(Law).validate_python(content["law"])
    if missing := set(QUANTITIES) - law.curves.keys():
        raise ValueError(f"it has no curve for {min(missing)}")
    law.at(law.rates[1])  # so that a damaged curve is refused here
    return with_origin(law, Origin(doubts=tuple(content.get("doubts", []))))
