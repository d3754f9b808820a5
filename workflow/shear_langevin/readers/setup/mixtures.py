"""A mixture from its mapping: the species, and the potential between each pair of them."""

import itertools
import re
import string
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from md_engine.potentials import LennardJones, Potential, Tabulated
from md_engine.potentials.common import PairPotential, by_pair
from md_engine.potentials.scales import Conditions

_KEYS = (
    "fractions",
    "masses",
    "potential",
    "sigma",
    "epsilon",
    "cutoff",
    "cutoff_in_sigma",
    "shift",
)
_BY_PAIR = ("potential", "sigma", "epsilon", "cutoff", "cutoff_in_sigma")

Tabulating = Callable[[Any, float | None, Any, Conditions], Tabulated]


def mixture(
    given: Mapping[str, Any],
    cutoff: float | None,
    shift: Any,
    conditions: Conditions,
    table_of: Tabulating,
) -> Potential:
    """`cutoff`, in units of each σ, and `shift` are the options, which override the mapping."""
    if unknown := set(given) - set(_KEYS):
        raise ValueError(f"unknown keys {sorted(map(str, unknown))}; use {', '.join(_KEYS)}")
    if {"cutoff", "cutoff_in_sigma"} <= set(given):
        raise ValueError("give either cutoff, which is a distance, or cutoff_in_sigma")
    given = _in_order(given)
    species = {"fractions": given.get("fractions", (1.0,)), "masses": given.get("masses", 1.0)}
    count = len(PairPotential(**species).fractions)

    def matrix(key: str, default: float | None) -> Any:
        value = given.get(key, default)
        return None if value is None else np.array(by_pair(key, value, count))

    sigma, epsilon = matrix("sigma", 1), matrix("epsilon", 1)
    shift, forms = shift or given.get("shift"), given.get("potential", "lj")
    if cutoff is not None:
        given |= {"cutoff": None, "cutoff_in_sigma": cutoff}
    distances = matrix("cutoff", None)
    if isinstance(forms, str) and forms.lower() == "lj":
        reach = sigma * matrix("cutoff_in_sigma", 2.5) if distances is None else distances
        ending = {"cutoff": reach, "shift": shift or "shifted"}
        return LennardJones(sigma=sigma, epsilon=epsilon, **ending, **species)

    if distances is not None and np.ndim(given["cutoff"]) == 0 and np.ptp(sigma):
        raise ValueError(
            "one cutoff for unequal σ could be meant in two ways; give a matrix of distances, or "
            "cutoff_in_sigma"
        )
    reduced = matrix("cutoff_in_sigma", None) if distances is None else distances / sigma
    tables = []
    for (i, j), form in _forms(forms, count).items():
        own = Conditions(conditions.temperature / epsilon[i, j], conditions.spacing / sigma[i, j])
        table = table_of(form, None if reduced is None else float(reduced[i, j]), shift, own)
        tables.append(table.scaled(float(sigma[i, j]), float(epsilon[i, j])))
    error, label = max(x.error for x in tables), "; ".join(dict.fromkeys(x.label for x in tables))
    whole = replace(tables[0], others=tables[1:], error=error, **species)
    # Its name tells it from other mixtures of the same formula.
    return replace(whole, label=f"{label} in the mixture {whole.name.partition('-')[2]}")


def _forms(given: Any, count: int) -> dict[tuple[int, int], Any]:
    """The formula, file or function of each pair, with i ≤ j."""
    pairs = list(itertools.combinations_with_replacement(range(count), 2))
    if not isinstance(given, list | tuple):
        return dict.fromkeys(pairs, given)
    is_square = [isinstance(x, list | tuple) and len(x) for x in given] == [count] * count
    if not is_square or any(given[i][j] != given[j][i] for i, j in pairs):
        raise ValueError(
            f"potential must be a formula or file, or a symmetric {count} × {count} matrix of them"
        )
    return {(i, j): given[i][j] for i, j in pairs}


def _in_order(given: Mapping[str, Any]) -> dict[str, Any]:
    """With lists and matrices for what is given by the names of species."""
    ordered, fractions = dict(given), given.get("fractions", [1])
    names = list(string.ascii_uppercase[: len(fractions) if isinstance(fractions, list) else 1])
    if isinstance(fractions, Mapping):
        names = list(map(str, fractions))
        # Letters and numbers mean what they do in a starting file, however they are listed.
        for usual in (string.ascii_uppercase, map(str, itertools.count(1))):
            if set(first := list(itertools.islice(usual, len(names)))) == set(names):
                names = first
    for key, value in given.items():
        if isinstance(value, Mapping) and key in _BY_PAIR:
            ordered[key] = _pair_matrix(key, value, names)
        elif isinstance(value, Mapping):
            by_name = {str(name): x for name, x in value.items()}
            if set(by_name) != set(names):
                raise ValueError(f"{key} must name each of the species {', '.join(names)}")
            ordered[key] = [by_name[name] for name in names]
    return ordered


def _pair_matrix(key: str, given: Mapping[Any, Any], names: list[str]) -> list[list[Any]]:
    by_name = {re.sub(r"[-\s]", "", str(pair)): value for pair, value in given.items()}
    if len(by_name) < len(given):
        raise ValueError(f"{key} names a pair twice")
    if unknown := set(by_name) - {a + b for a in names for b in names}:
        raise ValueError(f"{key} names {min(unknown)}, which is no pair of {', '.join(names)}")
    matrix = [[by_name.get(a + b, by_name.get(b + a)) for b in names] for a in names]
    for name, row in zip(names, matrix, strict=True):
        if None in row:
            raise ValueError(f"{key} lacks the pair {name}-{names[row.index(None)]}")
    return matrix
