"""Before comparisons.json, only flow.csv or a table's result.npz held what comparisons found."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from analysis.checks.findings import Finding, doubt, passed

from .. import estimates
from . import table_1

# The words of each doubt that a comparison raised, and its name.
_DOUBTS = {
    "is not one fluid phase": "two_phases",
    "the box is too small: a box": "size_dependence",
    "may come from the small box": "size_dependence",
    "the result is that of a box": "size_dependence",
    "the cut-off is too short": "cutoff_dependence",
}


def comparisons(folder: Path) -> Iterator[Finding]:
    """Yield those of the point in this folder."""
    for texts, is_cleared in _verdicts(folder):
        for text in texts:
            if name := next((x for words, x in _DOUBTS.items() if words in text), None):
                yield doubt(name, re.sub(r"^(at )?γ[^,]*, ", "", text))
        if is_cleared:
            yield passed("cut-off", "`flow` found it long enough")


def _verdicts(folder: Path) -> Iterator[tuple[list[str], bool]]:
    """Yield the texts about a point, and whether its cut-off passed."""
    if (state := next(filter(table_1.is_its_folder, folder.parents), None)) is not None:
        stored = estimates.load(path) if (path := state / "result.npz").exists() else {}
        for point in stored.get("points", ()):
            if any(Path(x).parent.name == folder.name for x in point["files"]):
                names = {x.name for x in point["findings"]}
                yield [x.text for x in point["findings"]], "passed:cut-off" in names
    elif (table := folder.with_name("flow.csv")).is_file():
        lines = table.read_text(encoding="utf-8", errors="replace").splitlines()
        for row in csv.DictReader(lines, restval=""):
            drive = f"rate{row.get('shear_rate', 0)}"
            if "frequency" in row:
                drive += f"_strain_amplitude{row['strain_amplitude']}_frequency{row['frequency']}"
            if drive == folder.name:
                texts = f"{row.get('doubts')}; {row.get('remarks')}".split("; at ")
                undecided = f"{row.get('failed')} {row.get('not_checked')}"
                yield (
                    [x.strip("; ") for x in texts],
                    "remarks" in row and "cut-off" not in undecided,
                )
