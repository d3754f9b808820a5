"""`viscosity`."""

from ..measuring.inputs import Blocks, Columns, Data, read_rates
from ..measuring.viscosity import measure_viscosity
from ..model.options.reading import ForViscosity, ReadingOptions, UserFacts
from ..results.measured_curve import MeasuredCurve
from ..results.result import plot_path
from ..results.viscosity import Viscosity
from ..storage.files import PathLike


def viscosity(
    files: Data,
    *,
    volume: float | None = None,
    temperature: float | None = None,
    units: str | None = None,
    stress_unit: str | None = None,
    shear_rate: float | None = None,
    slowest_time: float | None = None,
    column: Columns = None,
    block: Blocks = None,
    dt: float | None = None,
    skip: int = 0,
    stop: int | None = None,
    tensor: bool = False,
    plot: PathLike | None = None,
) -> Viscosity | MeasuredCurve:
    """The shear viscosity: Green-Kubo at rest, or −⟨P_yx⟩/γ under shear.

    What the files state need not be given, and may not be contradicted. Runs at several
    shear rates give a `FlowCurve`.

    Args:
        files: As for `stats`; or files of LAMMPS's fix ave/correlate or ave/correlate/long.
        volume: In σ³ (lj), Å³ (real, metal) or nm³ (gromacs).
        temperature: In ε/k_B (lj) or kelvin.
        units: "lj", "real", "metal" or "gromacs".
        stress_unit: The column's own, such as "GPa", "eV/A^3" or "lj".
        shear_rate: γ of a sheared series, per unit of its time.
        slowest_time: The slowest relaxation time at rest, which spares the error an allowance for
            slower tails. Our own runs show it themselves.
        column, block, dt, skip, stop, tensor: As for `stats`. A tensor that one of our own runs
            at rest recorded is used anyway, unless `column` is given.
        plot: A .png, .pdf or .svg file for the running integral and the spectrum.
    """
    picture = plot_path(plot)
    given = UserFacts.among(locals())
    # A rate that is given may be one that the log does not show.
    options = (ReadingOptions if shear_rate else ForViscosity).among(locals())
    rates = read_rates(files, options, picture)
    found: Viscosity | MeasuredCurve
    if len(rates) > 1:
        found = MeasuredCurve.of(rates, given)
    else:
        found = Viscosity.showing(measure_viscosity(rates[0], given))
        rates[0].warn_further(found.findings)
    found.try_to_plot(picture)
    return found
