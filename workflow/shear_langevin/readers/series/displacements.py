"""How fast the particles of a run at rest have moved, by its last state or by a log's column."""

import math
from collections.abc import Sequence
from dataclasses import replace

import h5py
import numpy as np

from analysis.checks.findings import doubt
from analysis.green_kubo.mobility import Mobility, spread
from md_engine import Box, State
from md_engine.potentials import Potential, usual_species

from ...model import units
from ...model.spec import RunSpec
from ...storage.md_file import last_state
from .table import Reading

_CAGE = 0.25  # of the spacing squared; the atoms of a crystal stay well within it
_BALLISTIC = 2  # a drift of the whole fluid makes the second half's growth three times the first's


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


def add_diffusion(reading: Reading, squares: np.ndarray, interval: float, name: str) -> None:
    """Use a log's column of the mean square displacement. Of several, the slowest counts."""
    facts, half = reading.facts, len(squares) // 2
    if half < 2 or not {"volume", "particles"} <= facts.keys() or not np.isfinite(squares).all():
        return
    spacing = (facts["volume"].value / facts["particles"].value) ** (1 / reading.dimensions)
    early, late = squares[half] - squares[0], squares[-1] - squares[-half - 1]
    if max(early + late, 2 * late) < _CAGE * spacing**2:
        text = (
            f"shows that the atoms stay in their places, with a mean square displacement "
            f'("{name}") of {squares[-1]:.2g}: it is a solid, or the run is far too short'
        )
        reading.findings.append(doubt("solid", text))
    elif 0 < late < _BALLISTIC * early:
        own = min(early, late) / (2 * reading.dimensions * half * interval)
        reading.diffusion = min(own, reading.diffusion or own)


def logged_mobility(
    replicas: Sequence[Reading], temperature: float, volume: float, time_unit: str | None
) -> Mobility | None:
    """Describe an atomic fluid by its logs, in their units of length and time, with k_B T as 1."""
    facts, dimensions = replicas[0].facts, replicas[0].dimensions
    if not (known := [x.diffusion for x in replicas if x.diffusion]) or facts["particles"].detail:
        return None
    masses, count = facts["masses"].value if "masses" in facts else (), facts["particles"].value
    # The mean over several kinds of atom overstates that of the slowest.
    diffusion, length = float(np.mean(known)) / min(2, len(masses) or 1), volume ** (1 / dimensions)
    system = facts["units"].value if "units" in facts else ""
    if masses and system == units.REDUCED:
        mass = max(masses) / temperature
    elif masses and system in ("real", "metal") and time_unit:
        speed = units.in_si("Å", "length") / units.in_si(time_unit, "time")
        mass = max(masses) * units.in_si("u", "mass") * speed**2 / (units.BOLTZMANN * temperature)
    else:  # the caging time hardly depends on it, so it is taken to be that of a dense liquid
        mass = (length / count ** (1 / dimensions) / (8 * math.pi**2 * diffusion)) ** 2
    return Mobility(
        diffusion=np.array([diffusion]),
        masses=np.array([mass]),
        counts=np.array([float(count)]),
        temperature=1.0,
        length=length,
        dimensions=dimensions,
    )
