"""Read files as the replicas of one series."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis import Estimate, Series, propagate
from analysis.checks.findings import Finding, Findings, doubt, remark, warn
from analysis.core.correlation import first_decay
from analysis.core.estimate import difference
from analysis.green_kubo.window import noise
from analysis.langevin.origin import ModelError, Origin, Simulated, shifts_of
from md_engine.drives import DRIVE_OPTIONS, Oscillating, drive_of

from ...model import units
from ...model.options.reading import ReadingOptions
from ...model.spec import FLUID, RunSpec
from ...storage import comparisons, origin_file
from ...storage.h5md import shown
from ..facts.biases import SIZED, sized, sized_friction
from ..facts.fact import Fact
from ..formats.arrays import InMemory
from ..formats.recognition import Source, read_files
from .table import Reading

_STATE = (*FLUID, "kind", "model", "protocol", *DRIVE_OPTIONS)  # what replicas must agree on
_TOLERANCES_APART = 3  # two replicas may each be off by a fact's tolerance; this leaves one spare
_WINDOW_TIMES = 4  # correlation times in a usual Green-Kubo window
_COMPARED_AT_ONCE = 2**22  # pairs of replicas


@dataclass(frozen=True, eq=False)
class HandedOn(InMemory):
    """One run of a `Series`, with what that rests on."""

    origin: Origin = field(default_factory=Origin)


@dataclass(frozen=True)
class Replicas:
    """Files read as replicas. `facts` and `attributes` are as in a `Reading`, for them all.

    `model_error` is that of the fitted model that made them, if one did.
    """

    name: str
    readings: list[Reading]
    facts: dict[str, Fact]
    attributes: dict[str, Any]
    model_error: ModelError | None = None

    @property
    def run(self) -> RunSpec | None:
        """The first, if all are runs of `md`. They share its fluid and its drive."""
        return self.readings[0].run if all(x.run for x in self.readings) else None

    @property
    def oscillation(self) -> Oscillating | None:
        drives = (drive_of(x.attributes) for x in self.readings)
        return next((x for x in drives if isinstance(x, Oscillating)), None)

    def widened(self, response: Estimate) -> Estimate:
        """Add the bias of the box and the cut-off to what is proportional to the viscosity."""
        bias = max(x.bias for x in self.readings)
        # All rates of a curve err in the same direction, so they share one source.
        return response * (1 + shifts_of([bias], "bias")) if bias else response

    def require_steady(self) -> None:
        if self.oscillation:
            raise ValueError(
                f"{self.name} is under oscillatory shear, so it is neither at rest nor steadily "
                "sheared; `moduli` gives its G′ and G″ from P_yx"
            )
        if "protocol" in self.attributes:
            raise ValueError(
                f"{self.name} follows a protocol, so it is neither at rest nor steadily sheared; "
                "`export` writes its curve"
            )

    @property
    def findings(self) -> Findings:
        """Those of the files. The `series` has these and its own."""
        return tuple(finding for reading in self.readings for finding in reading.findings)

    @property
    def setup_findings(self) -> Findings:
        """How the runs were made, and whether they keep to one state, used in a result or not."""
        found = [self._sized(x) for reading in self.readings for x in reading.setup]
        for name in ("temperature", "volume", "force_field"):
            stated = self.facts[name].findings if name in self.facts else ()
            found += [x for x in stated if x.name in ("unsteady_state", "unlike_states")]
        return tuple(found)

    def _sized(self, finding: Finding) -> Finding:
        if finding.name != "friction" or not self.has_times:
            return sized(finding, self.facts, self.series) if finding.name in SIZED else finding
        if runs := [x.correlation for x in self.readings if x.correlation]:
            curve = runs[0].means[-1].mean(axis=1)
            rows, count = first_decay(curve / curve[0]), sum(x.samples for x in runs)
        else:
            rows, count = self.series.correlation_time / self.series.dt, self.series.samples
        error = noise(_WINDOW_TIMES * rows, count)
        if self.rate:
            error = abs((mean := self.series.cumulants[0]).error / (mean.value or 1e-300))
        return sized_friction(finding, self.facts, rows * self.facts["dt"].value, error)

    @property
    def rate(self) -> float:
        return float(self.facts["shear_rate"].value) if "shear_rate" in self.facts else 0.0

    def warn_further(self, findings: Iterable[Finding]) -> None:
        """Of all but the files' own findings, of which `load` has warned."""
        known = set(self.findings)
        warn(finding for finding in findings if finding not in known)

    @property
    def has_times(self) -> bool:
        return "dt" in self.facts

    def require_times(self) -> None:
        if not self.has_times:
            raise ValueError(
                f"{self.name} does not state its time step, and a step count is not a time; "
                "give the time between rows with --dt (steps between rows × MD time step)"
            )

    @property
    def stated_units(self) -> tuple[str | None, str | None]:
        """Those of the stress and of time, as far as the files make them sure."""
        stress, dt, system = (self.facts.get(name) for name in ("stress_unit", "dt", "units"))
        usual = units.PHYSICAL.get(system.value if system else "", (None, None))
        return (
            (stress.value or usual[0]) if stress and not stress.doubt else None,
            (dt.unit or usual[1]) if dt and not dt.doubt else None,
        )

    @property
    def sources(self) -> list[str]:
        return [reading.description for reading in self.readings]

    @cached_property
    def series(self) -> Series:
        if any(reading.correlation for reading in self.readings):
            raise ValueError(
                f"{self.name} holds autocorrelations, not a series; only `viscosity` and `moduli` "
                "read those"
            )
        series = self._series_of(slice(None))
        if self.oscillation:  # so the checks of a steady series mean nothing
            text = "oscillates, so these statistics mix all phases of its period; use `moduli`"
            series.findings = (doubt("oscillating", text).after(self.name),)
        if "protocol" in self.attributes:
            text = "follows a protocol, so these statistics mix all its shear rates"
            series.findings = (doubt("oscillating", text).after(self.name),)
        series.findings = self.findings + series.findings + self.check_isotropy()
        series.sources = self.sources
        if self.readings[0].bias and self.run and not self.run.drive.is_at_rest:
            mean, others = self.widened(series.cumulants[:1]), series.cumulants[1:]
            vars(series)["cumulants"] = propagate(np.append, mean, others)
        return Simulated(series, self.model_error) if self.model_error else series

    def check_isotropy(self) -> Findings:
        if not self.shear_and_diagonal:
            return ()
        first, second = (part.cumulants[1] for part in self.shear_and_diagonal)
        if not difference(first, second).is_resolved:
            return ()
        text = (
            f"{self.name} has diagonal combinations that disagree with its off-diagonal "
            f"components, as in a small box: their variance is {second}, against {first}"
        )
        return (remark("anisotropic", text),)

    def off_diagonal(self) -> "Replicas":
        """Without the diagonal combinations, whose statistics differ in a small cubic box."""
        readings = [
            replace(x, replicas=x.replicas[: len(x.replicas) - x.diagonal], diagonal=0)
            for x in self.readings
        ]
        return replace(self, readings=readings)

    @cached_property
    def shear_and_diagonal(self) -> list[Series]:
        """The two kinds of component apart, if there are two."""
        if not (count := self.readings[0].diagonal):
            return []
        return [self._series_of(slice(-count)), self._series_of(slice(-count, None))]

    def _series_of(self, components: slice) -> Series:
        runs = [reading.replicas[components] for reading in self.readings]
        replicas, dt = [x for run in runs for x in run], self.readings[0].dt or 1.0
        return Series(replicas, dt, name=self.name, components=len(runs[0]), quiet=True)


