"""A flow curve from files at several shear rates, in the form that `flow` gives."""

import math
from dataclasses import replace

from analysis import Estimate, Series
from analysis.checks.findings import doubt, merged
from analysis.series import FEWEST_SAMPLES
from md_engine.drives import Drive, drive_of

from ..measuring.thermo import summarise
from ..measuring.viscosity import measure_viscosity
from ..model import units
from ..model.options.reading import UserFacts
from ..model.options.simulating import FluidOptions
from ..model.point import Measured
from ..model.quantities import QUANTITIES
from ..model.state import FluidState
from ..model.substance import Substance
from ..readers.facts.conditions import resolve_conditions
from ..readers.series.loading import Replicas
from .views import FlowCurve

# A table converts from reduced units, so physical results pass through those of any substance.
_ANY = Substance(1, 1, 1)


class MeasuredCurve(FlowCurve):
    """What `viscosity` returns for several rates. Physical units are 1/s, mPa s and MPa."""

    @classmethod
    def of(cls, rates: list[Replicas], given: UserFacts) -> "MeasuredCurve":
        if given.shear_rate is not None:
            raise ValueError("the files state several shear rates, so leave --shear-rate out")
        drives, points, substances = zip(*(_point(x, given) for x in rates), strict=True)
        state = FluidState(FluidOptions(), 0, substance=substances[-1])
        errors = [x.relative_error for x in points if math.isfinite(x.relative_error)]
        return cls([state], list(drives), lambda _: list(points), max(errors, default=0), None)


def _point(loaded: Replicas, given: UserFacts) -> tuple[Drive, Measured, Substance | None]:
    given = replace(given, slowest_time=None) if loaded.rate else given
    conditions = resolve_conditions(loaded, given)
    rate, stress, substance = conditions.shear_rate, 1.0, None
    if conditions.time_unit:
        rate, substance = rate / units.in_si(conditions.time_unit, "time"), _ANY
        stress = units.in_si(conditions.facts["stress_unit"].value, "pressure") / _ANY.pressure
    drive = drive_of({"shear_rate": float(f"{rate:.12g}")})
    try:
        found = measure_viscosity(loaded, given)
    except ValueError as error:
        return drive, Measured(findings=(doubt("no_viscosity", str(error)),)), substance
    loaded.warn_further(found.findings)
    viscosity = found.viscosity / QUANTITIES["viscosity"].size(substance)
    reduced_rate = rate / QUANTITIES["shear_rate"].size(substance)
    estimates = {name: x and x * stress for name, x in _normal_stresses(loaded).items()}
    estimates |= {"viscosity": viscosity, "stress": viscosity * reduced_rate}
    findings = tuple(x.after(f"at γ = {rate:.4g},") for x in merged(found.findings))
    particles = loaded.facts["particles"].value if "particles" in loaded.facts else None
    return drive, Measured(estimates, findings, is_settled=True, particles=particles), substance


def _normal_stresses(loaded: Replicas) -> dict[str, Estimate | None]:
    if loaded.run:
        estimates = summarise(loaded).estimates
        return {x: estimates.get(x) for x in ("pressure", "N1", "N2")}
    flow, gradient = loaded.facts["plane"].value if "plane" in loaded.facts else "xy"
    axes = [flow, gradient, *sorted({*"xyz"} - {flow, gradient})][: loaded.readings[0].dimensions]
    runs = [[x.recorded.get(f"P_{2 * axis}", ()) for axis in axes] for x in loaded.readings]
    if min(len(x) for run in runs for x in run) < FEWEST_SAMPLES:
        return {}
    combined = {"pressure": [sum(x) / len(x) for x in runs], "N1": [x[1] - x[0] for x in runs]}
    combined |= {"N2": [x[2] - x[1] for x in runs]} if len(axes) == 3 else {}
    return {name: Series(x, quiet=True).cumulants[0] for name, x in combined.items()}
