"""What `moduli` gives for a run under oscillatory shear."""

import math

import numpy as np

from analysis import Estimate
from analysis.checks.findings import Findings, doubt
from analysis.checks.stationarity import FEWEST_ROWS
from analysis.checks.time_step import BIAS_OF_VARIANCE
from analysis.driven.harmonics import Oscillation, fit_harmonics
from analysis.langevin.origin import shifts_of
from md_engine.drives import Oscillating

from ..readers.series.loading import Replicas
from ..storage.h5md import STRESS
from .checks import shared_checks
from .estimates import Estimates

_LARGEST_SWING = 0.1  # of the temperature, as a root mean square beyond its usual fluctuations


class HarmonicModuli(Estimates):
    """The harmonics of the stress under the strain γ₀ sin ωt."""

    def __init__(self, loaded: Replicas, drive: Oscillating) -> None:
        if any(reading.names != [STRESS] for reading in loaded.readings):
            raise ValueError(f"{loaded.name} oscillates, so its moduli come from {STRESS} alone")
        self.strain_amplitude, frequency = drive.strain_amplitude, drive.frequency
        pressures = [reading.replicas[0] for reading in loaded.readings]
        self.harmonics = found = fit_harmonics(
            pressures,
            [x.rows.start + 1 for x in pressures],  # the first sample follows one interval
            Oscillation(self.strain_amplitude, frequency, loaded.facts["dt"].value),
            loaded.name,
        )
        self.frequencies, self.strain, self.stress = [frequency], found.strain, found.stress
        storage, loss = loaded.widened(found.storage), loaded.widened(found.loss)
        viscosity = loaded.widened(found.complex_viscosity)
        third = found.size(3) / found.size(1)
        if accuracy := loaded.attributes.get("accuracy"):  # that of a Langevin law
            miss = accuracy * found.size(1).value * shifts_of([1.0], "history")
            storage, loss, viscosity = storage + miss, loss + miss, viscosity + miss / frequency
            third += miss / found.size(1).value
        self.estimates = {
            "storage": storage[:1],
            "loss": loss[:1],
            "storage_3": storage[1:2],
            "loss_3": loss[1:2],
            "third_harmonic": third,
            "complex_viscosity": viscosity,
        }
        shared = shared_checks(loaded, found.complex_viscosity, BIAS_OF_VARIANCE)
        self.findings = (*loaded.findings, *found.findings, *shared, *_check_temperature(loaded))
        self.facts, self.sources = loaded.facts, loaded.sources

    @property
    def numbers(self) -> dict[str, Estimate | None]:
        """The `estimates`, with a list's one entry in its place."""
        return {k: x[0] if x and x.value.ndim else x for k, x in self.estimates.items()}


def _check_temperature(loaded: Replicas) -> Findings:
    """The shear heats twice in each period, with which a Nosé-Hoover thermostat may resonate."""
    if not loaded.run:
        return ()
    fluid = loaded.run.fluid
    values = np.concatenate([x.recorded["temperature"][: 2**18] for x in loaded.readings])
    if fluid.thermostat != "nose-hoover" or len(values) < FEWEST_ROWS:
        return ()
    # Twice the canonical variance leaves room for the noise of a small box.
    excess = values.var() / values.mean() ** 2 - 4 / (fluid.dimensions * fluid.particles)
    if excess < _LARGEST_SWING**2:
        return ()
    text = (
        f"has a temperature that swings by {math.sqrt(excess):.0%} in each period, which changes "
        "its moduli; give a shorter --thermostat-time, or --thermostat isokinetic"
    )
    return (doubt("temperature_swing", text).after(loaded.name),)
