"""A picture of each run that is not one disordered phase, for its doubt to name."""

from dataclasses import replace
from pathlib import Path

from analysis.checks.findings import Finding
from analysis.checks.names import CHECK_OF

from .comparing import Outcome


def illustrated(outcome: Outcome) -> Outcome:
    def with_picture(finding: Finding) -> Finding:
        if not finding.is_doubt or CHECK_OF.get(finding.name) != "one disordered phase":
            return finding
        from ..figures.snapshot import draw_state

        try:
            draw_state(run := Path(finding.subject), picture := run.with_suffix(".png"))
        except (ValueError, OSError):  # it holds no last state, or there is no room
            return finding
        return replace(finding, text=f"{finding.text}. {picture} shows it")

    findings = tuple(map(with_picture, outcome.found.findings))
    return replace(outcome, found=replace(outcome.found, findings=findings))
