"""The commands that read a series."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from .options import (
    Block,
    Column,
    Files,
    Interval,
    Json,
    Output,
    Plot,
    Skip,
    Stop,
    Tensor,
    call,
)

Volume = Annotated[float | None, Option(help="In σ³ (lj), Å³ (real, metal) or nm³ (gromacs).")]
Temperature = Annotated[float | None, Option(help="In ε/k_B (lj) or kelvin.")]
Units = Annotated[
    Literal["lj", "real", "metal", "gromacs"] | None, Option(help="If the file lacks them.")
]
StressUnit = Annotated[
    str | None, Option(help="The column's unit, such as GPa, eV/A^3 or lj, if the file lacks it.")
]
ShearRate = Annotated[float | None, Option(help="γ of a sheared series, per unit of its time.")]


def stats(
    files: Files,
    column: Column = None,
    block: Block = None,
    dt: Interval = None,
    skip: Skip = 0,
    stop: Stop = None,
    tensor: Tensor = False,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """The mean, variance, skewness and excess kurtosis of a stress series, with standard errors."""
    call("stats", locals())


def fit(
    *,
    equilibrium: Annotated[
        list[Path] | None, Option(help="A series at rest. Repeat it for replicas.")
    ] = None,
    driven: Annotated[
        list[Path] | None, Option(help="A sheared series. Repeat it for replicas.")
    ] = None,
    noise: Annotated[
        Literal["exponential", "shot", "pade", "gaussian"] | None,
        Option(help="By default exponential, or gaussian without --driven."),
    ] = None,
    pade_q: Annotated[float, Option(help="The q of the pade noise, between 0 and 1.")] = 0.0,
    order: Annotated[
        str, Option(help="Poles,zeros of the response, or auto to choose on held-out data.")
    ] = "2,0",
    channels: Annotated[
        str | None, Option(help="Fit a sum of this many channels to one series, or auto to choose.")
    ] = None,
    window: Annotated[
        float | None, Option(help="Fit a and b up to this time. By default, until C is 0.05.")
    ] = None,
    or_gaussian: Annotated[
        bool, Option("--or-gaussian", help="Fall back to Gaussian noise if need be.")
    ] = False,
    column: Column = None,
    block: Block = None,
    dt: Interval = None,
    skip: Skip = 0,
    stop: Stop = None,
    tensor: Tensor = False,
    plot: Plot = None,
    json: Json = False,
    output: Output,
) -> None:
    """Fit a Langevin model.

    With both kinds of series this is the paper's method. With --driven alone, A is free and four
    cumulants are matched. With --equilibrium alone, the noise is Gaussian.
    """
    call("fit", locals())


def viscosity(
    files: Files,
    volume: Volume = None,
    temperature: Temperature = None,
    units: Units = None,
    stress_unit: StressUnit = None,
    shear_rate: ShearRate = None,
    column: Column = None,
    block: Block = None,
    dt: Interval = None,
    skip: Skip = 0,
    stop: Stop = None,
    tensor: Tensor = False,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """The shear viscosity: Green-Kubo at rest, or −⟨P_yx⟩/γ under shear."""
    call("viscosity", locals())


def relation(
    files: Files,
    model: Annotated[
        list[Path] | None, Option(help="A model file to compare with. It may be repeated.")
    ] = None,
    volume: Volume = None,
    temperature: Temperature = None,
    units: Units = None,
    stress_unit: StressUnit = None,
    shear_rate: ShearRate = None,
    column: Column = None,
    block: Block = None,
    dt: Interval = None,
    skip: Skip = 0,
    stop: Stop = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """The steady-state fluctuation relation of a sheared series, beside what models predict."""
    call("relation", locals())


def thermo(files: Files, json: Json = False) -> None:
    """The temperature, pressure, energy, normal stress differences and viscosity of `md` runs."""
    call("thermo", locals())


def export(
    file: Annotated[Path, Argument(help="A series file.")],
    *,
    column: Column = None,
    block: Block = None,
    dt: Interval = None,
    skip: Skip = 0,
    stop: Stop = None,
    tensor: Tensor = False,
    force: Annotated[bool, Option("--force", help="Replace a file of that name.")] = False,
    output: Output,
) -> None:
    """Write a series as .csv, or the frames of a run as .xyz or .lammpstrj."""
    call("export", locals())
