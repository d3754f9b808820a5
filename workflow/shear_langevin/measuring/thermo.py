"""The averages of our own runs, with their viscosity or moduli."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis import Estimate, Series
from analysis.checks.findings import (
    Findings,
    doubt,
    how_much_longer,
)
from analysis.checks.time_step import BIAS_OF_VARIANCE
from analysis.series import FEWEST_SAMPLES

from ..model.options.reading import UserFacts
from ..model.spec import FluidSpec
from ..readers.series.evidence import Combination
from ..readers.series.loading import Replicas
from ..storage.checkpoint import CONFIGURATIONAL
from .checks import shared_checks
from .estimates import Estimates
from .oscillation import HarmonicModuli
from .viscosity import measure_viscosity

_FEWEST_FOR_GREEN_KUBO = 1000  # samples
CONFIGURATIONAL_TEMPERATURE = "configurational_temperature"


class Averages(Estimates):
    """The means of the records of our own runs, with their viscosity or their `moduli`."""

    def __init__(
        self,
        loaded: Replicas,
        viscosity: Estimate | None,
        findings: Findings,
        column: str = "P_yx",
        moduli: HarmonicModuli | None = None,
    ) -> None:
        self.moduli = moduli
        self._loaded, self.sources, self.column = loaded, loaded.sources, column
        assert loaded.run
        self._run, self._records = loaded.run, _records(loaded, loaded.run.fluid)
        means = {name: _mean(replicas) for name, replicas in self._records.items()}
        if self._run.fluid.bath.moves_positions:
            both = {
                "temperature": means["temperature"],
                CONFIGURATIONAL_TEMPERATURE: _configurational(loaded),
            }
            means = both | means
        self.estimates = {name: mean for name, (mean, _) in means.items()}
        self.estimates |= {"viscosity": viscosity} | (moduli.numbers if moduli else {})
        # Here a round stride of the coarse records counts too, since it biases the pressure.
        self.findings = tuple(
            replace(x, is_doubt=True) if x.name == "round_stride" else x
            for x in dict.fromkeys((*loaded.findings, *findings))
        )
        self.rough_errors = [name for name, (_, is_sound) in means.items() if not is_sound]


def _records(loaded: Replicas, fluid: FluidSpec) -> dict[str, list[Any]]:
    """Gather each quantity's replicas, at the finest stride that all of them have."""
    runs = [reading.recorded for reading in loaded.readings]
    stem = "P_" if all("P_xx" in run for run in runs) else "pressure_"
    weights: dict[str, list[float]] = {"pressure": [1 / 3] * 3, "N1": [-1, 1, 0], "N2": [0, -1, 1]}
    if fluid.dimensions == 2:
        weights = {"pressure": [1 / 2, 1 / 2, 0], "N1": [-1, 1, 0]}
    diagonal = {
        name: [Combination([run[stem + 2 * axis] for axis in "xyz"], weight) for run in runs]
        for name, weight in weights.items()
    }
    energies = [Combination([run["potential_energy"]], [1 / fluid.particles]) for run in runs]
    first = {
        "temperature": [run["temperature"] for run in runs],
        "pressure": diagonal.pop("pressure"),
    }
    return {**first, "potential_energy": energies, **diagonal}


def _mean(replicas: list[Any]) -> tuple[Estimate | None, bool]:
    """The mean over all replicas, and whether they are long enough for a reliable error."""
    start = np.concatenate([replica[:1000] for replica in replicas])
    if min(map(len, replicas)) < FEWEST_SAMPLES:
        return Estimate(float(start.mean())) if len(start) else None, False
    if np.ptp(start) <= 1e-9 * abs(start.mean()):  # as the isokinetic temperature is
        return Estimate.independent(float(start.mean()), 0.0), True
    series = Series(replicas, quiet=True)
    return series.cumulants[0], series.has_enough_blocks


def _configurational(loaded: Replicas) -> tuple[Estimate | None, bool]:
    """Estimate ⟨ΣF²⟩/⟨Σ∇²U⟩, with the error of the mean of their weighted difference."""
    pairs = [[x.recorded[name] for name, _ in CONFIGURATIONAL] for x in loaded.readings]
    squares, laplacian = (_mean(list(replicas))[0] for replicas in zip(*pairs, strict=True))
    if not squares or not laplacian or not laplacian.value > 0:
        return None, False
    ratio = squares.value / laplacian.value
    rest, is_sound = _mean([Combination(pair, [1, -ratio]) for pair in pairs])
    return rest and rest / laplacian.value + ratio, is_sound


def summarise(loaded: Replicas) -> Averages:
    if not loaded.run:
        raise ValueError(
            f"thermo reads results of `md`, unlike {loaded.name}; try `stats --column`"
        )
    if loaded.oscillation:
        try:
            moduli = HarmonicModuli(loaded, loaded.oscillation)
        except ValueError as error:
            return _without_viscosity(loaded, str(error))
        return Averages(loaded, None, moduli.findings, moduli=moduli)
    fewest = _FEWEST_FOR_GREEN_KUBO if loaded.run.drive.is_at_rest else FEWEST_SAMPLES
    if (samples := min(len(reading.replicas[0]) for reading in loaded.readings)) < fewest:
        longer = how_much_longer(fewest / samples)
        return _without_viscosity(loaded, f"a first viscosity needs a run {longer}")
    try:
        found = measure_viscosity(loaded, UserFacts())
    except ValueError as error:
        return _without_viscosity(loaded, str(error))
    column = found.facts["column"].value if found.details.get("components", 1) > 1 else "P_yx"
    return Averages(loaded, found.viscosity, found.findings, column)


def _without_viscosity(loaded: Replicas, reason: str) -> Averages:
    findings = (doubt("no_viscosity", reason), *shared_checks(loaded, None, BIAS_OF_VARIANCE))
    return Averages(loaded, None, findings)
