"""From the options of `flow` and a file's rows to the states that they name."""

import hashlib
import itertools
import json
import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.checks.findings import warn

from ...options.simulating import FlowChoices, FluidOptions
from ...readers.setup import formulas
from ...readers.setup.states import MOST_STATES, Row, name_and_unit, read_states
from ...storage.remarks import gathering
from ..points.drives import DRIVE_OPTIONS
from .substance import in_our_unit

SUBSTANCE = ("sigma", "epsilon", "mass")
LISTED = ("temperature", "density", "pressure")
_OF_THE_RUNS = {*FlowChoices.options(), *DRIVE_OPTIONS, "from_", "rates", "seed"}
COLUMNS = [x for x in FluidOptions.options() if x not in _OF_THE_RUNS]
COLUMNS += ["pressure", "phase", *SUBSTANCE]
_WORDS = ("potential", "shift", "thermostat", "phase", "sigma")
_NICKNAMES = {"temperature": "t|temp", "density": "rho|ρ|dens", "pressure": "p|press"}


@dataclass(frozen=True)
class State:
    """The `columns` of its row, and the `options` that follow, or the `fault` that bars them."""

    columns: Row
    options: dict[str, Any]
    fault: str = ""

    @property
    def key(self) -> str:
        """The name of its folder, which depends on no label and no other row."""
        given = {name: x for name, x in self.options.items() if x is not None}
        text = json.dumps([given, self.fault], sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:12]


def states_of(file: Path | None, options: dict[str, Any]) -> list[State]:
    """`options` has a value for each of `COLUMNS`, and a list for each of `LISTED`."""
    rows, roles = _read(file, options) if file else ([{}], {})
    lists = {name: options[name] for name in LISTED if options[name] and name not in roles.values()}
    if (count := len(rows) * math.prod(map(len, lists.values()))) > MOST_STATES:
        raise ValueError(f"that makes {count:,} states, and the limit is {MOST_STATES:,}")
    usual = options | {name: next(iter(options[name]), None) for name in LISTED}
    return [
        _state(row | dict(zip(lists, values, strict=True)), roles | {x: x for x in lists}, usual)
        for row in rows
        for values in itertools.product(*lists.values())
    ]


def _names_in(potential: Any) -> set[str]:
    is_formula = isinstance(potential, str) and formulas.is_formula(potential)
    return formulas.free_names(potential) if is_formula and "{" not in potential else set()


def _read(file: Path, options: dict[str, Any]) -> tuple[list[Row], dict[str, str]]:
    """The rows, and the option for which each of some columns stands."""
    names = _names_in(options["potential"])
    with gathering() as remarks:
        rows = read_states(file, {*COLUMNS, *names})
    warn(x.after(f"{file}:") for x in remarks)
    own = (x for row in rows for key, x in row.items() if key.lower() == "potential")
    names = names.union(*map(_names_in, set(own)))
    stems = {column: name_and_unit(column)[0] for column in rows[0] if column not in names}
    roles = {column: stem for column, stem in stems.items() if stem in COLUMNS}
    for complaint in _complaints(stems, roles, options):
        raise ValueError(f"{file}: {complaint}")
    firsts = [rows[0][column] for column, name in roles.items() if name in LISTED]
    if firsts and all(isinstance(x, str) and not re.match(r"[-+.]?\d", x) for x in firsts):
        raise ValueError(
            f"{file}: the row below the header has no numbers. If it gives units, put them in the "
            "header, as in pressure (bar)"
        )
    if missing := _names_in(options["potential"]) - rows[0].keys():
        raise ValueError(f"the potential holds {min(missing)}, but {file} has no such column")
    if labels := [x for x in stems if x not in roles]:
        logging.getLogger(__name__).info(f"these columns are only labels: {', '.join(labels)}")
    return rows, roles


def _complaints(
    stems: dict[str, str], roles: dict[str, str], options: dict[str, Any]
) -> Iterator[str]:
    """A column that looks as if it set something must not be passed over as a label."""
    found = list(roles.values())
    has = {name: name in found or bool(options[name]) for name in LISTED}
    has["density"] = has["pressure"] = has["density"] or has["pressure"]
    is_physical = "sigma" in found or options["sigma"] is not None
    for column, stem in stems.items():
        if stem in _OF_THE_RUNS or stem == "rate":
            yield f"{column!r} is an option of all rows; give it as one, and rename the column"
        if found.count(stem) > 1:
            yield f"two columns give the {stem}"
        if stem in LISTED and len(options[stem]) > 1:
            yield f"it has the column {column!r}, so --{stem} cannot be a list"
        if column in roles and (unit := name_and_unit(column)[1]) and not is_physical:
            yield f"{column!r} is in {unit}, which needs --sigma, --epsilon and --mass"
        for name, nicknames in _NICKNAMES.items():
            if re.fullmatch(rf"({nicknames}|{name}\W)\*?|{name}[_ ].*", stem) and not has[name]:
                yield f"if {column!r} is the {name}, name it so; if not, give --{name}"


def _state(row: Row, roles: dict[str, str], usual: dict[str, Any]) -> State:
    options = dict(usual)
    try:
        for column, name in roles.items():
            if (cell := row[column]) is not None:
                options[name] = _option(name, cell, name_and_unit(column)[1])
        if names := _names_in(options["potential"]):
            values = {name: _option(name, row.get(name), "", is_number=True) for name in names}
            options["potential"] = formulas.filled_in(options["potential"], values)
        if options["density"] is not None and options["pressure"] is not None:
            raise ValueError("it has both a density and a pressure; give one of them")
        for names in ({"temperature"}, {"density", "pressure"}):
            if names & set(roles.values()) and all(options[x] is None for x in names):
                raise ValueError(f"its {' or '.join(sorted(names))} is missing")
    except ValueError as error:
        return State(row, usual, str(error))
    return State(row, options)


def _option(name: str, cell: Any, unit: str, *, is_number: bool = False) -> Any:
    if name in _WORDS and not is_number:
        return f"{cell}{unit}"
    if not isinstance(cell, int | float):
        raise ValueError(f"its {name} must be a number, not {cell or ''!r:.40}")
    return in_our_unit(name, cell, unit) if unit else float(cell)
