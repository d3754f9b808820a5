"""Read one rate's series, and keep all that later steps need of them."""

from pathlib import Path
from typing import Any

from analysis.checks.findings import (
    doubt,
)
from analysis.driven.fluctuation import steady_slopes
from analysis.langevin.third_order import measure_features

from ...measuring.inputs import inherited_state
from ...measuring.relation import dissipation_factor
from ...measuring.thermo import Averages
from ...measuring.viscosity import measure_viscosity
from ...model.options.jobs import job_seed
from ...model.options.reading import ReadingOptions, UserFacts
from ...readers.facts.conditions import resolve_conditions
from ...readers.series.loading import Replicas, load
from ...storage import h5md
from .data import Study
from .observed import lay_out, observe

_OF_THE_FLUID = ("particles", "density", "temperature", "dimensions", "thermostat")


def read_planned(study: Study, runs: list[str], name: str) -> Replicas:
    """Our own runs, each of which must be the one that the settings ask for."""
    planned = study.planned
    paths = [Path(f"{planned['stem']}{run}.h5") for run in runs]
    loaded = load(
        paths, ReadingOptions(tensor=planned["options"]["tensor"]), name=name
    ).off_diagonal()
    for run, path, reading in zip(runs, paths, loaded.readings, strict=True):
        wanted = planned["options"] | {"seed": job_seed(*planned["seed"], run)}
        if changed := h5md.differences(reading.attributes, wanted):
            raise ValueError(
                f"{path} is not the run that the settings ask for ({changed}); move it away, and "
                "run the workflow again"
            )
    return loaded


def read_given(files: list[str], fluid: dict[str, Any], rate: float, name: str) -> Replicas:
    """Our own runs, such as those of a flow curve, which must be of the study's fluid."""
    paths = [*map(Path, files)]
    loaded = load(paths, ReadingOptions(), name=name, quiet=True)
    wanted = {x: fluid[x] for x in _OF_THE_FLUID} | {"shear_rate": rate}
    changed = h5md.differences(loaded.attributes, wanted) if loaded.run else "it is no run of `md`"
    if changed:
        raise ValueError(f"{files[0]} is not of the fluid that the settings describe ({changed})")
    has_tensor = not rate and all("P_xz" in x.recorded for x in loaded.readings)
    return load(paths, ReadingOptions(tensor=has_tensor), name=name).off_diagonal()


def _read(study: Study) -> Replicas:
    name = f"the series at γ = {study.rate:g}"
    if "planned" in study.job:
        return read_planned(study, [f"replica{k}" for k in range(study.replicas)], name)
    if not study.reading:
        return read_given(study.files, study.fluid, study.rate, name)
    tensor = study.reading["tensor"] and study.rate == 0
    choice = ReadingOptions.among(study.reading | {"tensor": tensor})
    return load([Path(file) for file in study.files], choice, name=name).off_diagonal()


def run(study: Study) -> None:
    loaded = _read(study)
    loaded.require_times()
    only_at_rest = {"slowest_time": None} if study.rate else {}
    given = UserFacts.among(study.fluid | {"shear_rate": study.rate} | only_at_rest)
    conditions, series = resolve_conditions(loaded, given), loaded.series
    try:
        # With all the components that `flow` used, so that both report one viscosity.
        is_of_flow = "files" in study.job and not study.reading
        whole = (
            load([*map(Path, study.files)], ReadingOptions(), quiet=True) if is_of_flow else None
        )
        found = measure_viscosity(whole or loaded, given)
        viscosities, findings = found.estimates, found.findings
    except ValueError as error:
        viscosities, findings = {}, (*series.findings, doubt("no_viscosity", str(error)))
    loaded.warn_further(findings)
    content: dict[str, Any] = {
        "sums": series.reduced(),
        "state": inherited_state(loaded),
        "viscosities": viscosities,
        "findings": findings,
        "factor": conditions.factor,
        "facts": {name: str(fact) for name, fact in conditions.facts.items()},
        "units": {
            "viscosity": conditions.conversion.unit,
            "stress": conditions.facts["stress_unit"].value,
            "time": conditions.time_unit,
        },
    }
    if "planned" in study.job or not study.reading:
        content["thermo"] = Averages(loaded, None, ()).estimates
    if study.is_compared:
        content["layout"] = layout = lay_out(series)
        content["observed"] = observe(series, layout)
    if study.job.get("for_channels"):
        content["features"] = measure_features(series)
        content["observed_halves"] = [observe(half, layout) for half in series.split()]
    if study.job.get("for_relation"):
        content["dissipation"] = dissipation_factor(
            loaded, resolve_conditions(loaded, given, needs_state=True)
        )
        content["relation"] = steady_slopes(series, content["dissipation"])
    study.store("sums", study.rate, content)
