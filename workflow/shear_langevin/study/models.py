"""The three models at the table's rate: the paper's two, and the extended one."""

from ..api.fit import fit_force
from .data import SOURCES, Study


def run(study: Study) -> None:
    rate = study.table_rate
    extended, state = study.stored("orders", rate), study.stored("sums", rate)["state"]
    for name in SOURCES:
        is_new = name == "extended"
        fit_force(
            (extended if is_new else study.stored("fits", 0))["response"],
            None if is_new else study.sums(0).reduced(),
            study.sums(rate).reduced(),
            noise="shot" if name == "shot" else "exponential",
            or_gaussian=True,
            scores=extended["scores"] if is_new else [],
            state=state,
        ).save(study.folder / "models" / f"{name}.json")
