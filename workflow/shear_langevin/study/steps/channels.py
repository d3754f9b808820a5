"""A sum of channels at the table's rate, judged on the replicas that it was not fitted to."""

import numpy as np

from analysis import Estimate
from analysis.langevin.channel_fit import fit_features
from analysis.langevin.response_fit import largest_size

from ...api.ld import ld
from ...figures.models import channels
from ...measuring.models import inherited_doubts
from ...results.cells import cells
from ...results.channels import ChannelsFit
from .data import SOURCES, Study
from .observed import observe


def run(study: Study) -> None:
    reduced, orders = (study.stored(name, study.table_rate) for name in ("sums", "orders"))
    series, count = reduced["sums"], None if study.channels == "auto" else study.channels
    fit = fit_features(reduced["features"], count, "exponential")
    doubts = inherited_doubts(reduced["findings"])
    ChannelsFit(fit, [series], reduced["state"], doubts).save(study.folder / "models/channels.json")

    model, (training, held_out) = fit.half_models[0], reduced["observed_halves"]
    simulated = ld(model, steps=study.samples, dt=series.dt, sample_every=1, seed=study.seed)
    models = {SOURCES[name]: study.stored(name) for name in ("exponential", "extended")}
    models["LD(channels)"] = observe(simulated.series, reduced["layout"])
    rows = []
    for index, (quantity, at, truth) in enumerate(held_out["properties"]):
        rows.append({"quantity": quantity, "at": at, "source": "MD", **cells("value", truth)})
        for source, observed in models.items():
            # A model is no better known than the half that it was fitted to.
            value, fitted_to = observed["properties"][index][2], training["properties"][index][2]
            error = np.hypot(value.error, fitted_to.error * (source == "LD(channels)"))
            apart = (value.value - truth.value) / (np.hypot(error, truth.error) or np.nan)
            row = {"value": value.value, "error": error, "difference_in_errors": apart}
            rows.append({"quantity": quantity, "at": at, "source": source, **row})

    chosen = next(x for x in orders["scores"] if x.order == orders["response"].order)
    misfits: dict[str, Estimate] = {
        "LD(new)": chosen.residuals[0],
        "LD(channels)": series.halves()[1] - model.autocorrelation(series.lag_times),
    }
    for source, residuals in misfits.items():
        rows.append(
            {"quantity": "misfit", "source": source, **cells("value", largest_size(residuals))}
        )
    rows.append({"quantity": "channels", "source": "LD(channels)", "value": len(model.channels)})
    study.write("tables/channels.csv", rows)
    with study.drawing("channels", 2.9) as figure:
        channels(figure, study)
