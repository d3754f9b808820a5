"""The states that the options of `flow` and the rows of a file name."""

import itertools
import json
import logging
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from analysis.checks.findings import warn

from ..model.amounts import WITH_UNITS, Amount
from ..model.options.simulating import FluidOptions
from ..model.state import FluidState, digest
from ..model.substance import SUBSTANCE, Substance
from ..readers.setup import formulas
from ..readers.setup.potentials import content_of
from ..readers.setup.species import Species, compositions_in, counts_of, is_of_several, read_species
from ..readers.setup.state_columns import OPTIONS, Columns, interpret, is_known, role_of
from ..readers.setup.states import MOST_STATES, Sheet, read_states
from ..storage.remarks import gathering
from .cutoff import dilute

LISTED = ("temperature", "density", "pressure")
_WORDS = ("potential", "shift", "thermostat", "phase")
_PHASES = {"liquid": "liquid", "vapour": "vapour", "vapor": "vapour", "gas": "vapour"}


def states_of(arguments: Mapping[str, Any], seed: int) -> list[FluidState]:
    """Make a state of each row and each combination of the lists among the arguments of `flow`.

    A mistake in one row becomes that state's fault. One that bars all of them is raised.
    """
    lists: dict[str, list[Any]] = {name: amounts_in(name, arguments[name]) for name in LISTED}
    lists["composition"] = compositions_in(arguments["composition"])
    usual = {name: arguments[name] for name in (*OPTIONS, "from_")}
    usual |= {name: next(iter(values), None) for name, values in lists.items()}
    species = None
    if any(is_of_several(usual[x]) for x in SUBSTANCE):
        species = read_species(*(usual[x] for x in SUBSTANCE))
        usual |= dict.fromkeys(SUBSTANCE)
    usual |= {x: Amount.parse(x, usual[x]) for x in (*SUBSTANCE, "cutoff") if usual[x] is not None}
    usual["potential"] = _as_text(usual["potential"])
    file = arguments["states"] and Path(arguments["states"])
    given = {name for name, x in (*arguments.items(), *usual.items()) if x is not None}
    rows, in_file = _read(file, usual, given, species) if file else ([({}, usual)], set())
    if twice := [name for name in in_file if len(lists.get(name, ())) > 1]:
        raise ValueError(f"{file} gives the {twice[0]}, so --{twice[0]} cannot be a list")
    lists = {name: values for name, values in lists.items() if values and name not in in_file}
    if (count := len(rows) * math.prod(map(len, lists.values()))) > MOST_STATES:
        raise ValueError(f"that makes {count:,} states, and the limit is {MOST_STATES:,}")
    is_physical = any(row[name] is not None for _, row in rows for name in SUBSTANCE)
    if species and is_physical:
        raise ValueError(f"{file} gives a substance, so the options cannot give a mixture too")
    maker = _Maker(seed, is_physical or bool(species), in_file & set(LISTED), species)
    choices = [dict(zip(lists, x, strict=True)) for x in itertools.product(*lists.values())]
    states = [
        maker.state(columns | _shown(chosen), row | chosen)
        for columns, row in rows
        for chosen in choices
    ]
    if all(x.fault for x in states):
        raise ValueError((f"{file}: " if file else "") + states[0].fault)
    if not states[0].content and (len(states) > 1 or file or states[0].pressure is not None):
        _require_text(usual)
    return states


def amounts_in(name: str, given: Any) -> list[Amount]:
    """Read numbers, or a text with commas. A unit after the last number holds for all."""
    flag = "--" + name.replace("_", "-")
    words = given.split(",") if isinstance(given, str) else np.ravel([] if given is None else given)
    try:
        found = [Amount.parse(name, word) for word in words]
    except ValueError as error:
        if name in WITH_UNITS and "cannot be in" in str(error):
            raise
        raise ValueError(
            f"{flag} must be numbers with commas, such as 0.1,0.5,1, not {given!r:.60}"
        ) from None
    if name in LISTED and len(found) == 2 and str(words[0]) == "0" and str(words[1]).isdigit():
        raise ValueError(f"{flag} {given} would be two states; write decimals with a point")
    return [replace(x, unit=x.unit or found[-1].unit) for x in found]


def _shown(chosen: dict[str, Any]) -> dict[str, Any]:
    """Make columns of the listed options. A composition is shown once it has been rounded."""
    amounts = (x for x in chosen.values() if isinstance(x, Amount))
    return {x.name + f" ({x.unit})" * bool(x.unit): x.value for x in amounts}


