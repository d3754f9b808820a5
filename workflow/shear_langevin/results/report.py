"""report.html: a table of `flow` on one self-contained page, to hand on."""

import base64
import os
from collections import Counter
from pathlib import Path
from typing import Any

from analysis.checks.findings import with_status
from analysis.checks.names import CHECKS

from ..storage.decoding import read_head
from ..storage.files import write_text
from .cells import gravest_first
from .methods import methods_text, span
from .pages import render
from .row import remarks
from .table import Table

_MOST_ROWS, _MOST_FINDINGS, _MOST_KINDS = 200, 30, 6
_MODEL = {
    "potential": "Pair potential",
    "cutoff": "Longest cut-off, in σ",
    "shift": "Shift",
    "sigma": "σ, in nm",
    "epsilon": "ε/k_B, in K",
    "mass": "Mass, in u",
    "temperature": "Temperature",
    "density": "Density",
    "pressure": "Given pressure",
    "particles": "Particles",
    "dimensions": "Dimensions",
    "thermostat": "Thermostat",
    "seed": "Seed",
}
_QUOTED = 4000  # bytes of a potential's file
_CAPTION = "The results, with one standard error. Values that are lost in their noise are left out."
_OF_ONE_POINT = {
    "Green-Kubo": "The running Green-Kubo integral, continued by the Einstein-Helfand estimate, "
    "and the spectrum of the stress. Both level off at the viscosity.",
    "weak shear": "The viscosity at low shear rates, and its extrapolation to rest.",
    "steady shear": "The shear stress: a stretch of it, its distribution and its autocorrelation.",
}
_LAW = (
    "The Langevin law for all shear rates, with its errors, beside the runs that it was fitted to."
)


def _image(data: bytes, caption: str) -> dict[str, Any]:
    width, height = (int.from_bytes(data[k : k + 4]) for k in (16, 20))
    return {
        "data": base64.b64encode(data).decode(),
        "caption": caption,
        "is_narrow": width < 1.5 * height,
    }


def _caption(table: Table) -> str:
    if len(table.frame) > 1 or table.frame.method[0] == "oscillatory shear":
        return _CAPTION
    return _OF_ONE_POINT[table.frame.method[0]]


def _potential_files(table: Table) -> dict[str, str]:
    """Quote the start of each, since its name tells a reader nothing."""
    names = table.makings.potential.dropna().unique()[:_MOST_KINDS]
    paths = (Path(x) for x in names if os.path.isfile(x) and Path(x).suffix != ".h5")  # noqa: PTH113
    return {str(x): read_head(x, _QUOTED).decode(errors="replace") for x in paths}


def _summary(table: Table) -> list[list[str]]:
    frame = table.to_frame()
    trusted = frame[frame.trusted].select_dtypes("number").dropna(axis="columns", how="all")
    names = [x for x in trusted if "_error" not in x and trusted[x].nunique() > 1]
    rows = [[x, *(f"{y:.4g}" for y in trusted[x].quantile([0, 0.5, 1]))] for x in names]
    return [["Among the trusted points", "lowest", "median", "highest"], *rows]


def _checklist(frame: Any) -> list[list[str]]:
    failed, open_ = (
        Counter(x for cell in frame[name] for x in cell.split(", "))
        for name in ("failed", "not_checked")
    )
    rows = [[x, len(frame) - failed[x] - open_[x], failed[x], open_[x]] for x in CHECKS]
    head = ["Check", "points that pass", "that fail", "not checked"]
    return [head, *([x if isinstance(x, str) else f"{x:,}" for x in row] for row in rows)]


def _model(table: Table) -> list[tuple[str, str]]:
    rows, makings = [], table.makings
    for name, label in _MODEL.items():
        if not len(values := makings[name].dropna().unique()):
            continue
        label += f", in {table.units[name]}" if name in table.units else ""
        if len(values) > _MOST_KINDS and isinstance(values[0], str):
            rows.append((label, f"{len(values):,} kinds, which flow.csv lists"))
        else:
            rows.append((label, "; ".join(values) if isinstance(values[0], str) else span(values)))
    return rows


def write_report(table: Table, path: Path, pictures: dict[str, Path]) -> None:
    """Embed the `pictures` that are drawn already, by the names "flow" and "law"."""
    frame, findings = table.frame, gravest_first(table.findings)
    law = table.laws[0].fit if len(table.laws) == 1 else None
    images = []
    for name, result, caption in (("flow", table, _caption(table)), ("law", law, _LAW)):
        if result is not None and pictures[name].is_file():
            images.append(_image(pictures[name].read_bytes(), caption))
    doubts, noted, count = table.doubts, remarks(findings), int(frame.trusted.sum())
    verdict = f"{count:,} of {len(frame):,} points are trusted." if len(frame) > 1 else ""
    if unchecked := with_status(table.checks, "not checked"):
        verdict += f" Not checked at every point: {unchecked}."
    has_linear = "linear_loss" in frame and frame.linear_loss.notna().any()
    page = render(
        "flow",
        title=table.title,
        trusted=table.trusted,
        trusted_points=count,
        verdict=verdict,
        doubts=doubts[:_MOST_FINDINGS],
        more_doubts=len(doubts[_MOST_FINDINGS:]),
        remarks=noted[:_MOST_FINDINGS],
        more_remarks=len(noted[_MOST_FINDINGS:]),
        images=images,
        results=table.grid() if len(frame) <= _MOST_ROWS else _summary(table),
        units="" if table.units else "All numbers are in reduced units: σ = ε = m = k_B = 1.",
        further=table.further_lines(),
        model=_model(table),
        files=_potential_files(table),
        methods=methods_text(table.makings, table.units, has_linear),
        checklist=_checklist(frame),
        command=table.command,
    )
    write_text(path, page)
