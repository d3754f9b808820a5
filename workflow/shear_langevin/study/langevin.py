"""Simulate one model, and measure in it what was measured in MD."""

from ..api.simulate import ld
from .data import Study
from .observed import observe, texture


def run(study: Study) -> None:
    name, layout = study.job["model"], study.stored("sums", study.table_rate)["layout"]
    model, folder = study.folder / "models" / f"{name}.json", study.folder / "langevin"
    found = observe(ld(model, **study.options, output=folder / f"{name}.h5").series, layout)
    if study.trace:
        found |= texture(
            ld(model, **study.trace, output=folder / f"{name}_trace.h5").series, layout
        )
    study.store(name, None, found)