def _as_text(potential: Any) -> Any:
    """Write a path, or a mixture's mapping of plain values, as the command line would."""
    if isinstance(potential, os.PathLike):
        return os.fspath(potential)
    try:
        if isinstance(potential, Mapping):
            return json.dumps(potential, default=lambda x: x.tolist())
    except AttributeError:  # it holds a function
        pass
    return potential


def _require_text(usual: Mapping[str, Any]) -> None:
    if usual["from_"] is not None:
        raise ValueError("--from fixes one state, so it cannot go with a table or a pressure")
    if not isinstance(usual["potential"], str | None):
        raise ValueError(
            "in a table or at a pressure, give a name, a formula or a file as potential"
        )


def _names_in(potential: Any) -> set[str]:
    is_formula = isinstance(potential, str) and "{" not in potential
    is_formula = is_formula and formulas.is_formula(potential) and not os.path.exists(potential)  # noqa: PTH110
    return formulas.free_names(potential) if is_formula else set()


def _read(
    file: Path, usual: dict[str, Any], given: set[str], species: Species | None
) -> tuple[list[tuple[dict[str, Any], dict[str, Any]]], set[str]]:
    """Return each row's columns with its options, and the options that the file gives."""
    names = _names_in(usual["potential"])
    with gathering() as remarks:
        sheet = read_states(file, lambda column: is_known(names, column))
    warn(x.after(f"{file}:") for x in remarks)
    own = [x for x in sheet.names if (role := role_of(x)) and role.option == "potential"]
    potentials = {cell for column in own for cell in sheet.column(column) if cell}
    try:
        columns = interpret(
            sheet,
            names.union(*map(_names_in, potentials)),
            given,
            is_mixture=bool(species) or (not own and _is_mixture(usual["potential"])),
        )
        _require_complete(sheet, columns, set() if own else names)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from error
    if columns.labels:
        labels = ", ".join(columns.labels)
        logging.getLogger(__name__).info(f"these columns are only labels: {labels}")
    words = [columns.options[x][0] for x in _WORDS if x in columns.options]
    values = {
        x: _labels(sheet.column(x)) if x in (*columns.labels, *words) else _numbers(sheet, x)
        for x in sheet.names
    }
    rows = (dict(zip(values, cells, strict=True)) for cells in zip(*values.values(), strict=True))
    return [(row, usual | _stated(row, columns)) for row in rows], set(columns.options)


def _is_mixture(potential: Any) -> bool:
    content = content_of(potential) if isinstance(potential, str) else potential
    return isinstance(content, Mapping) or content == "kob-andersen"


def _require_complete(sheet: Sheet, columns: Columns, names: set[str]) -> None:
    if missing := names - columns.names.keys():
        raise ValueError(f"the potential holds {min(missing)}, but the table has no such column")
    first = next(iter(sheet.rows.values()))
    cells = [first[columns.options[x][0]] for x in LISTED if x in columns.options]
    if cells and all(x and not any(map(str.isdigit, x[:2])) for x in cells):
        raise ValueError(
            "the row below the header has no numbers. If it gives units, put them in the header, "
            "as in pressure (bar)"
        )


def _numbers(sheet: Sheet, column: str) -> list[Any]:
    """Read a column's cells as numbers where they are, and as None where they are empty."""

    def value(cell: str) -> Any:
        if (number := sheet.number(cell)) is None:
            return cell or None
        return int(cell) if cell.lstrip("+-").isdecimal() else number

    return [*map(value, sheet.column(column))]


def _labels(cells: list[str]) -> list[Any]:
    """Keep labels as text, unless all are numbers that print just as they were written."""
    for kind in (int, float):
        try:
            if all(str(kind(x)) == x and len(x) < 11 and math.isfinite(kind(x)) for x in cells):
                return [*map(kind, cells)]
        except ValueError:
            continue
    return [cell or None for cell in cells]


def _stated(row: dict[str, Any], columns: Columns) -> dict[str, Any]:
    """Return the options in a row's cells, with their units, and its formula's `constants`."""
    stated = {
        name: f"{row[column]} {unit}" if unit else row[column]
        for name, (column, unit) in columns.options.items()
        if row[column] is not None
    }
    return stated | {"constants": {name: row[column] for name, column in columns.names.items()}}


