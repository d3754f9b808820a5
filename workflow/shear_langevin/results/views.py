"""A table as a flow curve, as a sweep of oscillations, or as a list of states."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from analysis.checks.findings import Finding, Findings
from analysis.core.estimate import stack
from analysis.driven.flow_laws import fit_carreau, fit_eyring, fit_herschel_bulkley

from ..measuring.moduli import linear_moduli_of
from ..model.quantities import QUANTITIES
from ..model.state import FluidState
from .law import LawFit
from .lone_point import draw_lone_point
from .moduli import Moduli
from .row import Row
from .study_settings import common_choices
from .table import Lines, Table

# Each law's name in results, its name in words, and its fit.
_LAWS: dict[str, tuple[str, Any]] = {
    "carreau": ("Carreau", fit_carreau),
    "eyring": ("Eyring", fit_eyring),
    "herschel_bulkley": ("Herschel-Bulkley", fit_herschel_bulkley),
}
_OF_A_RESULT = {
    "trusted",
    "doubts",
    "failed",
    "not_checked",
    "remarks",
    "particles",
    "method",
    "folder",
}
_OF_A_RESULT |= {"rates", "oscillations", "rest"}


class _OfOneState(Table):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._all = self._rows_of(0)
        self.findings = tuple(x for row in self._all for x in row.findings)
        self.rest = next((x for x in self._all if x.drive.is_at_rest), None)

    def _rest_lines(self, words: str = "") -> Lines:
        if not self.rest or not self.rest.viscosity:
            return []
        rates = ", ".join(f"{x:.3g}" for x in sorted(self.rest.ladder.get("rates", ())))
        rates = " and ".join(rates.rsplit(", ", 1))
        how = self.rest.method + f" at the rates {rates}" * bool(rates)
        return [("at rest", f"{words}{self.rest.viscosity}{' mPa s' * bool(self.units)}, by {how}")]

    def _closing_content(self) -> dict[str, Any]:
        shared: dict[str, Any] = {"relative_error": self.relative_error, "units": self.units}
        shared["composition"] = self._states[0].composition
        shared |= {"model": self._model_content(0, self._all), "command": self.command or None}
        return shared | self._verdict_content() | {"warnings": self.warnings}


class FlowCurve(_OfOneState):
    """What `flow` returns for one state. `curve[0.1]` is the point at that rate.

    Attributes:
        rates: A point for each rate, in rising order, with its `shear_rate`, `viscosity`, `N1`,
            `N2`, `pressure`, `trusted`, `checks`, `chosen`, `reasons` and `files`.
        viscosity, stress, N1, N2, pressure: Estimates over all rates, or None if any lacks one.
        green_kubo: The viscosity at rest, by either method, if 0 is among the rates.
        carreau, why_no_carreau: The fit to the trusted points, or None and the reason.
        eyring, herschel_bulkley: Likewise, with `why_no_eyring` and `why_no_herschel_bulkley`.
        law: With `langevin`, the model for all rates, as `fit` gives it for a `curve`.
        chosen: Settings that do for all rates: the most cautious of their own.
        trusted, checks, doubts: Over all rates.
        folder: Where the runs lie, or None if they were not kept.
        units: That of each quantity, if they are physical ones.
    """

    _PRINTED = ("always", "in a curve")

    @property
    def title(self) -> str:  # type: ignore[override]
        return "A flow curve" if any(x.shear_rate for x in self.rates) else "The viscosity at rest"

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.rates = rates = self._all
        self.chosen, self.green_kubo = common_choices(rates), self.rest and self.rest.viscosity
        for name in rates[0].estimates:
            found: list[Any] = [x.estimates[name] for x in rates]
            self.estimates[name] = stack(found) if all(found) else None
        sound = [x for x in rates if x.trusted]
        self._fits: dict[str, Any] = {}
        viscosity, rate, stress = (
            QUANTITIES[x].size(self._states[0].substance)
            for x in ("viscosity", "shear_rate", "stress")
        )
        for name, (_, law) in _LAWS.items():
            try:
                fit, why = law([x.shear_rate for x in sound], [x.viscosity for x in sound]), ""
                fit = fit.with_stress_unit(round(viscosity * rate / stress))
            except ValueError as error:
                fit = None
                why = f"{error}{' (only trusted points count)' * (len(sound) < len(rates))}"
            self._fits[name] = fit
            vars(self).update({name: fit, f"why_no_{name}": why})

    @property
    def law(self) -> LawFit | None:
        return self.laws[0].fit if self.laws else None

    def __getitem__(self, rate: float) -> Row:
        return {x.shear_rate: x for x in self.rates}[float(f"{rate:.12g}")]

    def _own_lines(self) -> Lines:
        units = ", in mPa s, MPa and s" * bool(self.units)
        fits: Lines = [(f"{_LAWS[k][0]} fit", f"{x}{units}") for k, x in self._fits.items() if x]
        if not fits and sum(x.trusted for x in self.rates) > 3:
            fits = [("fitted laws", "Carreau's, Eyring's and Herschel and Bulkley's do not fit")]
        return self._rest_lines() + fits

    def _content(self) -> dict[str, Any]:
        return {
            **_points_content(self.rates),
            "chosen": self.chosen,
            "green_kubo": self.green_kubo,
            **{name: fit and vars(fit) for name, fit in self._fits.items()},
            **{f"why_no_{name}": getattr(self, f"why_no_{name}") for name in _LAWS},
            **self._closing_content(),
        }

    def _draw(self, path: Path | None) -> Any:
        from ..figures.flow_curve import plot_flow_curve

        if len(self.rates) == 1:
            return draw_lone_point(self.rates[0], self._states[0].substance, path)
        fits = {_LAWS[name][0]: fit for name, fit in self._fits.items() if fit}
        return plot_flow_curve(self.frame, fits, path, self.units)


class Sweep(_OfOneState):
    """What `flow` returns for oscillatory shear. `sweep[0.4, 2.5]` is the point at that γ₀ and ω.

    Attributes:
        oscillations: The points, by rising frequency and then amplitude.
        rest, linear: The point at rest and its `Moduli` in reduced units, or None.
        trusted, checks, doubts: Over all points.
        folder: Where the runs lie, or None if they were not kept.
        units: That of each quantity, if they are physical ones.
    """

    title = "The moduli under oscillatory shear"

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.oscillations = [x for x in self._all if x.drive.period]

    @cached_property
    def linear(self) -> Moduli | None:
        return self.read_linear(self.rest.files if self.rest else [])

    @staticmethod
    def read_linear(files: Sequence[Path]) -> Moduli | None:
        return Moduli.showing(found) if (found := linear_moduli_of(files)) else None

    def __getitem__(self, drive: tuple[float, float]) -> Row:
        points = {tuple(x.place.values()): x for x in self.oscillations}
        return points[tuple(float(f"{x:.12g}") for x in drive)]

    def _linear_curves(self) -> dict[str, Any] | None:
        """Return the linear moduli in the units of the rows."""
        names = {"frequencies": "frequency", "storage": "storage", "loss": "loss"}
        sizes = {k: QUANTITIES[x].size(self._states[0].substance) for k, x in names.items()}
        return {k: getattr(self.linear, k) * x for k, x in sizes.items()} if self.linear else None

    def _own_lines(self) -> Lines:
        lines = self._rest_lines("the viscosity is ")
        if not all(x.linear_loss for x in self.oscillations) and (curves := self._linear_curves()):
            ends = " to ".join(f"{x:.2g}" for x in curves["frequencies"][[0, -1]])
            lines.append(("linear", f"the run at rest gives the moduli only from ω = {ends}"))
        return lines

    def _content(self) -> dict[str, Any]:
        linear = {"linear": self._linear_curves()}
        return _points_content(self._all) | linear | self._closing_content()

    def _draw(self, path: Path | None) -> Any:
        from ..figures.oscillation import plot_sweep

        return plot_sweep(self.frame, self._linear_curves(), path, self.units)


class StateTable(Table):
    """What `flow` returns for several states. `table[k]` is the row k, from 0, as one state is.

    Attributes:
        states: The columns of each row, in the order given.
        units: That of each quantity, if they are physical ones.
        trusted, checks, doubts: Over all states.
        folder: Where the results lie, or None if they were not kept.
    """

    title = "A table of states"

    @property
    def states(self) -> list[dict[str, Any]]:
        return [x.columns for x in self._states]

    def __len__(self) -> int:
        return len(self._states)

    def __getitem__(self, row: int) -> FlowCurve | Sweep:
        state, points = [self._states[row]], [self._points_of(row)]
        one = of_one_state(
            state, self._drives, points.__getitem__, self.relative_error, self.folder
        )
        one.command = self.command
        one.add_laws([self.laws[row]] if self.laws else [])
        return one

    def __iter__(self) -> Iterator[FlowCurve | Sweep]:
        return map(self.__getitem__, range(len(self)))

    @cached_property
    def findings(self) -> Findings:  # type: ignore[override]
        """The doubts and the choices of a phase, and one finding of each other kind."""
        kept: dict[object, Finding] = {}
        rows: dict[object, set[int]] = defaultdict(set)
        for row, own in enumerate(self._frames[2], start=1):
            for x in own:
                kind = x.name, row * (x.name == "chosen_phase"), x.is_doubt and (row, x.text)
                kept.setdefault(kind, x.after(f"row {row}:", f"row {row}"))
                rows[kind].add(row)
        return tuple(
            replace(x, text=f"{x.text} (flow.csv has such remarks on {others:,} more of the rows)")
            if (others := len(rows[kind]) - 1) and not x.is_evidence
            else x
            for kind, x in kept.items()
        )

    def _given(self, state: FluidState) -> dict[str, Any]:
        """Name the state's columns so that none can pass for a result."""
        taken = {x.lower() for x in (*QUANTITIES, *_OF_A_RESULT) if x != "temperature"}
        return {
            "given_" * (k.lower().split(" ")[0].removesuffix("_error") in taken)
            + k: state.columns.get(k)
            for k in self._columns
        }

    @cached_property
    def _columns(self) -> list[str]:
        """Those of all rows, since a row with a mistake may lack some."""
        return [*dict.fromkeys(name for x in self._states for name in x.columns)]

    def _content(self) -> dict[str, Any]:
        states = []
        for index, state in enumerate(self._states):
            points = _points_content(rows := self._rows_of(index))
            points["model"] = self._model_content(index, rows)
            states.append(
                {"given_" * (k in points) + k: x for k, x in state.columns.items()} | points
            )
        shared = {"units": self.units, "command": self.command}
        return {"states": states, **shared, **self._verdict_content()}

    def _draw(self, path: Path | None) -> Any:
        from ..figures.state_table import plot_states

        names = ["storage", "loss"] if self._listed[0].period else ["viscosity"]
        place = [x for x in ("shear_rate", "frequency", "strain_amplitude") if x in self.frame]
        across = [*self._given(self._states[0]), *place]
        labels = {
            x: self._heading(x, (x in QUANTITIES and QUANTITIES[x].label) or None)
            for x in (*across, *names, "density")
        }
        if self.makings.at_pressure.all() and len(names) == 1:
            names.append("density")
        return plot_states(self.frame, across, names, labels, path)


def of_one_state(*arguments: Any) -> FlowCurve | Sweep:
    """Take the arguments of `Table`, and return the view that suits its drives."""
    return (Sweep if any(x.period for x in arguments[1]) else FlowCurve)(*arguments)


def _points_content(rows: list[Row]) -> dict[str, Any]:
    if not (oscillations := [x._content() for x in rows if x.drive.period]):
        return {"rates": [x._content() for x in rows]}
    rest = next((x._content() for x in rows if x.drive.is_at_rest), None)
    return {"oscillations": oscillations, "rest": rest}
