"""The fluid that a run is of, and the configuration that it starts from."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.checks.findings import warn
from md_engine import Parameters, State
from md_engine.potentials import LennardJones
from md_engine.start import state_at

from ..model.options.simulating import FluidOptions
from ..readers.setup.configurations import read_configuration
from ..readers.setup.snapshot import HOW_TO_CONVERT, Configuration
from ..storage.files import PathLike, require_distinct
from ..storage.remarks import gathering
from .adoption import adopt, require_own_potential
from .potential import chosen_potential

_OVERLAP = 100.0  # a pair energy, in units of the larger of T and the potential's own scale
_FAR_APART = 2.0  # diameters; the closest pair of even a thin gas is nearer than this
_DENSITY_TOLERANCE = 1e-4  # a file's density, typed again with five digits, still agrees


def set_up(
    options: FluidOptions, seed: int, output: PathLike | None
) -> tuple[Parameters, State | None]:
    """The engine's parameters, and the state to start from if a file gives one."""
    names = {field.name for field in fields(Parameters)} - {"potential"}
    stated = {name: x for name, x in options.values().items() if name in names and x is not None}
    given: Any = options.from_  # a path, or a run in Python
    if given is None:
        return _parameters(options, stated, output), None
    source = given.source if hasattr(type(given), "source") else Path(given)
    if isinstance(source, Path) and output:
        require_distinct(start=source, output=Path(output))
    with _remarking_on(source):
        start = read_configuration(source, options.dimensions)
    parameters = _parameters(options, _fluid_of(start, stated), output)
    if options.potential is None:
        require_own_potential(start, parameters.potential)
    rng = np.random.default_rng(seed)
    with _remarking_on(source):
        potential, species = adopt(start, parameters.potential, rng)
        parameters = replace(parameters, potential=potential)
        _check_distances(parameters, start, species, is_density_given="density" in stated)
    logging.getLogger(__name__).info(
        f"starting from the last positions in {source}, taken to be in the potential's unit of "
        f"length: {parameters.particles:,} particles at density {parameters.density:.6g}"
    )
    # With fresh momenta, so that runs from one file with different seeds soon part.
    state = state_at(parameters, start.positions, rng, species)
    return parameters, replace(state, offset=start.offset)


@contextmanager
def _remarking_on(source: object) -> Iterator[None]:
    with gathering() as remarks:
        yield
    warn(finding.after(f"{source}:") for finding in remarks)


def _parameters(
    options: FluidOptions, stated: dict[str, Any], output: PathLike | None
) -> Parameters:
    given = stated.get("potential", "wca") if options.potential is None else options.potential
    state = {name: value for name, value in stated.items() if name != "potential"}
    return Parameters(**state, potential=chosen_potential(given, options, state, output))


def _fluid_of(start: Configuration, stated: dict[str, Any]) -> dict[str, Any]:
    """The file fixes the size and density. One of our runs also lends what was not `stated`."""
    count = len(start.positions)
    density = start.fluid.density if start.fluid else count / start.length**start.dimensions
    fixed = {"particles": count, "density": density, "dimensions": start.dimensions}
    for name, value in fixed.items():
        tolerance = _DENSITY_TOLERANCE if name == "density" else 0
        if not math.isclose(stated.get(name, value), value, rel_tol=tolerance):
            raise ValueError(
                f"--{name} is given as {stated[name]:g}, but the starting configuration has "
                f"{value:.6g}; leave the option out"
            )
    if not start.fluid:
        return stated | fixed
    lent = {"temperature": start.fluid.temperature, "potential": start.fluid.pair_potential}
    return lent | stated | fixed


def _check_distances(
    parameters: Parameters, start: Configuration, species: np.ndarray, *, is_density_given: bool
) -> None:
    potential = parameters.potential
    distances, partners = _nearest_neighbours(start)
    kinds = species * len(potential.fractions) + species[partners]
    energies = np.nan_to_num(potential.energy(distances, kinds), nan=np.inf)
    if energies[worst := int(energies.argmax())] > _OVERLAP * _energy_scale(parameters):
        first, second = sorted((worst + 1, partners[worst] + 1))
        raise ValueError(
            f"particles {first} and {second} of the starting configuration overlap: they are only "
            f"{distances[worst]:.3g} apart. Minimise its energy, and check that its unit of length "
            "is the potential's"
        )
    diameter = potential.closest_approach(parameters.temperature) or potential.reach
    is_vouched_for = start.fluid or start.is_reduced or is_density_given
    if not is_vouched_for and distances.min() > _FAR_APART * diameter:
        raise ValueError(
            "the starting configuration states no units, and no two of its particles are closer "
            f"than {distances.min() / diameter:.2g} diameters. If you mean so thin a gas, add "
            f"--density {parameters.density:.6g}. If it is in physical units, {HOW_TO_CONVERT}"
        )


def _energy_scale(parameters: Parameters) -> float:
    """T, or ε if that is larger. For a table, ε is the largest |u| from just inside the core on."""
    potential = parameters.potential
    if isinstance(potential, LennardJones):
        return max(parameters.temperature, float(np.max(potential.epsilon)))
    distances = np.linspace(0.9 * parameters.length_scale, potential.reach, 200)
    energies = np.abs(
        [potential.energy(distances, k) for k in range(len(potential.fractions) ** 2)]
    )
    return float(np.max(energies, where=np.isfinite(energies), initial=parameters.temperature))


def _nearest_neighbours(start: Configuration) -> tuple[np.ndarray, np.ndarray]:
    """Find each particle's nearest neighbour, and return the distances and the numbers."""
    from scipy.spatial import KDTree

    length, count = start.length, len(start.positions)
    upwards = np.array([start.offset, length, 0])
    inside = start.positions - np.outer(np.floor(start.positions[:, 1] / length), upwards)
    # Three layers in a box of four: those above and below slide like the box's images.
    box = np.array([length, 4 * length, length])
    layers = np.concatenate([inside, inside + upwards, inside - upwards]) % box % box
    distances, partners = KDTree(layers, boxsize=box).query(layers[:count], k=2)
    is_itself = partners[:, 1] == np.arange(count)  # where two lie on the same spot
    return distances[:, 1], np.where(is_itself, partners[:, 0], partners[:, 1]) % count
