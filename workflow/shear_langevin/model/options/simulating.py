"""The options of `md` and `startup`. Their flags, settings and identities follow from these."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from .declaration import REQUIRED, Group, option

SEED_HELP = "Seed the random numbers. Give each independent run a seed of its own."
_THERMOSTAT_TIME_HELP = "Set the response time of the Nosé-Hoover or configurational thermostat."


@dataclass(frozen=True, kw_only=True)
class FluidOptions(Group):
    """The fluid and its dynamics. Each goes to the engine's `Parameters` if that has its name."""

    particles: int | None = option(
        None,
        "Set the number of particles.",
        otherwise=125,
        positive=True,
        section="fluid",
        sweep=True,
    )
    density: float | None = option(
        None, "Set the number density.", otherwise=0.8, positive=True, section="fluid", sweep=True
    )
    temperature: float | None = option(
        None,
        "Set the temperature, with k_B = 1.",
        otherwise=1.0,
        positive=True,
        section="fluid",
        sweep=True,
    )
    dimensions: int | None = option(
        None, "Give 3, or 2 for disks in a plane.", otherwise=3, section="fluid", sweep=True
    )
    potential: str | None = option(
        None,
        "Choose the pair potential: lj (Lennard-Jones), wca (its repulsive part), "
        'kob-andersen (a binary glass former), a formula such as "exp(-2*r)/r", or a '
        "file with a table or a mixture.",
        otherwise="wca",
        section="fluid",
        sweep=True,
    )
    cutoff: float | None = option(
        None,
        "Cut the potential off at this distance, which in a mixture is a multiple of "
        "each pair's σ. For lj the default is 2.5. A formula needs one, but flow can choose it.",
        positive=True,
        section="fluid",
    )
    shift: Literal["plain", "shifted", "force-shifted"] | None = option(
        None,
        "Choose what goes to zero at the cut-off: the energy (shifted), the energy "
        "and the force (force-shifted), or neither (plain). By default lj is shifted, "
        "and a formula or table is plain.",
        section="fluid",
    )
    from_: Path | None = option(
        None,
        "Start from the positions in an earlier run, an extended XYZ file, or a "
        "LAMMPS data file or dump. The file fixes the number of particles and the "
        "density.",
    )
    shear_rate: float = option(0.0, "Set the shear rate γ = dv_x/dy, which may have either sign.")
    strain_amplitude: float = option(
        0.0,
        "Shear by oscillation, with the strain A sin ωt of this amplitude A.",
        is_drive=True,
    )
    frequency: float = option(0.0, "Set that oscillation's angular frequency ω.", is_drive=True)
    dt: float = option(0.001, "Set the time step.", positive=True, section="md")
    thermostat: Literal["nose-hoover", "isokinetic", "none", "configurational"] = option(
        "nose-hoover",
        "Choose nose-hoover, isokinetic (constant kinetic energy), configurational (acts on the "
        "positions, and forms no strings at high rates), or none (no thermostat after the "
        "equilibration).",
        section="md",
        sweep=True,
    )
    thermostat_time: float = option(
        0.1,
        _THERMOSTAT_TIME_HELP,
        positive=True,
        section="md",
        sweep=True,
    )


@dataclass(frozen=True, kw_only=True)
class MDOptions(Group):
    """How long `md` runs, and what it records."""

    steps: int = option(
        REQUIRED,
        "Record this many steps, which may be written as 2e6. A larger number extends "
        "a finished run.",
    )
    equilibration_steps: int = option(
        20_000, "Take this many steps before recording starts.", section="md"
    )
    sample_every: int = option(
        10,
        "Record the shear stress P_yx at intervals of this many steps.",
        positive=True,
        section="md",
    )
    thermo_every: int = option(
        397,
        "Record the temperature, pressure and other observables at intervals of this many steps.",
        positive=True,
        section="md",
    )
    tensor: bool = option(False, "Record the whole pressure tensor with each sample of P_yx.")
    trajectory_every: int = option(
        0, "Store a frame of all particles at intervals of this many steps. With 0, none is stored."
    )
    seed: int = option(1, SEED_HELP)


@dataclass(frozen=True, kw_only=True)
class StartupOptions(Group):
    """How `startup` draws its states at rest, and how far it follows each."""

    starts: int = option(
        REQUIRED,
        "Draw this many starting states from the fluid at rest. A larger number "
        "extends a finished run.",
    )
    steps: int = option(
        REQUIRED,
        "Shear each starting state for this many steps, and likewise its three mirror "
        "images (reversed in time, reflected in x, and both).",
    )
    spacing: int | None = option(
        None,
        "Draw the starting states this many steps apart. The default is a quarter of "
        "--steps, or about two collision times if that is longer.",
    )
    chains: int = option(
        32,
        "Draw the starting states from this many independent runs at rest, called "
        "chains. At most this many cores are used.",
    )
    equilibration_steps: int = option(
        MDOptions.equilibration_steps, "Equilibrate each chain for this many steps."
    )
    seed: int = option(MDOptions.seed, SEED_HELP)


@dataclass(frozen=True, kw_only=True)
class FlowChoices(Group):
    """What `flow` chooses for each rate from a pilot run, unless it is given."""

    dt: float | None = option(None, "Use this time step at every rate.")
    thermostat_time: float | None = option(None, _THERMOSTAT_TIME_HELP)
    sample_every: int | None = option(None, "Record the stress at intervals of this many steps.")
    equilibration_steps: int | None = option(None, "Take this many steps before recording starts.")
    steps: int | None = option(
        None, "Record this many steps in each independent run, whatever error that gives."
    )
    tensor: bool | None = option(
        None, "Record the whole pressure tensor, or only the shear stress."
    )


@dataclass(frozen=True, kw_only=True)
class SavingOptions(Group):
    """How a run treats its files. These change no result."""

    checkpoint_seconds: float = option(
        10.0,
        "Save a checkpoint, from which a stopped run resumes, at intervals of this many seconds.",
        minimum=0,
    )
    force: bool = option(False, "Replace an existing result that was made with other parameters.")
