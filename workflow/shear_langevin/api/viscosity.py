"""A viscosity with its unit, the facts behind it, and every reason to doubt it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from analysis import Estimate, driven_viscosity
from analysis.checks.findings import Findings, doubt
from analysis.checks.time_step import BIAS_OF_MEAN, BIAS_OF_VARIANCE
from analysis.driven.steady import check_resolved, check_sign
from analysis.green_kubo.components import usable_components
from analysis.green_kubo.curves import Curves
from analysis.green_kubo.relaxation import Relaxation
from analysis.langevin.origin import sampled

from ..options.reading import ReadingOptions, UserFacts
from ..readers.facts.conditions import Conditions, resolve_conditions
from ..readers.facts.fact import Fact
from ..readers.series.columns import diagonal_weights
from ..readers.series.evidence import Combination
from ..readers.series.loading import Replicas
from ..storage.run_findings import size_dependence
from .checks import check_model, is_own_md, model_part, shared_checks
from .green_kubo import Measured, at_rest, from_correlation, only_at_rest
from .inputs import Blocks, Columns, Data, PathLike, read
from .result import Result, plot_path


@dataclass(frozen=True, repr=False)
class Viscosity(Result):
    """What `viscosity` returns.

    Attributes:
        viscosity: The estimate, in `unit`: "mPa s", or "lj" for reduced units.
        einstein_helfand, model_viscosity: Cross-checks at rest, in the same unit.
        trusted, checks, doubts: Whether no check failed, the checks, and why any failed.
        facts: The column, units, time step and state behind it, each with its origin.
    """

    estimates: dict[str, Estimate | None]
    unit: str
    details: dict[str, Any]
    facts: dict[str, Fact]
    findings: Findings
    sources: list[str]
    curves: Callable[[], Curves]
    correlate: Callable[[], Relaxation] = only_at_rest

    def _rows(self) -> dict[str, object]:
        rows: dict[str, object] = {
            name: f"{x} {self.unit}" for name, x in self.estimates.items() if x
        }
        if self.details.get("is_lower_bound"):
            rows["viscosity"] = f"{rows['viscosity']}, a lower bound (the data are too short)"
        elif any(x.name == "coarse_sampling" and x.is_doubt for x in self.findings):
            rows["viscosity"] = (
                f"{rows['viscosity']}, an upper bound at best (the rows are too far apart)"
            )
        noise = self.details.get("statistical_error", math.inf)
        if inherited := self.details.get("model_error"):
            rows["model_error"] = f"{inherited:.2g} {self.unit} of the error is the fitted model's"
        elif 1.2 * noise < self.viscosity.error:
            rows["statistical_error"] = f"{noise:.2g} {self.unit}; the rest allows for a slow tail"
        for name, side in (("tail_allowance", "higher"), ("sampling_allowance", "lower")):
            # One that is far below the error changes nothing.
            if (size := self.details.get(name)) and size > self.viscosity.error / 4:
                rows[name] = f"may be {side} by up to {size:g} {self.unit}"
        shown = ("method", "by_column", "goodness_of_fit")
        rows |= self._verdict_rows() | {x: self.details[x] for x in shown if self.details.get(x)}
        return rows | self.facts | self._doubt_rows()

    def _content(self) -> dict[str, Any]:
        verdict = {"unit": self.unit} | self._verdict_content()
        facts = {name: fact.content() for name, fact in self.facts.items()}
        origin = {"facts": facts, "sources": self.sources, "warnings": self.warnings}
        return self.estimates | verdict | self.details | origin

    def _draw(self, path: Path | None) -> Any:
        from ..figures.diagnostics import plot_viscosity

        title = f"{self.viscosity} {self.unit}, {'trusted' if self.trusted else 'not trusted'}"
        curves, time = self.curves(), self.facts["dt"].unit if "dt" in self.facts else None
        return plot_viscosity(curves, self.viscosity, self.unit, time, title, path)


def viscosity(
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
) -> Viscosity:
    """The shear viscosity: Green-Kubo at rest, or −⟨P_yx⟩/γ under shear.

    What the files state need not be given, and may not be contradicted.

    Args:
        files: As for `stats`; or files of LAMMPS's fix ave/correlate or ave/correlate/long.
        volume: In σ³ (lj), Å³ (real, metal) or nm³ (gromacs).
        temperature: In ε/k_B (lj) or kelvin.
        units: "lj", "real", "metal" or "gromacs".
        stress_unit: The column's own, such as "GPa", "eV/A^3" or "lj".
        shear_rate: γ of a sheared series, per unit of its time.
        slowest_time: The slowest relaxation time at rest, which spares the error an allowance for
            slower tails. Our own runs show it themselves.
        column, block, dt, skip, stop, tensor: As for `stats`. A tensor that one of our own runs
            at rest recorded is used anyway, unless `column` is given.
        plot: A .png, .pdf or .svg file for the running integral and the spectrum.
    """
    picture = plot_path(plot)
    given = UserFacts.among(locals())
    loaded = read(files, ReadingOptions.among(locals()), picture)
    found = measure_viscosity(loaded, given)
    loaded.warn_further(found.findings)
    found.try_to_plot(picture)
    return found


def measure_viscosity(loaded: Replicas, given: UserFacts) -> Viscosity:
    loaded = _with_recorded_tensor(loaded)
    conditions = resolve_conditions(loaded, given)
    if given.slowest_time and (loaded.readings[0].correlation or conditions.shear_rate):
        raise ValueError("--slowest-time is only for a series of the stress at rest")
    if loaded.readings[0].correlation:
        found = from_correlation(loaded, conditions)
    elif conditions.shear_rate:
        found = _under_shear(loaded, conditions)
    else:
        found = at_rest(loaded, conditions, given.slowest_time)
    bias = BIAS_OF_MEAN if conditions.shear_rate else BIAS_OF_VARIANCE
    result, details = found.estimates["viscosity"], found.details
    shared = shared_checks(loaded, result, bias)
    shared += check_model(loaded, result, needs_times=not conditions.shear_rate)
    if result and loaded.model_error:
        details = details | {"model_error": model_part(result)}
    if not conditions.shear_rate:
        dimensions = min(reading.dimensions for reading in loaded.readings)
        shared += tuple(x.after(loaded.name) for x in size_dependence(dimensions))
        shared += _check_diagonal(loaded)
    return Viscosity(
        found.estimates,
        conditions.conversion.unit,
        details,
        conditions.facts | found.facts,
        conditions.findings + found.findings + shared,
        loaded.sources,
        found.curves,
        found.correlate,
    )


def _with_recorded_tensor(loaded: Replicas) -> Replicas:
    """Our own runs at rest with all the shear components that they recorded."""
    is_recorded = is_own_md(loaded) and all(x.run["tensor"] for x in loaded.readings)
    is_chosen = loaded.facts["column"].origin == "user" or len(loaded.readings[0].replicas) > 1
    if not is_recorded or is_chosen or loaded.run["shear_rate"]:
        return loaded
    readings = []
    parts = [["xz", "yx", "yz"], ["xx", "yy", "zz"]]
    words = "all five shear components", "the three off-diagonal components"
    if loaded.run["dimensions"] == 2:
        parts, words = [["yx"], ["xx", "yy"]], ("both shear components", "P_yx")
    for reading in loaded.readings:
        shear, diagonal = ([reading.recorded[f"P_{x}"] for x in kind] for kind in parts)
        turned = [Combination(diagonal, weights) for weights in diagonal_weights(len(diagonal))]
        readings.append(replace(reading, replicas=shear + turned, diagonal=len(turned)))
    whole, used, why = replace(loaded, readings=readings), words[0], "the run recorded the tensor"
    if _check_diagonal(whole) or whole.check_isotropy():
        whole, used = whole.off_diagonal(), words[1]
        why += "; in so small a box its diagonal would bias the result"
    return replace(whole, facts=loaded.facts | {"column": Fact(used, "file", why)})


def _check_diagonal(loaded: Replicas) -> Findings:
    """Whether diagonal combinations are in use in a box that is too small for them."""
    if not (is_own_md(loaded) and loaded.readings[0].diagonal):
        return ()
    particles = loaded.run["particles"]
    if usable_components(particles, loaded.run["dimensions"]) == len(loaded.readings[0].replicas):
        return ()
    text = (
        f"with {particles} particles, the diagonal combinations may shift the viscosity by several "
        "percent, and more in a cold liquid; without --tensor they are left out"
    )
    return (doubt("anisotropic", text),)


def _under_shear(loaded: Replicas, conditions: Conditions) -> Measured:
    series, rate = loaded.series, conditions.shear_rate
    if series.components > 1:
        raise ValueError(
            "only one component carries the shear; use neither --tensor nor two columns"
        )
    estimate = driven_viscosity(series, rate)
    findings = check_resolved(sampled(estimate)) + check_sign(estimate) + series.findings
    details = {"method": "-<P_yx>/shear rate", "shear_rate": rate}
    return Measured({"viscosity": estimate * conditions.factor}, details, findings)
