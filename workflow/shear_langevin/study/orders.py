"""Responses of higher order at rest and at the table's rate, scored on held-out data."""

import numpy as np
import pandas as pd

from analysis import choose_order, fit_order, model_integral, score_orders
from analysis.order_fit import ORDERS

from .data import Study, cells
from .sweep import curve


def run(study: Study) -> None:
    fixed = tuple(study.manifest["order"] or ())
    rows, curves = [], []
    for rate in (0, study.table_rate):
        series = study.md(rate)
        scores = score_orders(series, tuple(dict.fromkeys((ORDERS[0], fixed))) if fixed else ORDERS)
        fit = fit_order(series, fixed or choose_order(scores))
        curves.append(curve(study, rate, fit))
        # For the paper's fluid, 0 ≤ t < 1; for any other, every lag.
        reach = 1 - 1e-9 if study.manifest["is_papers_fluid"] else np.inf
        lags = int(np.sum(series.lag_times < reach))
        first, second = (half.value[:lags] for half in series.halves())
        for score in scores:
            chosen = score.order == fit.order
            integral = model_integral(series, fit) if chosen and rate == 0 else None
            rows.append(
                {"shear_rate": rate, "poles": score.order[0], "zeros": score.order[1]}
                | {"score": score.rms, **cells("misfit", score.misfit(lags))}
                | {"up_to": series.lag_times[lags - 1], "chosen": chosen}
                | {"halves_apart": np.abs(first - second).max()}
                | cells("viscosity", integral, study.green_kubo_factor)
            )
    study.write("tables/orders.csv", rows)
    study.write("tables/extended.csv", pd.concat(curves))
