"""Version 1 of a table named each state by its options as they were typed.

Its result.npz answered one request, in the user's units.
"""

import ast
import hashlib
import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...model.amounts import Amount
from ...model.quantities import QUANTITIES
from ...model.substance import Substance
from .. import estimates
from ..files import link

_NAME = re.compile(r"([0-9a-f]{12})-\d+")


def is_its_folder(folder: Path) -> bool:
    return bool(_NAME.fullmatch(folder.name))


def is_its_result(content: dict[str, Any]) -> bool:
    return "request" in content


def _options(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    options = ast.literal_eval(content["options"])
    given = {name: x for name, x in options.items() if x is not None}
    text = json.dumps([given, ""], sort_keys=True, default=str)
    if not folder.name.startswith(hashlib.sha256(text.encode()).hexdigest()[:12]):
        raise ValueError("it is of another state")
    return dict(options)


def _substance(options: dict[str, Any], mean_mass: float = 1.0) -> Substance | None:
    if options["sigma"] is None:
        return None
    sigma = Amount.parse("sigma", options["sigma"]).physical()
    return Substance(sigma, options["epsilon"], options["mass"], mean_mass)


def _first_result(folder: Path) -> Path:
    return folder / "result.version1.npz"


def keep_options(folder: Path) -> None:
    """Keep result.npz under another name before it is replaced, since only it has the pressure."""
    if (path := folder / "result.npz").exists() and not _first_result(folder).exists():
        link(path, _first_result(folder))


def pressure_and_phase(folder: Path) -> tuple[float | None, str | None]:
    """Read those of a folder's state, in reduced units."""
    path = _first_result(folder) if _first_result(folder).exists() else folder / "result.npz"
    options = _options(estimates.load(path), folder)
    size = QUANTITIES["pressure"].size(_substance(options))
    return options["pressure"] and options["pressure"] / size, options["phase"]


def entries(content: dict[str, Any], folder: Path, mean_mass: float = 1.0) -> list[dict[str, Any]]:
    """Return its points as today's result.npz has them, but for the key of their state."""
    request, options = content["request"], _options(content, folder)
    substance, found = _substance(options, mean_mass), []
    for point in content["points"]:
        rate = point["shear_rate"] / QUANTITIES["shear_rate"].size(substance)
        estimates = point["estimates"].items()
        # A harsh cut-off that no comparison had cleared was only a remark.
        findings = (
            replace(x, is_doubt=True) if x.name == "harsh_cutoff" else x for x in point["findings"]
        )
        reduced = {k: x / QUANTITIES[k].size(substance) for k, x in estimates if x}
        has_tail = "pressure_with_tail" in reduced and options["shift"] is None
        if substance and has_tail:  # the substance's pressure is the one to quote
            reduced["pressure_in_box"] = reduced["pressure"]
            reduced |= {x: reduced[f"{x}_with_tail"] for x in ("pressure", "potential_energy")}
        # The density was that of a small box with a short cut-off, so it has to be found anew.
        is_outdated = options["pressure"] is not None and (has_tail or not options["particles"])
        is_settled = content["is_final"] and bool(point["estimates"]["viscosity"])
        measured = {
            "estimates": reduced,
            "findings": tuple(findings),
            "files": ["/".join(Path(x).parts[2:]) for x in point["files"]],
            "is_settled": is_settled and not is_outdated,
            **{name: point[name] for name in ("chosen", "reasons", "particles")},
        }
        asked = {name: request[name] for name in ("error", "given", "tail")}
        asked["is_substance"] = bool(substance) or options["pressure"] is not None
        drive = {"shear_rate": float(f"{rate:.12g}")}
        found.append(asked | {"drive": drive, "basis": "", "measured": measured})
    return found
