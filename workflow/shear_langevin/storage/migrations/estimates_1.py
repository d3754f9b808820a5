"""Version 1 of stored estimates kept lists of texts in place of findings."""

from typing import Any

from analysis.checks.findings import doubt, remark


def upgraded(fields: dict[str, Any]) -> dict[str, Any]:
    if "notes" not in fields and "doubts" not in fields:
        return fields
    doubts, notes = fields.pop("doubts", []), fields.pop("notes", [])
    remarks = (remark("inherited", text) for text in notes if text not in doubts)
    return fields | {"findings": (*(doubt("inherited", text) for text in doubts), *remarks)}
