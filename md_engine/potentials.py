"""Pair potentials: Lennard-Jones between any number of species, and tabulated ones."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .workspace import Floats

Shift = Literal["plain", "shifted", "force-shifted"]
Matrix = tuple[tuple[float, ...], ...]

MOST_SPECIES = 16
LONGEST_CUTOFF = 100.0


def _matrix(name: str, given: ArrayLike, species: int) -> Matrix:
    try:
        values = np.array(given, dtype=float)
    except (ValueError, TypeError):
        values = np.empty(0)
    if values.shape not in ((), (species, species)) or not np.array_equal(values, values.T):
        raise ValueError(
            f"{name} must be a number, or a symmetric {species} × {species} matrix with a row for "
            "each entry of fractions"
        )
    if not np.all((values > 0) & (values < math.inf)):
        raise ValueError(f"{name} must be positive and finite, not {values.tolist()}")
    return tuple(map(tuple, np.broadcast_to(values, (species, species)).tolist()))


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:10]


def check_shift(shift: str) -> None:
    if shift not in get_args(Shift):
        raise ValueError(f"shift must be one of {', '.join(get_args(Shift))}, not {shift!r}")


@dataclass(frozen=True, kw_only=True)
class LennardJones:
    """u(r) = 4ε [(σ/r)¹² − (σ/r)⁶] up to a cut-off, between particles of equal mass.

    Args:
        sigma, epsilon, cutoff: A number, or a symmetric matrix by pair of species. The cut-off is
            a distance, not a multiple of σ.
        shift: "plain" leaves u as it is; "shifted" makes it vanish at the cut-off, which changes
            no force; "force-shifted" makes the force vanish there too.
        fractions: Each species' share of the particles. All but the first are rounded down.
    """

    sigma: Any = 1.0
    epsilon: Any = 1.0
    cutoff: Any = 2.5
    shift: Shift = "shifted"
    fractions: Sequence[float] = (1.0,)

    def __post_init__(self) -> None:
        shares = np.array(self.fractions, dtype=float)
        if not (shares.ndim == 1 and 0 < len(shares) <= MOST_SPECIES and np.all(shares >= 0)):
            raise ValueError(f"fractions must list the shares of 1 to {MOST_SPECIES} species")
        if not math.isclose(shares.sum(), 1, rel_tol=1e-3):
            raise ValueError(f"fractions must add up to 1, not to {shares.sum():g}")
        object.__setattr__(self, "fractions", tuple(shares.tolist()))
        for name in ("sigma", "epsilon", "cutoff"):
            object.__setattr__(self, name, _matrix(name, getattr(self, name), len(shares)))
        check_shift(self.shift)
        if not np.all(np.greater(self.cutoff, self.sigma)) or self.reach > LONGEST_CUTOFF:
            raise ValueError(f"each cut-off must lie between its σ and {LONGEST_CUTOFF:g}")

    @property
    def reach(self) -> float:
        """The longest cut-off."""
        return float(np.max(self.cutoff))

    @cached_property
    def name(self) -> str:
        """Short, and different for any other potential."""
        if known := {WCA: "wca", KOB_ANDERSEN: "kob-andersen"}.get(self):
            return known
        if (self.sigma, self.epsilon) != (((1.0,),), ((1.0,),)):
            return f"lj-{_digest(self.definition)}"
        return f"lj-{self.reach:.12g}-{self.shift}"

    @property
    def definition(self) -> dict[str, Any]:
        return asdict(self)

    @cached_property
    def coefficients(self) -> Floats:
        """A row for each ordered pair of species: c₁₂, c₆, r_c², F_c, u₀ and u_c.

        u = c₁₂/r¹² − c₆/r⁶ + F_c r − u₀ + u_c, where u_c is what is left at the cut-off.
        """
        sigma, epsilon, cutoff = map(np.ravel, (self.sigma, self.epsilon, self.cutoff))
        c12, c6 = 4 * epsilon * sigma**12, 4 * epsilon * sigma**6
        energy = c12 / cutoff**12 - c6 / cutoff**6
        force = (12 * c12 / cutoff**13 - 6 * c6 / cutoff**7) * (self.shift == "force-shifted")
        left = energy * (self.shift == "plain")
        return np.column_stack([c12, c6, cutoff**2, force, energy + force * cutoff, left])

    def energy(self, distances: Floats, kinds: Any = 0) -> Floats:
        """u at each distance. `kinds` number the pairs of species as `coefficients` does."""
        c12, c6, limit, force, zero, left = self.coefficients[kinds].T
        with np.errstate(all="ignore"):
            inside = (c12 / distances**6 - c6) / distances**6 + force * distances - zero + left
        return np.where(distances**2 < limit, inside, 0.0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Tabulated:
    """Any u(r) of one species, as cubic pieces; `tabulate` and `interpolate` make one.

    The force is the exact derivative of the interpolated energy, so that energy is conserved.

    Args:
        inner, cutoff: The range of distances. A run in which a pair comes closer is stopped.
        energies, slopes: u and u′ at evenly spaced distances over that range, shape (points,).
        error: The interpolation's largest error in the force, relative to it or to 1 if it is less.
    """

    inner: float
    cutoff: float
    energies: tuple[float, ...]
    slopes: tuple[float, ...]
    error: float = 0.0
    fractions = (1.0,)

    def __post_init__(self) -> None:
        for name in ("energies", "slopes"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        if not 0 <= self.inner < self.cutoff <= LONGEST_CUTOFF:
            raise ValueError(f"a table's distances must lie between 0 and {LONGEST_CUTOFF:g}")
        if not 1 < len(self.energies) == len(self.slopes) or not np.isfinite(self.pieces).all():
            raise ValueError("a table needs equally many finite energies and slopes")

    def __repr__(self) -> str:
        return f"<{self.name}, from {self.inner:.4g} to {self.cutoff:.4g}, to {self.error:.1g}>"

    @property
    def reach(self) -> float:
        return self.cutoff

    @cached_property
    def name(self) -> str:
        return f"table-{_digest(self.definition | {'error': 0})}"

    @property
    def definition(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def spacing(self) -> float:
        return (self.cutoff - self.inner) / (len(self.energies) - 1)

    @cached_property
    def pieces(self) -> Floats:
        """Rows (a, b, c, d) for u − u(cutoff) = d + at + bt² + ct³, with t from 0 to 1 in each."""
        energies, slopes = np.array(self.energies), np.array(self.slopes) * self.spacing
        rises, first, last = np.diff(energies), slopes[:-1], slopes[1:]
        bends = 3 * rises - 2 * first - last, first + last - 2 * rises
        return np.column_stack([first, *bends, energies[:-1] - energies[-1]])

    @cached_property
    def coefficients(self) -> Floats:
        """Like a Lennard-Jones row, with the inner radius and 1/spacing in place of c₁₂ and c₆."""
        return np.array([[self.inner, 1 / self.spacing, self.cutoff**2, 0, 0, self.energies[-1]]])

    def energy(self, distances: Floats, kinds: Any = 0) -> Floats:
        """Infinite where the table does not reach."""
        places = np.linspace(self.inner, self.cutoff, len(self.energies))
        return np.interp(distances, places, self.energies, left=np.inf, right=0)


Potential = LennardJones | Tabulated

WCA = LennardJones(cutoff=2 ** (1 / 6))
KOB_ANDERSEN = LennardJones(
    sigma=[[1.0, 0.8], [0.8, 0.88]],
    epsilon=[[1.0, 1.5], [1.5, 0.5]],
    cutoff=[[2.5, 2.0], [2.0, 2.2]],
    fractions=(0.8, 0.2),
)


def from_definition(definition: dict[str, Any]) -> Potential:
    """The inverse of a potential's `definition`."""
    return Tabulated(**definition) if "energies" in definition else LennardJones(**definition)


def usual_species(potential: Potential, particles: int) -> np.ndarray:
    """Each particle's species, counted from 0, at the potential's own fractions."""
    others = [math.floor(share * particles + 1e-9) for share in potential.fractions[1:]]
    counts = [particles - sum(others), *others]
    return np.repeat(np.arange(len(counts), dtype=np.uint8), counts)
