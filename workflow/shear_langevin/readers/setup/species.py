"""A mixture of real substances, from the σ, ε and mass of each species and from a composition."""

import itertools
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from md_engine.potentials.common import MOST_SPECIES

from ...model.amounts import Amount

_LARGEST_BATCH = 100  # particles; so a mole fraction is rounded to a percent at worst


@dataclass(frozen=True)
class Species:
    """The `names`, and their `masses` in u. `sigma` in nm and `epsilon` in K are by pair."""

    names: list[str]
    sigma: np.ndarray
    epsilon: np.ndarray
    masses: np.ndarray

    def scales(self, counts: np.ndarray) -> tuple[float, float, float]:
        """Return σ, ε and the mass of the first species that is present, which set the units."""
        first = np.flatnonzero(counts)[0]
        own = self.sigma[first, first], self.epsilon[first, first], self.masses[first]
        return float(own[0]), float(own[1]), float(own[2])

    def potential(self, counts: np.ndarray, form: str) -> str:
        """Write the mixture of so many particles in its reduced units. A pure fluid is `form`."""
        if len(used := np.flatnonzero(counts)) == 1:
            return form
        pairs, (sigma, epsilon, mass) = np.ix_(used, used), self.scales(counts)
        numbers = {
            "fractions": counts[used] / counts.sum(),
            "masses": self.masses[used] / mass,
            "sigma": self.sigma[pairs] / sigma,
            "epsilon": self.epsilon[pairs] / epsilon,
        }
        return json.dumps({name: np.round(x, 12).tolist() for name, x in numbers.items()})


def is_of_several(given: Any) -> bool:
    if isinstance(given, str):
        return bool(re.search(r"[,=]", given))
    return isinstance(given, Mapping) or np.ndim(given) > 0


def _entries(option: str, given: Any) -> dict[str, float]:
    """Read "0.34,0.36" or "Ar=0.34,Kr=0.36". A unit after the last number holds for all."""
    if isinstance(given, Mapping):
        pairs = [(str(name), x) for name, x in given.items()]
    else:
        words = given.split(",") if isinstance(given, str) else np.ravel(given).tolist()
        pairs = [(name.strip(), x) for name, _, x in (str(x).rpartition("=") for x in words)]
        if len(words) == 2 and re.fullmatch(r"\s*0,\d+\D*", ",".join(map(str, words))):
            raise ValueError(
                f"--{option} {given} would be two species; write decimals with a point"
            )
    names = [name or str(k) for k, (name, _) in enumerate(pairs, start=1)]
    if len(set(names)) < len(names):
        raise ValueError(f"--{option} names a species twice")
    amounts = [Amount.parse(option, x) for _, x in pairs]
    for x in (x for x in amounts if not x.unit and amounts[-1].unit):
        _require_one_reading(x, Amount(option, x.value, amounts[-1].unit))
    values = [Amount(option, x.value, x.unit or amounts[-1].unit).physical() for x in amounts]
    if min(values) <= 0:
        raise ValueError("sigma, epsilon and mass must be positive")
    return dict(zip(names, values, strict=True))


def _require_one_reading(bare: Amount, with_unit: Amount) -> None:
    try:
        is_unclear = not math.isclose(bare.physical(), with_unit.physical())
    except ValueError:  # it can hardly be meant without the unit
        return
    if is_unclear:
        raise ValueError(
            f"in --{bare.name}, {bare.value:g} may or may not be in {with_unit.unit}; give each "
            "number its unit"
        )


def read_species(sigma: Any, epsilon: Any, mass: Any) -> Species:
    """A pair that is not given, as in Ar-Kr=0.35, follows Lorentz and Berthelot's rule."""
    given = {"sigma": sigma, "epsilon": epsilon, "mass": mass}
    if missing := [name for name, x in given.items() if x is None]:
        raise ValueError(f"a mixture of substances needs --{missing[0]} for each species too")
    entries = {name: _entries(name, x) for name, x in given.items()}
    own = {k: [x for x in found if not _pair_in(x, found)] for k, found in entries.items()}
    names = next((x for x in own.values() if not x[0].isdigit()), own["sigma"])
    if not 1 < len(names) <= MOST_SPECIES:
        raise ValueError(f"a mixture has 2 to {MOST_SPECIES} species")
    values = {}
    for option, found in entries.items():
        is_plain = all(map(str.isdigit, own[option]))
        if len(own[option]) != len(names) or not (is_plain or set(own[option]) == set(names)):
            raise ValueError(f"--{option} must give one value for each of {', '.join(names)}")
        values[option] = np.array([found[x] for x in (own[option] if is_plain else names)])
    if len(entries["mass"]) > len(names):
        raise ValueError("a pair of species has no mass")
    matrices = {
        "sigma": np.add.outer(values["sigma"], values["sigma"]) / 2,
        "epsilon": np.sqrt(np.outer(values["epsilon"], values["epsilon"])),
    }
    for option, matrix in matrices.items():
        np.fill_diagonal(matrix, values[option])
        order = own[option] if own[option][0].isdigit() else names
        for name, value in entries[option].items():
            if pair := _pair_in(name, entries[option]):
                i, j = map(order.index, pair)
                matrix[i, j] = matrix[j, i] = value
    return Species(names, matrices["sigma"], matrices["epsilon"], values["mass"])


def _pair_in(name: str, names: Mapping[str, float]) -> tuple[str, str] | None:
    return next((x for x in itertools.permutations(names, 2) if "-".join(x) == name), None)


def compositions_in(given: Any) -> list[str]:
    """Split the option into one text for each state."""
    if given is None or isinstance(given, str):
        return [x.strip() for x in given.split(",")] if given else []
    return [":".join(map(str, np.ravel(x))) for x in (given if np.iterable(given) else [given])]


def counts_of(composition: Any, names: list[str], particles: int | None) -> np.ndarray:
    """Round a composition to whole particles: so many, or else as few as will do.

    It is a ratio such as 1:2:1, or for two species the mole fraction of the first.
    """
    text = str(composition).strip()
    try:
        shares = [float(x.removesuffix("%")) / (100 if "%" in x else 1) for x in text.split(":")]
    except ValueError:
        shares = []
    shares += [1 - shares[0]] if len(shares) == 1 and len(names) == 2 else []
    if (
        len(shares) != len(names)
        or not 0 <= min(shares) <= sum(shares) < math.inf
        or not any(shares)
    ):
        single = f"the mole fraction of {names[0]}, from 0 to 1, or " * (len(names) == 2)
        raise ValueError(
            f"the composition must be {single}a ratio {':'.join(names)} such as "
            f"{':'.join('1' * len(names))}, not {text!r:.40}"
        )
    wanted = np.divide(shares, sum(shares))

    def rounded(total: int) -> np.ndarray:
        counts = np.floor(wanted * total + 1e-9).astype(int)
        counts[np.argsort(counts - wanted * total, kind="stable")[: total - counts.sum()]] += 1
        return counts

    totals = [particles] if particles else range(1, _LARGEST_BATCH + 1)
    counts = min(map(rounded, totals), key=lambda x: round(abs(x / x.sum() - wanted).max(), 9))
    if lost := [x for x, n, share in zip(names, counts, wanted, strict=True) if share and not n]:
        raise ValueError(
            f"the composition {text} leaves no particle of {lost[0]}; give --particles "
            f"{math.ceil(1 / wanted[wanted > 0].min())} or more"
        )
    return counts // math.gcd(*counts)
