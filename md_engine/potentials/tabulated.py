"""A pair potential of any shape, given by a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..compiled.workspace import Floats, ForceTable
from .common import LONGEST_CUTOFF, PAIR_CONSTANTS, PairPotential, digest
from .force_table import ForceCurve, force_table


@dataclass(frozen=True, kw_only=True, repr=False)
class Tabulated(PairPotential):
    """Any u(r), as cubic pieces; `tabulate` and `interpolate` make one.

    The force is the exact derivative of the interpolated energy, so that energy is conserved.

    Args:
        inner, cutoff: The range of distances. A run in which a pair comes closer is stopped,
            unless u is bounded.
        energies, slopes: u and u′ at evenly spaced distances over that range, shape (points,).
        error: The interpolation's largest error in the force, relative to it unless it is weak.
        others: In a mixture, the tables of the pairs after the first: AB, AC, …, BB, BC, ….
    """

    inner: float
    cutoff: float
    energies: tuple[float, ...]
    slopes: tuple[float, ...]
    error: float = field(default=0.0, compare=False)
    others: Sequence["Tabulated"] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("energies", "slopes"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        if not 0 <= self.inner < self.cutoff <= LONGEST_CUTOFF:
            raise ValueError(f"a table's distances must lie between 0 and {LONGEST_CUTOFF:g}")
        if not 1 < len(self.energies) == len(self.slopes) or not np.isfinite(self.pieces).all():
            raise ValueError("a table needs equally many finite energies and slopes")
        object.__setattr__(self, "others", tuple(self.others))
        if 2 * len(self.pairs) != (count := len(self.fractions)) * (count + 1):
            raise ValueError("a mixture needs one table for each pair of species")

    def __repr__(self) -> str:
        return f"<{self.title}, from {self.inner:.4g} to {self.cutoff:.4g}, to {self.error:.1g}>"

    @property
    def reach(self) -> float:
        return max(pair.cutoff for pair in self.pairs)

    @property
    def pairs(self) -> list["Tabulated"]:
        return [self, *self.others]

    @cached_property
    def _pair_of_kind(self) -> np.ndarray:
        places = np.zeros((len(self.fractions),) * 2, int)
        places[np.triu_indices_from(places)] = range(len(self.pairs))
        return np.maximum(places, places.T).ravel()

    @cached_property
    def limit(self) -> float:
        """The least distance that is allowed: zero if u is bounded, and else `inner`.

        A bounded table starts so near zero that u hardly changes on the rest of the way.
        """
        rest = self.inner * abs(self.slopes[0])
        is_bounded = self.inner <= 0.01 * self.cutoff and rest <= 0.05 * np.ptp(self.energies)
        return 0.0 if is_bounded else self.inner

    def rounds_to(self, other: object) -> bool:
        """Whether they differ only as one formula's powers do from one processor to another."""

        def numbers(table: Tabulated) -> Floats:
            parts = [(x.inner, x.cutoff, *x.energies) for x in table.pairs]
            return np.concatenate([table.fractions, table.masses, *parts])

        if not isinstance(other, Tabulated):
            return False
        ours, theirs = numbers(self), numbers(other)
        rounding = 1e-11 * np.abs(ours) + 1e-14 * np.abs(ours).max()
        return len(ours) == len(theirs) and bool(np.all(np.abs(ours - theirs) <= rounding))

    def scaled(self, sigma: float, epsilon: float) -> "Tabulated":
        """ε u(r/σ), of one species."""
        return replace(
            self,
            inner=sigma * self.inner,
            cutoff=sigma * self.cutoff,
            energies=tuple(epsilon * np.array(self.energies)),
            slopes=tuple(epsilon / sigma * np.array(self.slopes)),
        )

    @cached_property
    def name(self) -> str:
        others = {"others": [pair.name for pair in self.others]} if self.others else {}
        return f"table-{digest(self.definition | others | {'error': 0})}"

    @property
    def definition(self) -> dict[str, Any]:
        own = ("inner", "cutoff", "energies", "slopes", "error")
        content = {name: getattr(self, name) for name in own} | super().definition
        if self.others:
            content |= {"fractions": self.fractions, "others": [x.definition for x in self.others]}
        return content

    @property
    def spacing(self) -> float:
        return (self.cutoff - self.inner) / (len(self.energies) - 1)

    @cached_property
    def pieces(self) -> Floats:
        """(a, b, c, d) of each piece, where u − u(cutoff) = d + at + bt² + ct³ for t in [0, 1]."""
        energies, slopes = np.array(self.energies), np.array(self.slopes) * self.spacing
        rises, first, last = np.diff(energies), slopes[:-1], slopes[1:]
        bends = 3 * rises - 2 * first - last, first + last - 2 * rises
        return np.column_stack([first, *bends, energies[:-1] - energies[-1]])

    def _force(self, distances: Floats) -> Floats:
        """−u′ of the first pair of species. Inside its table's start, it is that at the start."""
        places = np.maximum((distances - self.inner) / self.spacing, 0)
        pieces = np.minimum(places.astype(int), len(self.pieces) - 1)
        (a, b, c, _), t = np.moveaxis(self.pieces[pieces], -1, 0), places - pieces
        return -(a + t * (2 * b + 3 * c * t)) / self.spacing

    @cached_property
    def table(self) -> ForceTable:
        curves = [ForceCurve(pair._force, pair.limit, pair.cutoff) for pair in self.pairs]
        return force_table(curves, self._pair_of_kind)

    @cached_property
    def pair_constants(self) -> np.ndarray:
        pairs = np.zeros(len(self.pairs), PAIR_CONSTANTS)
        pairs["cutoff_squared"] = [pair.cutoff**2 for pair in self.pairs]
        pairs["jump"] = [pair.energies[-1] for pair in self.pairs]
        return pairs[self._pair_of_kind]

    @property
    def last_forces(self) -> Floats:
        return -np.array([pair.slopes[-1] for pair in self.pairs])[self._pair_of_kind]

    @property
    def coefficients(self) -> Floats:
        """The numbers that stand for this potential in a checkpoint's signature."""
        return np.array(
            [[x.inner, 1 / x.spacing, x.cutoff**2, 0, 0, x.energies[-1]] for x in self.pairs]
        )

    def energy(self, distances: Floats, kinds: Any = 0) -> Floats:
        """Infinite where the table does not reach."""
        distances, owners = np.broadcast_arrays(distances, self._pair_of_kind[kinds])
        energies = np.empty(distances.shape)
        for index in np.unique(owners):
            pair, own = self.pairs[index], owners == index
            places = np.linspace(pair.inner, pair.cutoff, len(pair.energies))
            core = np.inf if pair.limit else None
            energies[own] = np.interp(distances[own], places, pair.energies, left=core, right=0)
        return energies
