"""The cells of a table of results, for `flow` and for the workflow alike."""

from typing import TYPE_CHECKING, Any

from analysis.checks.findings import Findings, checklist, doubt_texts, is_trusted, with_status

if TYPE_CHECKING:
    from analysis import Estimate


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