class _Maker:
    """Turns rows into states. A row must give the `needed` options, which other rows give."""

    def __init__(
        self, seed: int, is_physical: bool, needed: set[str], species: Species | None
    ) -> None:
        self.seed, self.is_physical, self.needed, self.species = seed, is_physical, needed, species
        self._digest = cache(lambda text: digest(content_of(text)))
        self._masses: dict[str, float] = {}

    def state(self, columns: dict[str, Any], row: dict[str, Any]) -> FluidState:
        potential, content = row["potential"], ""
        mixed: dict[str, Any] = {}
        try:
            if self.species or row["composition"] is not None:
                row, mixed = self._mixed(row)
                potential = row["potential"]
                shares = list(mixed["composition"].items())
                shares = shares[:1] if len(shares) == 2 else shares
                columns = columns | {f"x_{name}": round(x, 6) for name, x in shares}
            if names := _names_in(potential) if "constants" in row else None:
                values = {x: Amount.parse(x, row["constants"].get(x)).value for x in names}
                potential = formulas.filled_in(potential, values)
        except ValueError as error:
            return FluidState(FluidOptions(), self.seed, columns=columns, fault=str(error))
        if isinstance(potential, str | None) and row["from_"] is None:
            content = self._digest(potential or "wca")  # a file that is missing bars the table
        try:
            state = self._reduced(row | {"potential": potential}, content)
        except ValueError as error:
            state = FluidState(FluidOptions(), self.seed, fault=str(error))
        return replace(state, columns=columns, **mixed)

    def _mixed(self, row: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Turn a row of several species into one mixture, and say what its composition became."""
        if not (species := self.species):
            raise ValueError(
                "a composition needs --sigma, --epsilon and --mass for each species, as in "
                "--sigma Ar=0.3405,Kr=0.3633. A mixture that is given as a potential has its own "
                "fractions"
            )
        if row["composition"] is None:
            raise ValueError(
                f"a mixture needs a --composition, such as {':'.join('1' * len(species.names))}"
            )
        if str(row["potential"]).lower() != "lj":
            raise ValueError("a mixture of substances needs --potential lj")
        particles = FluidOptions.among({"particles": row["particles"]}).particles
        counts = counts_of(row["composition"], species.names, particles)
        scales = zip(SUBSTANCE, species.scales(counts), ("nm", "K", "u"), strict=True)
        row = row | {name: Amount(name, x, unit) for name, x, unit in scales}
        composition = dict(zip(species.names, (counts / counts.sum()).tolist(), strict=True))
        found = {"composition": composition, "batch": int(counts.sum())}
        return row | {"potential": species.potential(counts, "lj")}, found

    def _reduced(self, row: dict[str, Any], content: str) -> FluidState:
        amounts = {
            name: x if isinstance(x, Amount) else Amount.parse(name, x)
            for name in WITH_UNITS
            if (x := row[name]) is not None
        }
        self._require_one_state(set(amounts))
        words = {x: row[x].lower() for x in _WORDS[1:] if isinstance(row[x], str)}
        if (phase := words.get("phase")) and phase not in _PHASES:
            raise ValueError(f"the phase must be liquid or vapour, not {row['phase']!r}")
        substance = _substance(amounts, row) if self.is_physical else None
        scaled = {
            x: amounts[x].reduced(substance) for x in ("temperature", "cutoff") if x in amounts
        }
        options = FluidOptions.among(row | words | {"density": None} | scaled)
        if substance:
            substance = replace(substance, mean_mass=self._mean_mass(options, content))
        density, pressure = (x in amounts and amounts[x] for x in ("density", "pressure"))
        return FluidState(
            replace(options, density=density.reduced(substance) if density else None),
            self.seed,
            pressure.reduced(substance) if pressure else None,
            _PHASES[phase] if phase and pressure else None,
            content,
            substance,
        )

    def _require_one_state(self, stated: set[str]) -> None:
        if {"density", "pressure"} <= stated:
            raise ValueError("it has both a density and a pressure; give one of them")
        for names in ({"temperature"}, {"density", "pressure"}):
            if not names & stated and (self.is_physical or names & self.needed):
                why = ", and has no default in physical units" * self.is_physical
                raise ValueError(f"the {' or '.join(sorted(names))} is missing{why}")

    def _mean_mass(self, options: FluidOptions, content: str) -> float:
        if content not in self._masses:
            potential = dilute(options).potential
            self._masses[content] = float(np.dot(potential.fractions, potential.masses))
        return self._masses[content]


def _substance(amounts: dict[str, Amount], row: dict[str, Any]) -> Substance:
    if missing := [name for name in SUBSTANCE if name not in amounts]:
        raise ValueError(
            f"physical units need all of sigma, epsilon and mass, and the {missing[0]} is missing"
        )
    scales = [amounts[name].physical() for name in SUBSTANCE]
    if min(scales) <= 0:
        raise ValueError("sigma, epsilon and mass must be positive")
    if row["potential"] is None:
        raise ValueError(
            "physical units need a --potential, such as lj; the default, wca, has no attraction"
        )
    if row["dimensions"] == 2:
        raise ValueError("physical units need three dimensions")
    if row["from_"] is not None:
        raise ValueError("--from fixes a state in reduced units, so it cannot go with --sigma")
    return Substance(*scales)
