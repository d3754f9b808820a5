"""Responses of higher order at one rate, scored on held-out data."""

from analysis import choose_order, score_orders
from analysis.langevin.order_fit import ORDERS

from ...measuring.models import fit_response
from .data import Study


def run(study: Study) -> None:
    series, fixed = study.sums(study.rate), tuple(study.order or ())
    scores = score_orders(series, tuple(dict.fromkeys((ORDERS[0], fixed))) if fixed else ORDERS)
    response = fit_response(series, fixed or choose_order(scores))
    study.store("orders", study.rate, {"scores": scores, "response": response})
