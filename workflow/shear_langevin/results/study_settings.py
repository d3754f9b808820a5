"""A flow curve's choices as the settings of `reproduce`."""

import os
from pathlib import Path
from typing import Any

import yaml

from md_engine import Parameters
from md_engine.potentials import WCA

from ..measuring.inputs import runs_in
from ..model.options.identity import newer_fluid_options
from ..model.options.simulating import FluidOptions
from ..model.point import name_of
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


def settings_text(
    fluid: Parameters, options: FluidOptions, seed: int, points: list[Row], folder: Path
) -> str:
    """Write the settings of a study that analyses the runs in this folder.

    Those of `md` are for its trace, and for any rate that it has to simulate.
    """
    # A study needs one size at all rates, so it takes no point from a larger box.
    found = {x.shear_rate: runs_in(folder.absolute() / name_of(x.drive)) for x in points}
    runs = {rate: [*map(str, files)] for rate, files in found.items() if files}
    sheared = [x for x in points if x.shear_rate and x.shear_rate in runs and x.chosen]
    table = max(sheared, key=lambda x: (x.trusted, abs(x.shear_rate)))
    md = common_choices(points) | {x: table.chosen[x] for x in ("dt", "sample_every")}
    md["steps"] = max(md["steps"], 100 * md["sample_every"])
    md |= {"table_replicas": md["replicas"]}
    md |= {"thermostat": fluid.thermostat, "tensor_at_rest": md.pop("tensor") or 0 not in runs}
    state = {name: getattr(fluid, name) for name in ("particles", "density", "temperature")}
    for name in newer_fluid_options():
        if section := options.options()[name].section:
            (md if section == "md" else state)[name] = getattr(options, name) or getattr(
                fluid, name
            )
    state |= _potential(fluid, options, points)
    content = {"seed": seed, "fluid": state, "shear_rates": sorted({0.0, *runs}), "md": md}
    listed = [{"shear_rate": rate, "files": files} for rate, files in runs.items()]
    content |= {"table_rate": table.shear_rate, "runs": listed}
    notes = ["The runs of `flow`, for `shear-langevin reproduce --configfile`."]
    if 0 not in runs:
        notes.append("The workflow simulates the rate 0 itself, since it needs it.")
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
