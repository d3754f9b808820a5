"""The three models at the table's rate: the paper's two, and the extended one."""

from dataclasses import replace

from ...measuring.models import inherited_doubts
from ...results.fit import Fit, fit_force
from .data import SOURCES, Study


def fit_named(study: Study, name: str, rate: float, *, extended_from: float) -> Fit:
    """The paper's models take their response from rest, and the extended one from a given rate."""
    is_new = name == "extended"
    fitted = study.stored("orders", extended_from) if is_new else study.stored("fits", 0)
    return fit_force(
        fitted["response"],
        None if is_new else study.sums(0),
        study.sums(rate),
        noise="shot" if name == "shot" else "exponential",
        or_gaussian=True,
        scores=fitted["scores"] if is_new else [],
        state=study.stored("sums", rate)["state"],
    )


def run(study: Study) -> None:
    for name in SOURCES:
        found = fit_named(study, name, study.table_rate, extended_from=study.table_rate)
        rates = [study.table_rate] if name == "extended" else [0, study.table_rate]
        doubts = (x for at in rates for x in inherited_doubts(study.stored("sums", at)["findings"]))
        found = replace(found, fit_findings=(*found.fit_findings, *doubts))
        found.save(study.folder / "models" / f"{name}.json")
