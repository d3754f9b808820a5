"""How fast the particles of our own runs at rest have moved, from the states in which they end."""

from collections.abc import Sequence
from dataclasses import replace

import h5py
import numpy as np

from analysis.green_kubo.mobility import Mobility, spread
from md_engine import Box, State
from md_engine.potentials import Potential, usual_species

from ...model.spec import RunSpec
from ...storage.md_file import last_state


def mobility_of(
    state: State, time: float, box: Box, potential: Potential, temperature: float
) -> Mobility | None:
    """The state's images must have been counted over this `time`, from positions in the box."""
    if state.images is None:
        return None
    length = box.length
    edges = np.array([[length, 0, 0], [state.offset, length, 0], [0, 0, length]])
    cells = np.floor((state.positions + state.images @ edges) / length)[:, : box.dimensions]
    species = usual_species(potential, len(cells)) if state.species is None else state.species
    kinds, counts = np.unique(species, return_counts=True)
    return Mobility(
        diffusion=np.array([spread(cells[species == x]) for x in kinds]) * length**2 / (2 * time),
        masses=np.array(potential.masses, dtype=float)[kinds],
        counts=counts.astype(float),
        temperature=temperature,
        length=length,
        dimensions=box.dimensions,
    )


def stored_mobility(file: h5py.File, run: RunSpec) -> Mobility | None:
    # Without an equilibration, a given start may have lain far outside the box.
    may_lie_outside = run.numerics.start and not run.numerics.equilibration_steps
    if not run.drive.is_at_rest or may_lie_outside or not (state := last_state(file)):
        return None
    fluid = run.fluid
    return mobility_of(state, run.duration, fluid.box, fluid.pair_potential, fluid.temperature)


def pooled_mobility(replicas: Sequence[Mobility | None]) -> Mobility | None:
    if not (known := [x for x in replicas if x]):
        return None
    alike = [x.diffusion for x in known if len(x.diffusion) == len(known[0].diffusion)]
    return replace(known[0], diffusion=np.mean(alike, axis=0))
