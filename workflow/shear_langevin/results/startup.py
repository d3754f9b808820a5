"""What `startup` returns."""

import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from analysis.checks.findings import Finding, doubt, unchecked
from analysis.checks.time_step import BIAS_OF_MEAN, BIAS_OF_VARIANCE, check_time_step
from analysis.driven.transient import Sums, Theorem, Transient, grouped

from ..model.spec import FLUID, RunSpec
from ..storage import startup_file
from ..storage.files import PathLike
from ..storage.h5md import differences, stored_parameters
from ..storage.migrations import series_4
from ..storage.run_findings import Ending, check_box_size, size_dependence, stated_findings
from .result import Result

_ALIKE = (*FLUID, "thermostat_time", "shear_rate", "dt", "steps")


def _chain_sums(files: Sequence[PathLike], read: list[dict[str, Any]]) -> Iterator[Sums]:
    """Yield the sums of each chain, one file at a time, and add its settings to `read`."""
    for file in files:
        settings, chains = startup_file.read(Path(file), states=False)
        if read:  # the files share one potential, and a table is large
            settings.pop("potential_definition", None)
        read.append(settings)
        if "order_peak" not in settings:
            raise ValueError(f"{file} is a checkpoint; the command that wrote it finishes it")
        if changed := differences(settings, {key: read[0][key] for key in _ALIKE}):
            raise ValueError(f"{file} is of another state than {files[0]}: {changed}")
        yield from (chain.sums for chain in chains if chain.sums)


def _of_run(settings: dict[str, Any]) -> Iterator[Finding]:
    """Yield what a file stores, and what follows from it."""
    yield from series_4.findings(
        settings, stated_findings(RunSpec.of(settings), Ending.of(settings))
    )
    if peak := settings.get("sheared_order_peak"):
        yield doubt(
            "ordered",
            f"is not a liquid at the end of a start-up: its structure factor S(k) peaks at "
            f"{peak:.0f}, as in a string phase. Try a lower shear rate",
        )


def _time_step(runs: list[dict[str, Any]], found: Transient) -> Finding:
    energy_errors = [run["energy_wobble"] for run in runs if "energy_wobble" in run]
    if not energy_errors:
        return unchecked("time step", "the file has no record of the energy balance")
    best = found.viscosities[found.best]
    precision = abs(best.error / best.value) if best.value else math.inf
    bias = BIAS_OF_VARIANCE if found.best == "TTCF" else BIAS_OF_MEAN
    energy_error, stride = sum(energy_errors) / len(energy_errors), startup_file.ENERGY_STRIDE
    return check_time_step(energy_error, runs[0]["dt"], stride, precision, bias)


def _theorem_line(theorem: Theorem) -> str:
    if theorem.verdict is None:
        return f"no verdict; {theorem.reason}"
    if theorem.exponential_holds is None:
        return f"{theorem.verdict}, judged by the slope alone"
    return theorem.verdict


