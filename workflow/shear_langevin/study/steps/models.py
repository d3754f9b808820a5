"""The three models at the table's rate: the paper's two, and the extended one."""

from dataclasses import replace

from analysis import BlockSums, fit_model, fit_second_order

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


def require_kicks(at_rest: BlockSums, sheared: BlockSums, rate: float) -> None:
    """Refuse given runs that are too short for the paper's model."""
    try:
        response = fit_second_order(at_rest, quiet=True)
        fit_model(response, equilibrium=at_rest, driven=sheared, noise="exponential", quiet=True)
    except ValueError as error:
        raise ValueError(
            f"the runs at γ = {rate:g} give no Langevin model with kicks: {error}. Lengthen them "
            "with `flow --langevin`, or set table_rate to a higher rate"
        ) from error


def run(study: Study) -> None:
    if study.needs_kicks:
        require_kicks(study.sums(0), study.sums(study.table_rate), study.table_rate)
    for name in SOURCES:
        found = fit_named(study, name, study.table_rate, extended_from=study.table_rate)
        rates = [study.table_rate] if name == "extended" else [0, study.table_rate]
        doubts = (x for at in rates for x in inherited_doubts(study.stored("sums", at)["findings"]))
        found = replace(found, fit_findings=(*found.fit_findings, *doubts))
        found.save(study.folder / "models" / f"{name}.json")
