"""A flow curve's choices as the settings of `reproduce`."""

import math
import os
from typing import Any

import yaml

from analysis.green_kubo.components import OFF_DIAGONAL, usable_components
from md_engine import Parameters
from md_engine.potentials import WCA

from ..model.options.identity import newer_fluid_options
from ..model.options.simulating import FluidOptions
from .row import Row


def common_choices(points: list[Row]) -> dict[str, Any]:
    """The shortest time step, stride and thermostat time of any rate, and the longest runs."""
    own = [x.chosen for x in points if x.chosen]
    if not own:
        return {}
    dt = min(x["dt"] for x in own)

    def counted(name: str) -> list[int]:
        return [round(x[name] * x["dt"] / dt) for x in own]

    return {
        "dt": dt,
        "thermostat_time": min(x["thermostat_time"] for x in own),
        "sample_every": min(counted("sample_every")),
        "thermo_every": min(counted("thermo_every")),
        "equilibration_steps": max(counted("equilibration_steps")),
        "steps": max(counted("steps")),
        "tensor": any(x["tensor"] for x in own),
        "replicas": max(x["replicas"] for x in own),
    }


def settings_text(fluid: Parameters, options: FluidOptions, seed: int, points: list[Row]) -> str:
    """Write a study's settings, in which each rate gets the simulated time that it had here."""
    md = common_choices(points)
    steps = {}
    for x in (x for x in points if x.chosen):
        time = x.chosen["steps"] * x.chosen["replicas"] * x.chosen["dt"]
        if x.drive.is_at_rest and x.chosen["tensor"]:
            # The workflow uses only the off-diagonal components.
            used = usable_components(fluid.particles, fluid.dimensions)
            time *= used / OFF_DIAGONAL[fluid.dimensions]
        count = math.ceil(round(time / md["dt"] / md["replicas"], 3))
        steps[x.shear_rate] = max(count, 100 * md["sample_every"])
    md["steps"] = max(md["steps"], 100 * md["sample_every"])
    md |= {"table_replicas": md["replicas"], "steps_by_rate": steps}
    md |= {"thermostat": fluid.thermostat, "tensor_at_rest": md.pop("tensor") or 0 not in steps}
    state = {name: getattr(fluid, name) for name in ("particles", "density", "temperature")}
    for name in newer_fluid_options():
        if section := options.options()[name].section:
            (md if section == "md" else state)[name] = getattr(options, name) or getattr(
                fluid, name
            )
    state |= _potential(fluid, options, points)
    content = {"seed": seed, "fluid": state, "shear_rates": sorted({0.0, *steps}), "md": md}
    notes = ["The choices of `flow`, for `shear-langevin reproduce --configfile`."]
    if 0 not in steps:
        notes.append("The rate 0 is added, since the workflow needs it.")
    if options.from_ is not None:
        notes.append("The workflow starts from a lattice, and not from the file of --from.")
    return "".join(f"# {x}\n" for x in notes) + yaml.safe_dump(content, sort_keys=False)


def _potential(fluid: Parameters, options: FluidOptions, points: list[Row]) -> dict[str, Any]:
    if fluid.potential == WCA:
        return {"potential": "wca", "cutoff": None, "shift": None}
    if options.from_ is None and isinstance(options.potential, str | os.PathLike):
        text = os.fspath(options.potential)
        return {"potential": text, "cutoff": options.cutoff, "shift": options.shift}
    # A Python function, or a potential with a start's masses, is written only in the runs.
    run = next(path for x in points for path in x.files)
    return {"potential": str(run.resolve()), "cutoff": None, "shift": None}
