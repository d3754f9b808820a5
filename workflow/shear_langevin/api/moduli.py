"""`moduli`, and the relaxation, storage and loss moduli of a fluid at rest."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis import Estimate, fit_second_order
from analysis.checks.findings import Findings, doubt
from analysis.core.estimate import Floats
from analysis.green_kubo.moduli import ModulusCurves, measured_moduli, model_moduli
from analysis.langevin.origin import ModelError, sampled

from ..options.reading import ReadingOptions, UserFacts
from ..readers.facts.conditions import resolve_conditions
from ..readers.facts.fact import Fact
from ..readers.facts.units import REDUCED, in_si
from ..readers.series.loading import Replicas
from ..storage.fluid import is_oscillating
from .inputs import Blocks, Columns, Data, PathLike, read
from .oscillation import OscillatoryModuli
from .result import Result, plot_path
from .viscosity import measure_viscosity

if TYPE_CHECKING:
    import pandas as pd

# A GPa times a ps is a mPa s, so G″/ω needs no conversion.
_PHYSICAL = {"modulus": "GPa", "time": "ps", "frequency": "rad/ps", "viscosity": "mPa s"}
_CURVES = "relaxation", "storage", "loss"
_SHEARED_MARGINS = 2  # a mean stress of about six errors is no chance; a lesser one is a doubt


@dataclass(frozen=True, repr=False)
class Moduli(Result):
    """What `moduli` returns.

    Attributes:
        times, relaxation: G(t).
        frequencies, storage, loss: G′ and G″ at rising angular frequencies.
        viscosity, instantaneous_modulus: The Green-Kubo value and G(0), their two limits.
        model: The same five of the second-order Langevin model, or None if it cannot be fitted.
        a, b, goodness_of_fit: Its parameters, and how well it fits or why there is none.
        units: Those of a "modulus", "time", "frequency" and "viscosity"; "lj" if reduced.
        trusted, checks, doubts, facts: As for `viscosity`.
    """

    estimates: dict[str, Estimate | None]
    times: Floats
    relaxation: Estimate
    frequencies: Floats
    storage: Estimate
    loss: Estimate
    model: ModulusCurves | None
    goodness_of_fit: str
    is_lower_bound: bool
    units: dict[str, str]
    facts: dict[str, Fact]
    findings: Findings
    sources: list[str]

    def _rows(self) -> dict[str, object]:
        bound = ", a lower bound (the data are too short)" if self.is_lower_bound else ""
        rows: dict[str, object] = {
            "G(0)": f"{self.instantaneous_modulus} {self.units['modulus']}",
            "viscosity": f"{self.viscosity} {self.units['viscosity']}{bound}",
        }
        if self.model:
            rows["model"] = f"a = {self.a}, b = {self.b}"
        rows["goodness_of_fit"] = self.goodness_of_fit
        rows |= self._verdict_rows() | self.facts | self._doubt_rows()
        rows |= self._table("t", "time", self.times, 10, {"G": "relaxation"})
        curves = {"G′": "storage", "G″": "loss"}
        return rows | self._table("ω", "frequency", self.frequencies, 2, curves)

    def _table(
        self, symbol: str, kind: str, points: Floats, stride: int, curves: dict[str, str]
    ) -> dict[str, str]:
        """Every so many `points` of the `curves`, and the last."""
        head = [f"{label} ({self.units['modulus']})" for label in curves]
        head += [f"model's {label}" for label in curves if self.model]
        table = {f"{symbol} ({self.units[kind]})": head}
        for k in [*range(0, len(points) - 1, stride), -1]:
            cells = [str(getattr(self, name)[k]) for name in curves.values()]
            cells += [
                f"{getattr(self.model, x).value[k]:.4g}" for x in curves.values() if self.model
            ]
            table[f"{symbol} = {points[k]:.4g}"] = cells
        return {name: "  ".join(f"{x:<20}" for x in row).rstrip() for name, row in table.items()}

    def _content(self) -> dict[str, Any]:
        model = {name: getattr(self.model, name) for name in _CURVES} if self.model else None
        return (
            {name: getattr(self, name) for name in ("times", "frequencies", *_CURVES)}
            | self.estimates
            | {"is_lower_bound": self.is_lower_bound, "units": self.units}
            | {"model": model, "goodness_of_fit": self.goodness_of_fit}
            | self._verdict_content()
            | {"facts": {name: fact.content() for name, fact in self.facts.items()}}
            | {"sources": self.sources, "warnings": self.warnings}
        )

    def to_frame(self) -> "pd.DataFrame":
        """A pandas table of G′ and G″ with their errors, by frequency."""
        import pandas as pd

        columns = {}
        for name, curve in (("storage", self.storage), ("loss", self.loss)):
            columns[name] = curve.value
            columns[f"{name}_error"] = curve.error if curve.replicates else np.nan
        return pd.DataFrame(columns, pd.Index(self.frequencies, name="frequency"))

    def _draw(self, path: Path | None) -> Any:
        from ..figures.moduli import plot_moduli

        curves = ModulusCurves(
            self.times, self.relaxation, self.frequencies, self.storage, self.loss
        )
        return plot_moduli(curves, self.model, self.viscosity.value, self.units, self.trusted, path)


def moduli(
    files: Data,
    *,
    volume: float | None = None,
    temperature: float | None = None,
    units: str | None = None,
    stress_unit: str | None = None,
    shear_rate: float | None = None,
    slowest_time: float | None = None,
    column: Columns = None,
    block: Blocks = None,
    dt: float | None = None,
    skip: int = 0,
    stop: int | None = None,
    tensor: bool = False,
    plot: PathLike | None = None,
) -> Moduli | OscillatoryModuli:
    """G(t) = (V/k_B T)⟨P(0)P(t)⟩ of a fluid at rest, and G′ + iG″ = iω ∫G(t) e^(−iωt) dt.

    Runs of `md` under oscillatory shear give G′ and G″ at their own frequency and amplitude.

    Args:
        files: As for `viscosity`. A steadily sheared series is refused.
        volume, temperature, units, stress_unit, shear_rate, slowest_time: As for `viscosity`.
        column, block, dt, skip, stop, tensor: Likewise.
        plot: A .png, .pdf or .svg file for the three curves, or for the Lissajous curves.
    """
    picture = plot_path(plot)
    given = UserFacts.among(locals())
    loaded = read(files, ReadingOptions.among(locals()), picture, may_oscillate=True)
    found: Moduli | OscillatoryModuli
    if not is_oscillating(loaded.run):
        found = linear_moduli(loaded, given)
    elif flags := [given.options()[k].flag for k, x in given.values().items() if x is not None]:
        raise ValueError(f"{loaded.name} states all that its moduli need; leave out {flags[0]}")
    else:
        found = OscillatoryModuli(loaded)
    loaded.warn_further(found.findings)
    found.try_to_plot(picture)
    return found


def _require_rest(loaded: Replicas, given: UserFacts) -> None:
    stated = loaded.facts.get("shear_rate")
    needed = "the moduli follow from the fluctuations at rest, so give a run without shear"
    if rate := given.shear_rate or (stated and stated.value):
        raise ValueError(f"{loaded.name} is sheared at the rate {rate:g}; {needed}")
    if not any(reading.correlation for reading in loaded.readings):
        mean = sampled(loaded.series.cumulants[0])
        if abs(mean.value) > _SHEARED_MARGINS * mean.margin():
            raise ValueError(
                f"{loaded.name} has a mean of {mean}, so it is sheared, solid or no shear stress; "
                + needed
            )


def _with_error(curves: ModulusCurves, error: ModelError) -> ModulusCurves:
    """With that of the model that made the series."""
    height = curves.relaxation.value[0]
    scale, moduli = 1 + error.cumulants[1] / height, height * error.moduli(curves.frequencies)
    return replace(
        curves,
        relaxation=curves.relaxation * scale + height * error.relaxation(curves.times),
        storage=curves.storage * scale + moduli[0],
        loss=curves.loss * scale + moduli[1],
    )


def _check_misfit(loaded: Replicas) -> Findings:
    """An error can allow for a missing area, but not for a curve of another shape."""
    if not (misfit := loaded.model_error and loaded.model_error.misfit) or not misfit.size:
        return ()
    text = (
        f"is of a model that misses its fluid's G(t) by up to {misfit.size:.1%} of G(0), so these "
        "are the model's moduli and not the fluid's; use the MD itself, or fit with --order auto"
    )
    return (doubt("poor_model_fit", text).after(loaded.name),)


def linear_moduli(loaded: Replicas, given: UserFacts) -> Moduli:
    _require_rest(loaded, given)
    conditions, green_kubo = resolve_conditions(loaded, given), measure_viscosity(loaded, given)
    units, time = dict.fromkeys(_PHYSICAL, REDUCED), 1.0
    if conditions.time_unit:
        units, time = dict(_PHYSICAL), in_si(conditions.time_unit, "time") / in_si("ps", "time")
    relaxation = green_kubo.correlate()
    curves, scale = measured_moduli(relaxation), conditions.factor / time
    sums = relaxation.sums
    if loaded.model_error:
        curves, sums = _with_error(curves, loaded.model_error), loaded.series
    estimates: dict[str, Estimate | None] = {
        "instantaneous_modulus": curves.relaxation[0] * scale,
        "viscosity": green_kubo.viscosity,
    }
    try:
        fit = fit_second_order(sums, quiet=True)
    except ValueError as error:
        model, quality = None, f"no model can be fitted: {error}"
        estimates |= {"a": None, "b": None}
    else:
        model = model_moduli(fit, curves).scaled(scale, time)
        quality = "; ".join([fit.quality, *map(str, fit.findings)])
        if not curves.relaxation.replicates:
            quality = (
                f"the second-order model misses C(t) by up to {fit.misfit}, which has no error"
            )
        estimates |= {"a": fit.a and fit.a / time, "b": fit.b and fit.b / time}
    return Moduli(
        estimates=estimates,
        **vars(curves.scaled(scale, time)),
        model=model,
        goodness_of_fit=quality,
        is_lower_bound=green_kubo.details["is_lower_bound"],
        units=units,
        facts=green_kubo.facts,
        findings=green_kubo.findings + _check_misfit(loaded),
        sources=green_kubo.sources,
    )
