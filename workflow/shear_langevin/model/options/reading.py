"""The options of the commands that read a series, which are also the `external` settings."""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal

from .declaration import Group, option

UnitSystem = Literal["lj", "real", "metal", "gromacs", "si", "cgs", "micro", "nano", "electron"]


@dataclass(frozen=True, kw_only=True)
class ReadingOptions(Group):
    """Which part of a file is the series."""

    # What the command can use, which decides among the records of a LAMMPS run.
    takes_all_shear: ClassVar = False
    takes_correlations: ClassVar = False
    wants_only_mean_of_shear: ClassVar = False

    column: tuple[str, ...] = option(
        (),
        "Read the stress from the column of this name or number, counted from 1. "
        "Repeat the flag for components recorded at the same time in one run, such as "
        "Pxy and Pxz. Independent runs go in separate files.",
    )
    block: tuple[int | str, ...] = option(
        (),
        "Read and join these blocks, where a block is one run of a LAMMPS log or one "
        "stage of a file whose clock starts again. Give a number from 1, a range such "
        "as 3-39, or all. By default a log's equilibration is left out.",
    )
    dt: float | None = option(
        None,
        "Give the time between rows, if the file does not state it. This is not the "
        "time step of the simulation.",
        positive=True,
    )
    skip: int = option(0, "Leave out this many rows at the start of each file.")
    stop: int | None = option(
        None, "Stop at this row, counted from the start of each file.", positive=True
    )
    tensor: bool = option(
        False,
        "Use every shear component of the pressure tensor that the file holds, which "
        "lowers the errors. This is only for a fluid at rest.",
    )

    def __post_init__(self) -> None:
        if self.dt is not None and not 0 < self.dt < math.inf:
            raise ValueError(f"--dt must be positive and finite, not {self.dt}")
        if self.skip < 0 or (self.stop is not None and self.stop <= self.skip):
            raise ValueError("--skip must not be negative, and --stop must lie beyond it")
        if self.tensor and self.column:
            raise ValueError("--tensor finds the columns itself; give it or --column, not both")


class ForStatistics(ReadingOptions):
    takes_all_shear: ClassVar = True


class ForModel(ForStatistics):
    takes_correlations: ClassVar = True


class ForViscosity(ForModel):
    wants_only_mean_of_shear: ClassVar = True


@dataclass(frozen=True, kw_only=True)
class UserFacts(Group):
    """What the user states of a series, where its file does not."""

    volume: float | None = option(
        None,
        "Give the volume of the box, in σ³ (lj units), Å³ (real or metal) or nm³ (gromacs).",
        positive=True,
    )
    temperature: float | None = option(
        None, "Give the temperature, in ε/k_B for lj units and otherwise in kelvin.", positive=True
    )
    units: UnitSystem | None = option(
        None,
        "Name the system of units: gromacs, or LAMMPS's lj (reduced), real, metal, si, cgs, "
        "micro, nano or electron.",
    )
    stress_unit: str | None = option(
        None, "Name the unit of the stress column, such as GPa, eV/A^3 or lj."
    )
    shear_rate: float | None = option(
        None, "Give the shear rate γ of a sheared run, per unit of the file's time."
    )
    slowest_time: float | None = option(
        None,
        "Give the slowest relaxation time of the fluid at rest, in the file's unit of time. The "
        "error then need not allow for a slower tail. A run of md shows this time itself.",
        positive=True,
    )

    def __post_init__(self) -> None:
        sizes = self.volume, self.temperature, self.slowest_time
        if not all(x is None or 0 < x < math.inf for x in sizes):
            raise ValueError(
                "--volume, --temperature and --slowest-time must be positive and finite"
            )
