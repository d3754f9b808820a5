"""`viscosity`."""

import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from ..files import to_json
from ..units import Conversion, conversion
from . import options
from .options import Block, Column, Files, Interval, Json, Plot, Skip, Stop

if TYPE_CHECKING:
    from ..loading import Loaded


def viscosity(
    files: Files,
    volume: Annotated[
        float | None, Option(help="In σ³ (lj), Å³ (real, metal) or nm³ (gromacs).")
    ] = None,
    temperature: Annotated[float | None, Option(help="In ε/k_B (lj) or kelvin.")] = None,
    units: Annotated[
        Literal["lj", "real", "metal", "gromacs"] | None, Option(help="If the file lacks them.")
    ] = None,
    shear_rate: Annotated[
        float | None, Option(help="γ of a sheared series, per unit of its time.")
    ] = None,
    column: Column = None,
    block: Block = None,
    dt: Interval = None,
    skip: Skip = 0,
    stop: Stop = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """The shear viscosity: Green-Kubo at rest, or −⟨P_yx⟩/γ under shear."""
    from analysis import driven_viscosity, propagate

    options.check_plot_name(plot)
    loaded = options.load_and_tell(files, options.choose(column, block, dt, skip, stop))
    series, facts = loaded.series, loaded.facts
    known = loaded.reconcile(
        {"units": units, "volume": volume, "temperature": temperature, "shear_rate": shear_rate}
    )
    scale = conversion(known["units"] or "lj", facts.get("stress_unit"), facts.get("time_unit"))
    if not known["units"]:
        series.warn("states no units; they are taken as reduced (lj) unless --units is given")

    if known["shear_rate"]:
        if plot:
            raise ValueError("--plot shows a Green-Kubo integral, which needs a series at rest")
        estimate = driven_viscosity(series, known["shear_rate"])
        result = {"viscosity": propagate(lambda x: x * scale.viscosity, estimate)}
        details: dict[str, Any] = {
            "method": "-<P_yx>/shear rate",
            "shear_rate": known["shear_rate"],
        }
        if estimate.value < 0:
            series.warn("gives a negative viscosity; check the signs of the rate and the column")
    else:
        result, details = _green_kubo(loaded, scale, known["volume"], known["temperature"], plot)
    if json:
        origin = {"sources": series.sources, "warnings": series.notes}
        print(to_json({**result, "unit": scale.unit, **details, **origin}), end="")
    else:
        measured = {name: f"{x} {scale.unit}" for name, x in result.items() if x is not None}
        options.print_rows(measured | details)


def _green_kubo(
    loaded: "Loaded",
    scale: Conversion,
    volume: float | None,
    temperature: float | None,
    plot: Path | None,
) -> tuple[dict[str, Any], dict[str, Any]]:
    from analysis import fit_second_order, model_integral, propagate, spectral_integral

    if volume is None or temperature is None:
        missing = ["--volume"] * (volume is None) + ["--temperature"] * (temperature is None)
        raise ValueError(
            f"Green-Kubo needs {' and '.join(missing)}, which the file does not state; "
            "for a sheared series, give --shear-rate instead"
        )
    if not (0 < volume < math.inf and 0 < temperature < math.inf):
        raise ValueError("--volume and --temperature must be positive and finite")
    loaded.require_times()
    series, factor = loaded.series, scale.green_kubo(volume, temperature)
    spectral = spectral_integral(series)
    result: dict[str, Any] = {"viscosity": propagate(lambda x: x * factor, spectral.integral)}
    try:
        fit = fit_second_order(series)
        result["model_viscosity"] = propagate(lambda x: x * factor, model_integral(series, fit))
        quality = fit.quality
        if fit.is_poor:
            warnings.warn(f"{quality}; do not use model_viscosity", stacklevel=1)
    except ValueError as error:
        result["model_viscosity"], quality = None, str(error)
    if plot:
        from ..figures.diagnostics import plot_running_integral

        plot_running_integral(series, factor, result, scale.unit, plot)
    return result, {
        "method": "Green-Kubo (STACIE)",
        "trusted": spectral.trusted,
        "effective_points": round(spectral.effective_points, 1),
        "cost_zscore": round(spectral.cost_zscore, 2),
        "criterion_zscore": round(spectral.criterion_zscore, 2),
        "goodness_of_fit": quality,
    }