class Startup(Result):
    """What `startup` returns. `Startup(file, …)` reads its files, and pools those of other seeds.

    Attributes:
        viscosity, direct_viscosity: By TTCF and directly, over the last quarter of the time.
        use: Which of the two has the smaller error. It is the one judged, and printed first.
        times, stress, direct_stress: ⟨P_yx(t)⟩ by each method, shape (times,).
        dissipation, exponential_average, slope: ⟨Ω_t⟩, ⟨exp(−Ω_t)⟩ and the slope of
            ln p(A)/p(−A), at the end. The last is None where it cannot be measured.
        verdict: "holds" or "fails" for the theorem at the end, or None if it cannot be tested.
        theorems: The same at earlier times.
        overshoot, overshoot_strain: The share by which the stress rises above its last value, and
            the strain at which it does. They are None unless that stands out from the noise.
        plateau_reached: Whether the viscosity has been shown to level off.
        trusted, checks, doubts: Whether it is fit to publish, the checks, and why not.
    """

    def __init__(self, *files: PathLike) -> None:
        if not files:
            raise ValueError("name at least one file that `startup` wrote")
        read: list[dict[str, Any]] = []
        sums = grouped(_chain_sums(files, read))
        self.parameters = run = read[0]
        if len({settings["seed"] for settings in read}) < len(read):
            raise ValueError("two of the files have one seed, so they hold the same starts")
        if len(sums) < 2:
            raise ValueError(f"{files[0]} has the starts of one chain only, and errors need two")
        rate = run["shear_rate"]
        self.transient = found = Transient(sums, run["steps"], run["dt"], rate, run["volume"])
        self.times, self.theorems = found.times, found.theorems
        self.stress, self.direct_stress = (curve * -rate for curve in found.curves.values())
        self.findings = tuple(found.check())
        for file, settings in zip(files, read, strict=True):
            self.findings += tuple(x.after(str(file), str(file)) for x in _of_run(settings))
        shared = (
            check_box_size(run["particles"], run["dimensions"]),
            _time_step(read, found),
            *size_dependence(run["dimensions"]),
        )
        self.findings += tuple(x.after("the run") for x in shared)
        self.parameters.pop("findings", None)
        self.plateau_reached = all(x.name != "no_plateau" for x in self.findings)
        last = self.theorems[-1]
        self.verdict = last.verdict
        self.use = "viscosity" if found.best == "TTCF" else "direct_viscosity"
        self.overshoot_strain = found.overshoot[1] if found.overshoot else None
        self.estimates = {
            "viscosity": found.viscosities["TTCF"],
            "direct_viscosity": found.viscosities["direct"],
            **{x: getattr(last, x) for x in ("dissipation", "exponential_average", "slope")},
            "overshoot": found.overshoot[0] if found.overshoot else None,
        }

    @property
    def last_tested(self) -> Theorem | None:
        """The latest time that has a slope."""
        return next((x for x in reversed(self.theorems) if x.slope), None)

    def _rows(self) -> dict[str, object]:
        found, last, tested = self.transient, self.theorems[-1], self.last_tested
        viscosities = {
            "viscosity": f"{self.viscosity} lj, by TTCF",
            "direct_viscosity": f"{self.direct_viscosity} lj",
        }
        rows: dict[str, object] = {
            self.use: viscosities.pop(self.use),
            **{name: f"{x}, as a cross-check" for name, x in viscosities.items()},
            "use": f"the {found.best} viscosity, which has the smaller error",
            "starts": f"{found.starts:,} × 4, to t = {last.time:g} at γ = {found.rate:g}",
            "plateau": f"{'reached' if self.plateau_reached else 'not shown'} "
            f"(the last quarter adds {found.late_change})",
            "overshoot": f"{self.overshoot:.1%} at the strain {self.overshoot_strain:.2g}"
            if self.overshoot
            else "not measured, since that needs trajectories that end by the strain 10"
            if found.is_coarse
            else "none that stands out from the noise",
            **self._verdict_rows(),
            "dissipation": last.dissipation,
            "exponential_average": f"{last.exponential_average}"
            + " (not converged)" * (last.exponential_holds is None),
            "slope": last.slope or "none",
            "theorem": _theorem_line(last),
        }
        if tested and tested is not last:
            rows[f"at t = {tested.time:.3g}"] = (
                f"slope {tested.slope}; the theorem {tested.verdict}"
            )
        return rows | self._doubt_rows()

    def _content(self) -> dict[str, Any]:
        named = ("use", "plateau_reached", "verdict", "overshoot_strain")
        settings = {k: x for k, x in self.parameters.items() if k != "potential_definition"}
        return {
            **self.estimates,
            **{name: getattr(self, name) for name in named},
            **self._verdict_content(),
            "reason": self.theorems[-1].reason,
            "late_change": self.transient.late_change,
            "unit": "lj",
            "parameters": settings | {"starts": self.transient.starts},
            "growth": {name: getattr(self, name) for name in ("times", "stress", "direct_stress")},
            "theorems": [
                {name: value for name, value in vars(x).items() if name != "shares"}
                for x in self.theorems
            ],
        }

    def growth(self) -> Any:
        """A pandas table of ⟨P_yx(t)⟩. `P_yx` is by the method in `use`, and the others follow."""
        import pandas as pd

        best = self.stress if self.use == "viscosity" else self.direct_stress
        columns = {"time": self.times, "strain": self.transient.rate * self.times}
        for name, curve in {
            "P_yx": best,
            "ttcf": self.stress,
            "direct": self.direct_stress,
        }.items():
            columns |= {name: curve.value + 0.0, f"{name}_error": curve.error}
        return pd.DataFrame(columns)

    def _draw(self, path: Path | None) -> Any:
        from ..figures.startup import plot_startup

        return plot_startup(self.transient, self.last_tested, path)


def startup_of(data: object) -> Startup | None:
    """Read a result of `startup` or its file. Anything else gives None."""
    is_file = isinstance(data, str | os.PathLike)
    if is_file and stored_parameters(Path(str(data))).get("kind") == "startup":
        return Startup(str(data))
    return data if isinstance(data, Startup) else None