def load(
    paths: Sequence[Source],
    choice: ReadingOptions,
    *,
    name: str | None = None,
    quiet: bool = False,
    as_compared: bool = True,
) -> Replicas:
    """Read replicas. Those of `flow` come `as_compared` with a larger box or a longer cut-off."""
    found = load_rates(paths, choice, name=name, quiet=quiet, as_compared=as_compared)
    return only_rate(found)


def only_rate(found: list[Replicas]) -> Replicas:
    if len(found) > 1:
        rates = ", ".join(
            f"{x.rate:g} ({x.sources[0].partition(', column')[0]})" for x in found[:6]
        )
        raise ValueError(
            f"these runs are not replicas, since their shear rate is {rates}. Give one of them, or "
            "pick its --block; `viscosity` and `fit --curve` take them all"
        )
    return found[0]


def load_rates(
    paths: Sequence[Source],
    choice: ReadingOptions,
    *,
    name: str | None = None,
    quiet: bool = False,
    as_compared: bool = True,
) -> list[Replicas]:
    """Read runs of one fluid, and group them by their shear rate, from the lowest."""
    if not paths:
        raise ValueError("no files were given")
    groups: dict[float, list[tuple[Source, Reading]]] = {}
    for source, reading in read_files(paths, choice):
        stated = reading.facts.get("shear_rate", Fact(0.0, "assumed"))
        tolerance = _TOLERANCES_APART * stated.tolerance
        alike = (x for x in groups if math.isclose(x, stated.value, rel_tol=tolerance))
        groups.setdefault(next(alike, stated.value), []).append((source, reading))
    return [_pool(own, choice, name, quiet, as_compared) for _, own in sorted(groups.items())]


