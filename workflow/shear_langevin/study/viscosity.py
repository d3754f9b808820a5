"""Green-Kubo viscosities at rest."""

from analysis import fit_second_order, model_integral, running_integral, spectral_integral

from .data import Study, cells


def run(study: Study) -> None:
    series, factor = study.md(0), study.green_kubo_factor
    known = len(series.notes)
    try:
        spectral = spectral_integral(series).integral
        warning = "; ".join(series.notes[known:])
    except ValueError as error:
        spectral, warning = None, str(error)
    model = model_integral(series, fit_second_order(series, window=study.window))
    estimates = (
        ("model-free (STACIE)", spectral, warning),
        (f"direct integral to t = {series.lag_times[-1]:.3g}", running_integral(series)[-1], ""),
        ("second-order model", model, ""),
    )
    unit = {"unit": study.conversion.unit}
    study.write(
        "tables/viscosity.csv",
        [
            {"method": method, **cells("value", estimate, factor), **unit, "warning": doubt}
            for method, estimate, doubt in estimates
        ],
    )
