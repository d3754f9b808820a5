"""The rates of a flow curve or a study, read from its folder or from files for a law."""

import os
from collections.abc import Iterator
from pathlib import Path

from analysis.checks.findings import Findings, merged, remark, warn
from analysis.langevin.response_fit import require_fine_sampling

from ..measuring.checks import fluctuation_doubts
from ..measuring.inputs import Data, inherited_state, read_rates, runs_in
from ..measuring.models import Rate
from ..measuring.thermo import summarise
from ..measuring.viscosity import measure_viscosity
from ..model.options.reading import ReadingOptions, UserFacts
from ..model.point import POINT_NAMES, name_of
from ..model.units import rate_per
from ..readers.facts.conditions import resolve_conditions
from ..readers.series.loading import Replicas, load
from ..storage import estimates
from ..storage.answers import stored_in
from .folder import Folder

_OF_THE_STATE = ("found_density", "chosen_phase", "ordered")


def rates_of(data: list[Data], options: ReadingOptions, *outputs: Path | None) -> list[Rate]:
    """Read one folder, or files of one fluid at several rates."""
    if len(data) > 1 or not (isinstance(data[0], str | os.PathLike) and Path(data[0]).is_dir()):
        return [*map(_of_files, read_rates(data, options, *outputs))]
    if options.values() != ReadingOptions().values():
        raise ValueError("the options of what to read are for files, and not for a folder")
    if not (rates := [*_of_flow(folder := Path(data[0]))] or [*_of_study(folder)]):
        raise ValueError(f"{folder} holds neither the runs of a flow curve nor a study's results")
    return rates


def _of_files(loaded: Replicas) -> Rate:
    conditions = resolve_conditions(loaded, UserFacts())
    found, state = measure_viscosity(loaded, UserFacts()), inherited_state(loaded)
    loaded.require_times()
    rate = rate_per(loaded.facts["dt"].unit, loaded.rate, conditions.facts["shear_rate"].unit)
    findings = (
        merged(found.findings) + fluctuation_doubts(loaded) + require_fine_sampling(loaded.series)
    )
    viscosity = found.viscosity / conditions.conversion.viscosity
    return Rate(rate, loaded.series.reduced(), state, findings, viscosity)


def _of_study(folder: Path) -> Iterator[Rate]:
    for path in [*folder.glob("reduced/sums_rate*.npz")] or folder.glob(
        "results/reduced/sums_rate*.npz"
    ):
        yield Rate.of_study(float(path.stem.removeprefix("sums_rate")), estimates.load(path))


def _point_folders(folder: Path) -> dict[Path, Findings]:
    """Find those of a state, each with any doubt about its density."""
    state = Folder(folder).only_state()
    found: dict[Path, Findings] = dict.fromkeys(sorted(state.glob(POINT_NAMES)), ())
    at_pressure = {x.drive: x.measured for x in stored_in(state) if x.measured.files and not found}
    for drive, measured in at_pressure.items():
        search, density, *_ = measured.files[0].relative_to(state).parts
        missed = (x for x in measured.findings if x.name in _OF_THE_STATE and x.is_doubt)
        found[state / search / density / name_of(drive)] = tuple(missed)
    return found


def _of_flow(folder: Path) -> Iterator[Rate]:
    for place, doubts in _point_folders(folder).items():
        if not (files := runs_in(place)):
            if (place / "plan.json").exists() and "frequency" not in place.name:
                text = f"{place} holds no runs, as after --discard-runs, so the law lacks that rate"
                warn([remark("no_model", text)])
            continue
        loaded = load(files, ReadingOptions(), name="the series", quiet=True)
        if not (run := loaded.run) or not run.recording or run.drive.period:
            continue
        tensor = run.recording.tensor and run.drive.is_at_rest and run.fluid.dimensions == 3
        found = summarise(loaded)
        if tensor:
            loaded = load(files, ReadingOptions(tensor=True), quiet=True).off_diagonal()
        state, sums = inherited_state(loaded), loaded.series.reduced()
        vars(sums)["cumulants"] = loaded.series.cumulants  # with the bias of box and cut-off
        findings = merged(found.findings) + doubts
        yield Rate(run.drive.rate(0), sums, state, findings, found.viscosity)
