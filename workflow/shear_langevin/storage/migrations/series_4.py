"""Up to version 4, some doubts were stored as remarks, and a Langevin series lacked its errors."""

from collections.abc import Mapping
from typing import Any

from analysis.checks.findings import Findings, doubt, from_json

# These follow from a run's settings, so today's rules judge them anew.
_JUDGED_ANEW = {"round_stride", "energy_drift", "harsh_cutoff"}


def findings(attributes: Mapping[str, Any], todays: Findings) -> Findings:
    """Join the findings that a file stores with those that follow from it today."""
    stored = [x for x in from_json(attributes.get("findings", "[]")) if x.name not in _JUDGED_ANEW]
    found = (*stored, *(x for x in todays if x.name not in {y.name for y in stored}))
    # Only a fitted model states anything of its fluid.
    is_fitted = attributes["kind"] == "ld" and attributes["units"] != "unknown"
    if is_fitted and "model_error" not in attributes:
        text = "is of an earlier release, and lacks the errors of its model; run `ld` again"
        found += (doubt("inherited", text),)
    return found
