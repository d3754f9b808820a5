"""Whether a potential is a formula that was cut short, and how harshly."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.checks.findings import Findings, doubt, passed, unchecked

from ..model.spec import FluidSpec

# In k_B T. The viscosities that we tried changed by less than their truncation.
NEGLIGIBLE_TRUNCATION, LARGE_TRUNCATION = 0.005, 0.05
AS_MODEL = ", with a plain cut-off"  # ends the label of a formula that was given that --shift
_FORMULA = re.compile(r"u = .*|\w+\(r\)")


def truncation(distance: Any, energy: Any, slope: Any, temperature: float) -> Any:
    """The energy that a cut-off drops, in k_B T. The force counts too, as it does for r⁻⁶."""
    return np.maximum(np.abs(energy), np.abs(slope) * distance / 6) / temperature


def truncation_of(definition: Mapping[str, Any], temperature: float) -> float | None:
    """Measure what a cut-off drops, or return None if the cut potential is itself the model."""
    label = definition.get("label", "")
    if "energies" not in definition or not _FORMULA.fullmatch(label) or label.endswith(AS_MODEL):
        return None
    energy, slope = definition["energies"][-1], definition["slopes"][-1]
    return float(truncation(definition["cutoff"], energy, slope, temperature)) if energy else None


def stated_cutoff(fluid: FluidSpec) -> Findings:
    """Judge a run's cut-off by its formula alone. Each text follows the name of the run."""
    if not fluid.is_defined and fluid.potential.startswith("table"):
        return ()
    definition = fluid.definition
    if (dropped := truncation_of(definition, fluid.temperature)) is None:
        return (passed("cut-off", "the cut potential is itself the model"),)
    size = f"the cut-off of {definition['cutoff']:g} drops {dropped:.2g} k_B T of the formula"
    if dropped <= NEGLIGIBLE_TRUNCATION:
        return (passed("cut-off", size),)
    text = (
        f"has a harsh cut-off: {size}, which may change the viscosity greatly. Lengthen it, let "
        "`flow` test it, or give --shift if the cut potential is your model"
    )
    suspicion = (doubt("harsh_cutoff", text),) if dropped > LARGE_TRUNCATION else ()
    return unchecked("cut-off", f"{size}, and only `flow` tests its effect"), *suspicion
