"""Green-Kubo viscosities at rest."""

from analysis import fit_second_order, model_integral, running_integral, spectral_integral

from .data import Study, cells


def run(study: Study) -> None:
    series, factor = study.md(0), study.green_kubo_factor
    known = len(series.notes)
    try:
        spectral = spectral_integral(series).integral
        note = "; ".join(series.notes[known:])
    except ValueError as error:
        spectral, note = None, str(error)
    model = model_integral(series, fit_second_order(series, window=study.window))
    estimates = (
        ("model-free (STACIE)", spectral, note),
        ("direct integral", running_integral(series)[-1], f"up to t = {series.lag_times[-1]:.3g}"),
        ("second-order model", model, ""),
    )
    study.write(
        "tables/viscosity.csv",
        [
            {
                "method": method,
                **cells("value", x, factor),
                "unit": study.conversion.unit,
                "note": note,
            }
            for method, x, note in estimates
        ],
    )
