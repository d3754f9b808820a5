"""Fit loaded series, with the checks that need to know where they came from."""

from dataclasses import dataclass
from typing import Any

from analysis import (
    ModelFit,
    NoAthermalModelError,
    Series,
    choose_order,
    fit_model,
    fit_order,
    fit_second_order,
    score_orders,
)
from analysis.order_fit import Order, OrderScore
from analysis.response_fit import require_fine_sampling
from ld_engine.model import Noise

from ..readers.loading import FLUID, Loaded, disagreement, unlike_units
from ..storage import model_file


@dataclass(frozen=True)
class Fitted:
    """`correlated` is the series whose C(t) was fitted; `fallback`, why the noise is Gaussian."""

    fit: ModelFit
    correlated: Series
    scores: list[OrderScore]
    inputs: list[Loaded]
    fallback: str | None

    def content(self) -> dict[str, Any]:
        facts = self.inputs[-1].facts
        state = self.inputs[-1].run | {
            name: fact.value for name, fact in facts.items() if fact.value and not fact.doubt
        }
        if "dt" in facts and facts["dt"].unit:
            state["time_unit"] = facts["dt"].unit
        if "volume" in facts and facts["volume"].unit:
            state.pop("volume", None)  # a model's is in the unit of its system
        return model_file.describe(self.fit) | {
            "fallback": self.fallback,
            "held_out": [
                {"order": score.order, "score": score.rms, "misfit": score.misfit()}
                for score in self.scores
            ],
            "sample_interval": self.correlated.dt,
            "state": {key: state[key] for key in model_file.STATE_KEYS if key in state},
            "doubts": [doubt for loaded in self.inputs for doubt in loaded.series.doubts],
            "sources": [source for loaded in self.inputs for source in loaded.series.sources],
            "warnings": [note for loaded in self.inputs for note in loaded.series.notes],
        }


def fit_series(
    equilibrium: Loaded | None,
    driven: Loaded | None,
    *,
    noise: Noise,
    q: float = 0.0,
    order: Order | None = (2, 0),
    window: float | None = None,
    or_gaussian: bool = False,
) -> Fitted:
    """The response comes from the equilibrium series if there is one. `order` None is automatic."""
    inputs = [loaded for loaded in (equilibrium, driven) if loaded]
    if equilibrium and (rate := equilibrium.facts.get("shear_rate")) and rate.value:
        raise ValueError(
            f"{equilibrium.name} is sheared (rate {rate.value:g}); give it as --driven"
        )
    if equilibrium and driven:
        changed = disagreement(equilibrium.run, driven.run, FLUID)
        if changed := changed or unlike_units(equilibrium.facts, driven.facts):
            raise ValueError(
                f"the driven series is of another fluid than the one at rest: {changed}"
            )
    if window is not None and order != (2, 0):
        raise ValueError("--window belongs to the second-order fit; other orders use all lags")
    correlated = inputs[0].series
    require_fine_sampling(correlated)  # first, since no --dt would mend coarse data
    inputs[0].require_times()

    scores = [] if order else score_orders(correlated)
    order = order or choose_order(scores)
    response = (
        fit_second_order(correlated, window=window)
        if order == (2, 0)
        else fit_order(correlated, order)
    )
    at_rest, sheared = (loaded.series if loaded else None for loaded in (equilibrium, driven))
    try:
        fit = fit_model(response, equilibrium=at_rest, driven=sheared, noise=noise, q=q)
        fallback = None
    except NoAthermalModelError as error:
        if not or_gaussian:
            raise ValueError(
                f"no athermal model exists: {error}. The Gaussian model does: --noise gaussian"
            ) from error
        fallback = str(error)
        inputs[-1].series.warn(f"has no {noise} model, so a Gaussian one stands in: {error}")
        fit = fit_model(response, equilibrium=at_rest, driven=sheared, noise="gaussian")
    return Fitted(fit, correlated, scores, inputs, fallback)
