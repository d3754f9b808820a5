"""How a starting file's species, masses and pair coefficients meet the potential of the run."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from md_engine.potentials import MOST_SPECIES, LennardJones, Potential, usual_species

from ..readers.setup.snapshot import Configuration
from ..readers.text.rows import Dialect
from ..storage.remarks import note


def adopt(
    start: Configuration, potential: Potential, rng: np.random.Generator
) -> tuple[Potential, np.ndarray]:
    """The potential with the file's masses, and each particle's species."""
    known, species = len(potential.fractions), start.species
    if start.pair_coefficients:
        note("unused_in_start", _compare_coefficients(start, potential))
    if known == 1 and start.masses is not None and np.ptp(start.masses):
        potential, species = _split_by_mass(potential, species, start.masses)
    elif species.max() >= known:
        raise ValueError(
            f"the starting configuration has species 1 to {species.max() + 1}, but the potential "
            f"{potential.title} knows {known}; give --potential a mixture of that many"
        )
    else:
        if known > 1 and not species.any() and (start.masses is None or not np.ptp(start.masses)):
            note("adapted_start", "it has one species; the others are mixed in at random")
            species = rng.permutation(usual_species(potential, len(species)))
        if start.masses is not None:
            potential = _with_masses(potential, species, start.masses)
    return potential, species


def _listed(values: np.ndarray | tuple[float, ...]) -> str:
    return ", ".join(f"{value:.9g}" for value in values)


def _split_by_mass(
    potential: Potential, types: np.ndarray, masses: np.ndarray
) -> tuple[Potential, np.ndarray]:
    """A mixture whose species differ only in mass, from a potential of one species."""
    kinds, species, counts = np.unique(
        np.column_stack([types, masses]), axis=0, return_inverse=True, return_counts=True
    )
    if len(kinds) > MOST_SPECIES:
        raise ValueError(
            f"the starting configuration has {len(kinds):,} kinds of particle by type and mass, "
            f"and the limit is {MOST_SPECIES}"
        )
    text = (
        f"its masses {_listed(kinds[:, 1])} are used, and all pairs interact by {potential.title}"
    )
    if not potential.has_unit_masses:
        text += f", whose own mass {_listed(potential.masses)} is not used"
    note("adapted_start", text)
    alike: dict[str, Any]
    if isinstance(potential, LennardJones):
        alike = {name: getattr(potential, name)[0][0] for name in ("sigma", "epsilon", "cutoff")}
    else:
        alike = {"others": [potential.with_masses(1)] * (math.comb(len(kinds) + 1, 2) - 1)}
    mixture = replace(
        potential,
        **alike,
        fractions=(counts / len(types)).tolist(),
        masses=kinds[:, 1],
        label=potential.with_masses(1).title,
    )
    return mixture, species.ravel()


def _with_masses(potential: Potential, species: np.ndarray, masses: np.ndarray) -> Potential:
    """Masses that were given with the potential outweigh those of the file."""
    stated = np.array(potential.masses)
    stated[species] = masses
    if np.array_equal(masses, np.array(potential.masses)[species]):
        return potential
    if not potential.has_unit_masses:
        note(
            "unused_in_start",
            f"its masses, {_listed(stated)}, differ from the potential's own, "
            f"{_listed(potential.masses)}, which the run uses",
        )
        return potential
    if (odd := np.flatnonzero(stated[species] != masses)).size:
        kind = species[odd[0]]
        raise ValueError(
            f"species {kind + 1} of the starting configuration has both the masses "
            f"{_listed((masses[odd[0]], stated[kind]))}; give each mass a type of its own"
        )
    note("adapted_start", f"its masses are used: {_listed(stated)}")
    return potential.with_masses(stated)


def require_own_potential(start: Configuration, default: Potential) -> None:
    """The default potential must not stand in for interactions that the file states."""
    rows = start.pair_coefficients.values()
    has_cutoffs = all(len(words) > 2 for words in rows)
    if start.has_charges:
        stated = "charges, which the engine does not use"
    elif rows and not (
        has_cutoffs and _is_comparable(start, default) and not _first_difference(start, default)
    ):
        stated = "pair coefficients, which do not set the potential"
    else:
        return
    raise ValueError(
        f"the starting configuration has {stated}. Name the interactions with --potential, such "
        f"as lj, or {default.title} if you mean that default"
    )


def _is_comparable(start: Configuration, potential: Potential) -> bool:
    style = start.pair_style.removesuffix("/omp").removesuffix("/opt")
    return style == "lj/cut" and isinstance(potential, LennardJones)


def _first_difference(start: Configuration, potential: Any) -> str:
    """Between the coefficients of lj/cut and a Lennard-Jones potential; empty if there is none."""
    own = {"ε": potential.epsilon, "σ": potential.sigma, "cut-off": potential.cutoff}
    for (i, j), words in start.pair_coefficients.items():
        # Under a potential of one species, all types interact alike.
        row, column = (i, j) if len(potential.fractions) > 1 else (0, 0)
        if max(row, column) >= len(potential.fractions):
            continue  # a type that no atom has
        differences = [
            f"{name} = {word[:20]}, not {matrix[row][column]:g}"
            for (name, matrix), word in zip(own.items(), words, strict=False)
            if not math.isclose(Dialect().number(word) or 0, matrix[row][column], rel_tol=1e-5)
        ]
        if differences:
            return f"types {i + 1} and {j + 1} have {', and '.join(differences)}"
    return ""


def _compare_coefficients(start: Configuration, potential: Potential) -> str:
    """A data file holds neither the global cut-off nor the mixing rule, so it sets no potential."""
    title = potential.title
    subject = f"its pair coefficients ({start.pair_style or 'of no stated style'}) are not used"
    if not _is_comparable(start, potential):
        return f"{subject}, and may differ from {title}, which the run takes from --potential"
    if difference := _first_difference(start, potential):
        return (
            f"{subject}, and differ from {title}, the potential in use: {difference}. To use them, "
            "give --potential a mapping of sigma, epsilon and cutoff"
        )
    return (
        f"its pair coefficients agree with {title} as far as they go; the cut-off, "
        f"{potential.reach:.6g}, and all else come from --potential"
    )
