"""comparisons.json: what a larger box or a longer cut-off showed of a point's runs."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from analysis.checks.findings import Finding, Findings, checklist
from analysis.checks.names import CHECK_OF

from ..model.spec import RunSpec
from . import records
from .migrations import curve_1

_NAME = "comparisons.json"
# What one run can say of its cut-off, which a comparison's verdict replaces.
GUESSES = ("harsh_cutoff", "not checked:cut-off")


def save(folder: Path, run: RunSpec, findings: Iterable[Finding], bias: float) -> None:
    """Store the findings and the relative error that they add.

    An earlier doubt stays until a later comparison has decided its check.
    """
    findings = tuple(findings)
    decided = {x.name for x in checklist(findings) if x.status != "not checked"}
    if decided & {"box size", "cut-off"}:
        decided.add("one disordered phase")
    earlier = load(folder, run)[0] if (folder / _NAME).exists() else ()
    kept = [x for x in earlier if x.is_doubt and CHECK_OF.get(x.name) not in decided]
    listed = [asdict(x) for x in (*kept, *findings)]
    records.write(folder / _NAME, {"of": run.physics, "findings": listed, "bias": bias})


def load(folder: Path, run: RunSpec) -> tuple[Findings, float]:
    """Return what `save` stored of this run's fluid and drive, if the run lies in its folder."""
    if not (folder / "plan.json").is_file():
        return (), 0.0
    if not (path := folder / _NAME).exists():
        return tuple(curve_1.comparisons(folder.resolve())), 0.0
    try:
        stored = records.read(path)
        if stored["of"] != run.physics:
            return (), 0.0
        return tuple(Finding(**x) for x in stored["findings"]), float(stored["bias"])
    except records.DAMAGE as error:
        raise ValueError(
            f"{path} {records.damaged(error)}; delete it, and repeat the `flow` that wrote it"
        ) from error