def _pool(
    runs: list[tuple[Source, Reading]],
    choice: ReadingOptions,
    name: str | None,
    quiet: bool,
    as_compared: bool,
) -> Replicas:
    paths, readings = [x for x, _ in runs], [x for _, x in runs]
    errors = [_inherit(path, reading) for path, reading in zip(paths, readings, strict=True)]
    for path, reading in zip(paths, readings, strict=True) if as_compared else ():
        _add_comparisons(path, reading)
    if not quiet:
        warn(finding for reading in readings for finding in reading.findings)

    attributes: dict[str, Any] = {}
    facts: dict[str, Fact] = {}
    first = readings[0]
    for path, reading in zip(paths, readings, strict=True):
        changed = disagreement(attributes, reading.attributes, _STATE)
        if (
            changed := changed
            or unlike_units(facts, reading.facts)
            or _unlike_dimensions(facts, reading.facts)
        ):
            raise ValueError(f"{path} is not a replica of the files before it: {changed}")
        if not math.isclose(reading.dt or 0, first.dt or 0, rel_tol=1e-4):
            raise ValueError(
                f"{path} has {reading.dt or 'no stated time'} between rows, but {paths[0]} has "
                f"{first.dt or 'none stated'}; replicas must be sampled alike"
            )
        if (len(reading.replicas), reading.diagonal) != (len(first.replicas), first.diagonal):
            raise ValueError(f"{path} and {paths[0]} do not hold the same components")
        attributes |= reading.attributes
        facts |= reading.facts
    if choice.tensor and (rate := facts.get("shear_rate")) and rate.value:
        raise ValueError(f"--tensor is for a fluid at rest, but {paths[0]} is sheared at {rate}")
    _refuse_copies(paths, readings)
    facts = {key: _pooled(key, [x.facts[key] for x in readings if key in x.facts]) for key in facts}
    name = name or (str(paths[0]) + (f" (with {len(paths) - 1} more)" if len(paths) > 1 else ""))
    # Replicas share their model, so its error counts once and in full.
    error = max(filter(None, errors), key=lambda x: x.cumulants.error[1], default=None)
    loaded = Replicas(name, readings, facts, attributes, error)
    if choice.tensor:
        loaded.require_steady()
    return loaded


def _add_comparisons(source: Source, reading: Reading) -> None:
    if not reading.run or isinstance(source, InMemory):
        return
    folder = (source if isinstance(source, Path) else source.path).parent
    found, reading.bias = comparisons.load(folder, reading.run)
    if any(x.name in ("passed:cut-off", "cutoff_dependence") for x in found):
        reading.findings = [x for x in reading.findings if x.name not in comparisons.GUESSES]
    # A comparison that was not made takes nothing from what the run shows by itself.
    kept = (x for x in found if x.is_doubt or x.name.startswith("passed"))
    reading.findings += [x.after(f"`flow` doubts {folder}:") for x in kept]
    better = (x for x in found if x.name == "weak_shear")
    reading.findings += [x.after(f"`flow` used more than the runs in {folder}:") for x in better]


def _inherit(source: Source, reading: Reading) -> ModelError | None:
    """Adds the doubts of what the source rests on, and returns the error of any model."""
    if isinstance(source, HandedOn):
        origin = source.origin
    elif isinstance(source, Path) and not reading.attributes:
        origin = origin_file.read(source)
    else:
        try:
            return origin_file.parse_error(
                json.loads(reading.attributes.pop("model_error", "null"))
            )
        except ValueError as error:
            raise ValueError(f"{source}: {error}") from error
    name = str(source)
    reading.findings += [
        doubt("inherited", f"{name} comes with a doubt: {text}", name) for text in origin.doubts
    ]
    return origin.error


