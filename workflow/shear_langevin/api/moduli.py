"""`moduli`."""

from ..measuring.inputs import Blocks, Columns, Data, read
from ..measuring.moduli import linear_moduli
from ..model.options.reading import ForModel, UserFacts
from ..results.moduli import Moduli, OscillatoryModuli
from ..results.result import plot_path
from ..storage.files import PathLike


def moduli(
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
) -> Moduli | OscillatoryModuli:
    """G(t) = (V/k_B T)⟨P(0)P(t)⟩ of a fluid at rest, and G′ + iG″ = iω ∫G(t) e^(−iωt) dt.

    Runs of `md` under oscillatory shear give G′ and G″ at their own frequency and amplitude.

    Args:
        files: As for `viscosity`. A steadily sheared series is refused.
        volume, temperature, units, stress_unit, shear_rate, slowest_time: As for `viscosity`.
        column, block, dt, skip, stop, tensor: Likewise.
        plot: A .png, .pdf or .svg file for the three curves, or for the Lissajous curves.
    """
    picture = plot_path(plot)
    given = UserFacts.among(locals())
    loaded = read(files, ForModel.among(locals()), picture)
    found: Moduli | OscillatoryModuli
    if not loaded.oscillation:
        found = Moduli.showing(linear_moduli(loaded, given))
    elif flags := [given.options()[k].flag for k, x in given.values().items() if x is not None]:
        raise ValueError(f"{loaded.name} states all that its moduli need; leave out {flags[0]}")
    else:
        found = OscillatoryModuli(loaded, loaded.oscillation)
    loaded.warn_further(found.findings)
    found.try_to_plot(picture)
    return found
