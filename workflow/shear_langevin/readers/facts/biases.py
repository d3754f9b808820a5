"""Faults of a LAMMPS run that may be too small to matter, judged by their size."""

import math
from dataclasses import replace

from analysis import Series
from analysis.checks.findings import Finding
from analysis.checks.thresholds import LARGEST_ERROR

from ...model import units
from .fact import Fact

SIZED = ("old_sllod", "flow_in_stress")
_HARMLESS = 0.5  # errors; in quadrature, a bias of this size adds an eighth to the error


def sized_friction(
    finding: Finding, facts: dict[str, Fact], memory: float, error: float
) -> Finding:
    """Judge it by the stress's `memory` over the friction's time, against the relative `error`."""
    if not {"friction_time", "dt", "units"} <= facts.keys():
        return finding
    native = units.PHYSICAL.get(facts["units"].value, (None, None))[1]
    rate = units.rate_per(facts["dt"].unit, 1 / facts["friction_time"].value, native)
    # Friction damps a gas's stress at twice its own rate, and molecules feel it more.
    share = min(1, (10 if "stiff_forces" in facts else 2) * rate * memory)
    head, _, remedy = finding.text.partition("; ")
    size = f"by about {100 * share:.2g}%" if share < 0.5 else "greatly,"
    text = f"{head}, here {size} against an error of {100 * error:.2g}%"
    is_doubt = share > _HARMLESS * min(error, LARGEST_ERROR / 3)
    return replace(finding, text=text + f"; {remedy}" * is_doubt, is_doubt=is_doubt)


def sized(finding: Finding, facts: dict[str, Fact], series: Series) -> Finding:
    """With its estimated size. It is a doubt unless that is small against the error."""
    head, _, remedy = finding.text.partition(". ")
    mean, variance = series.cumulants[0], series.cumulants.value[1]
    shares, why = [], "the log lacks the atoms' number, volume or temperature, or the stress's unit"
    if pressure := _ideal_pressure(facts):
        if stiff := facts.get("stiff_forces"):
            why = f"the stress does not show it for {stiff.value}"
        else:
            # ρkT/G(0) is the kinetic share of the modulus. That of the viscosity is larger, as
            # velocities outlast collisions. This fits the WCA fluid from the density 0.3 to 0.8.
            # Stiffer forces, such as bonds, raise G(0) and leave the share as it is.
            gauge = pressure**2 / (facts["particles"].value * variance)
            shares.append(gauge * (2 + 10 * gauge))
        if finding.name == "flow_in_stress" and "list_age" in facts and "shear_rate" in facts:
            # Atoms that stray from the box are put back only when the lists are built.
            stress = pressure * facts["list_age"].value * abs(facts["shear_rate"].value)
            shares.append(stress / max(abs(mean.value), mean.error))
    if not shares:
        text = f"{head}; the size of this bias is unknown, as {why}. {remedy}"
        return replace(finding, text=text, is_doubt=True)
    share = min(1.0, *shares)
    error = mean.error / abs(mean.value) if mean.value else math.inf
    text = f"; here by about {100 * share:.2g}%, against an error of {100 * error:.2g}%"
    return replace(finding, text=f"{head}{text}. {remedy}", is_doubt=share > _HARMLESS * error)


def _ideal_pressure(facts: dict[str, Fact]) -> float | None:
    """ρkT in the unit of the stress."""
    if not {"particles", "volume", "temperature", "units"} <= facts.keys():
        return None
    if "stress_unit" in facts and facts["stress_unit"].doubt:
        return None
    particles, volume, temperature = (
        facts[x].value for x in ("particles", "volume", "temperature")
    )
    stress, time, size = units.PHYSICAL.get(facts["units"].value, (units.REDUCED,) * 3)
    if "stress_unit" in facts and stress != units.REDUCED:
        stress = facts["stress_unit"].value or stress
    return float(particles * temperature / volume / units.conversion(stress, time, size).energy)