def _pooled(name: str, stated: list[Fact]) -> Fact:
    """One fact for all files. A doubt about any of them stands."""
    fact = max(stated, key=lambda x: (bool(x.doubt), x.unit is not None, x.value is not None))
    values = [x.value for x in stated]
    if name == "force_field" and len(set(values)) > 1:
        return fact.doubted("unlike_states", "the replicas differ in their masses or coefficients")
    if name not in ("temperature", "volume", "shear_rate") or len(set(values)) == 1:
        return fact
    fact = replace(fact, value=float(np.mean(values)))
    if np.ptp(values) <= _TOLERANCES_APART * max(x.tolerance for x in stated) * abs(fact.value):
        return fact
    text = f"the replicas disagree: their {name} ranges from {min(values):g} to {max(values):g}"
    return fact.doubted("unlike_states", text)


def unlike_fluids(first: dict[str, Fact], second: dict[str, Fact]) -> str:
    """What two sets of files state differently, beyond the noise of their records."""
    found = [unlike_units(first, second), _unlike_dimensions(first, second)]
    for name in ("temperature", "volume", "particles", "pair_style", "force_field"):
        if not (one := first.get(name)) or not (other := second.get(name)):
            continue
        differs = one.value != other.value
        if name in ("temperature", "volume"):
            tolerance = math.hypot(one.tolerance, other.tolerance)
            differs = not math.isclose(one.value, other.value, rel_tol=tolerance)
        if differs and name == "force_field":
            found.append("the masses or coefficients differ")
        elif differs:
            found.append(f"{name} is {other.amount}, not {one.amount}")
    return ", ".join(filter(None, found))


def _unlike_dimensions(first: dict[str, Fact], second: dict[str, Fact]) -> str:
    one, other = first.get("dimensions"), second.get("dimensions")
    if one and other and one.value != other.value:
        return f"dimensions is {other.value}, not {one.value}"
    return ""


def unlike_units(first: dict[str, Fact], second: dict[str, Fact]) -> str:
    def stated(facts: dict[str, Fact]) -> dict[str, str]:
        found: dict[str, Any] = {
            name: facts[name].value for name in ("units", "stress_unit") if name in facts
        }
        found |= {
            f"the unit of {name}": facts[name].unit for name in ("dt", "volume") if name in facts
        }
        return {name: unit for name, unit in found.items() if unit}

    one, other = stated(first), stated(second)
    return disagreement(
        one, other, [k for k in one if not units.are_alike(one[k], other.get(k, one[k]))]
    )


def disagreement(first: dict[str, Any], second: dict[str, Any], keys: Sequence[str]) -> str:
    return ", ".join(
        f"{key} is {shown(second, key)}, not {shown(first, key)}"
        if key != "model"
        else "the model differs"
        for key in keys
        if key in first and key in second and first[key] != second[key]
    )


def _refuse_copies(paths: Sequence[Source], readings: list[Reading]) -> None:
    """The same data twice would shrink the errors for nothing."""
    owners = [(p, x) for p, reading in zip(paths, readings, strict=True) for x in reading.replicas]
    length = min([1024, *(len(replica) for _, replica in owners)])
    if len(owners) < 2 or length < 10:
        return
    # From the second row on, and in steps, so that a shared start or transient is no match.
    steps = np.empty((len(owners), length - 2))
    for row, (_, replica) in zip(steps, owners, strict=True):
        row[:] = np.diff(replica[1:length])
        row -= row.mean()
        row /= max(float(np.linalg.norm(row)), 1e-300)
    # Among very many short replicas, some are nearly alike by chance.
    alike = 1 - max(1e-3 * math.comb(len(owners), 2) ** (-10 / length), 1e-12)
    batch = max(1, _COMPARED_AT_ONCE // len(owners))
    for start in range(0, len(owners), batch):
        matches = np.triu(steps[start : start + batch] @ steps[start:].T > alike, 1)
        if len(copies := np.argwhere(matches)):
            first, second = (owners[start + index][0] for index in copies[0])
            which = f"two series from {first}" if first == second else f"{first} and {second}"
            raise ValueError(
                f"{which} hold the same data, or nearly, so they are not independent replicas; "
                "give one of them (xy and yx are one series, and so are runs with one seed)"
            )
