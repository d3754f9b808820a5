"""Green-Kubo viscosities at rest."""

from analysis import fit_second_order, model_integral, running_integral

from ..api.measuring import measure_viscosity
from .data import Study, cells


def run(study: Study) -> None:
    series, factor = study.md(0), study.green_kubo_factor
    try:
        found = measure_viscosity(study.loaded(0), study.given(0))
        estimates, doubts = found.estimates, found.doubts
    except ValueError as error:
        estimates, doubts = {}, [str(error)]
    direct = running_integral(series)[-1]
    model = model_integral(series, fit_second_order(series, window=study.window))
    rows = [
        {"method": "model-free (STACIE)", **cells("value", estimates.get("viscosity"))}
        | {"warning": "; ".join(doubts), "trusted": not doubts},
        {"method": f"direct integral to t = {series.lag_times[-1]:.3g}"}
        | cells("value", direct, factor),
        {"method": "second-order model"} | cells("value", model, factor),
        {"method": "Einstein-Helfand"} | cells("value", estimates.get("einstein_helfand")),
    ]
    unit = {"unit": study.at_rest.conversion.unit}
    columns = ["method", "value", "error", "unit", "warning", "trusted"]
    study.write("tables/viscosity.csv", [row | unit for row in rows], columns)
