"""Simulate one model, and measure in it what was measured in MD."""

from typing import Any

from analysis import Series
from analysis.langevin.origin import alone

from ...api.ld import ld
from ...results.models import parse_model
from ...running.ld_run import longest_verlet_step
from .data import Study
from .observed import observe, smoothness


def run(study: Study) -> None:
    name, layout = study.job["model"], study.stored("sums", study.table_rate)["layout"]
    model, folder = study.folder / "models" / f"{name}.json", study.folder / "langevin"
    parsed, content = parse_model(model)

    def simulated(options: dict[str, Any], file: str) -> Series:
        # A model too stiff for the steps asked for would be biased, or take hundreds of times more.
        step = options.get("dt", content["sample_interval"] / 50)
        scheme: dict[str, Any] = {"scheme": "exact"} if step > longest_verlet_step(parsed) else {}
        # The tables give the error of the simulation apart from that of the model.
        return alone(ld(model, **options | scheme, output=folder / file).series)

    found = observe(simulated(study.options, f"{name}.h5"), layout)
    if study.trace:
        found |= smoothness(simulated(study.trace, f"{name}_trace.h5"), layout)
    study.store(name, None, found)
