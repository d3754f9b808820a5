"""The cells of a table of results, for `flow` and for the workflow alike."""

from typing import TYPE_CHECKING, Any

from analysis.checks.findings import (
    Finding,
    Findings,
    checklist,
    doubt_texts,
    is_trusted,
    with_status,
)
from analysis.checks.names import CHECK_OF

if TYPE_CHECKING:
    from analysis import Estimate

_VOIDING = ("no_viscosity", "blow_up", "interrupted")
_BY_GRAVITY = (
    *("one disordered phase", "column and sign", "units", "steady state", "time step", "cut-off"),
    *("box size", "set-up", "plateau", "sampling", "precision"),
)


def cells(name: str, estimate: "Estimate | None", factor: float = 1.0) -> dict[str, Any]:
    """A column and its error's column, both empty where there is no estimate."""
    error = "error" if name == "value" else f"{name}_error"
    if estimate is None:
        return {name: None, error: None}
    return {name: estimate.value * factor, error: estimate.error * factor}


def verdict_cells(findings: Findings) -> dict[str, Any]:
    """The columns that say whether a viscosity is trusted."""
    checks = checklist(findings)
    return {
        "trusted": is_trusted(findings),
        "doubts": "; ".join(doubt_texts(findings)),
        "failed": with_status(checks, "failed"),
        "not_checked": with_status(checks, "not checked"),
    }


def aligned(table: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def gravest_first(findings: Findings) -> Findings:
    """Put what voids a result before what biases it, and that before mere noise."""

    def rank(finding: Finding) -> int:
        check = CHECK_OF.get(finding.name, "set-up")
        return -1 if finding.name in _VOIDING else _BY_GRAVITY.index(check)

    return tuple(sorted(findings, key=rank))
