"""`viscosity`."""

from typing import Annotated, Any, Literal

from typer import Option

from ..storage.files import to_json
from . import options
from .options import Block, Column, Files, Interval, Json, Plot, Skip, Stop, Tensor


def viscosity(
    files: Files,
    volume: Annotated[
        float | None, Option(help="In σ³ (lj), Å³ (real, metal) or nm³ (gromacs).")
    ] = None,
    temperature: Annotated[float | None, Option(help="In ε/k_B (lj) or kelvin.")] = None,
    units: Annotated[
        Literal["lj", "real", "metal", "gromacs"] | None, Option(help="If the file lacks them.")
    ] = None,
    stress_unit: Annotated[
        str | None,
        Option(help="The column's unit, such as GPa, eV/A^3 or lj, if the file lacks it."),
    ] = None,
    shear_rate: Annotated[
        float | None, Option(help="γ of a sheared series, per unit of its time.")
    ] = None,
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
    from ..api.measuring import measure_viscosity
    from ..readers.conditions import Given

    options.check_plot_name(plot)
    loaded = options.load_and_tell(files, options.choose(column, block, dt, skip, stop, tensor))
    found = measure_viscosity(loaded, Given(units, stress_unit, volume, temperature, shear_rate))
    if plot:
        from ..figures.diagnostics import plot_viscosity

        plot_viscosity(found, plot)
    if json:
        print(to_json(found.content()), end="")
        return
    rows: dict[str, Any] = {
        name: f"{x} {found.unit}" for name, x in found.estimates.items() if x is not None
    }
    rows |= {"trusted": found.trusted, **found.details, **found.facts}
    options.print_rows(rows | {f"doubt {k}": x for k, x in enumerate(found.doubts, start=1)})
