"""What `fit` returns when it is asked for channels."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from analysis import BlockSums, ChannelFit, Estimate
from analysis.checks.findings import (
    Findings,
)
from analysis.langevin.channel_fit import channels_origin
from analysis.langevin.origin import origin_of, with_origin
from analysis.langevin.response_fit import largest_size
from ld_engine import ChannelSum

from ..storage import model_file
from ..storage.origin_file import describe_error
from .result import ModelResult


@dataclass(frozen=True, repr=False)
class ChannelsFit(ModelResult):
    """A sum of independent channels, fastest first.

    Attributes:
        variance_1, skewness_1, time_1, …: Each channel's share of the variance, its part of the
            skewness, and its correlation time in the series' unit.
        model: The `ld_engine.ChannelSum`.
        fit: The `analysis.ChannelFit`, with the held-out scores.
        doubts: What speaks against the data.
    """

    fit: ChannelFit
    inputs: list[BlockSums]
    state: dict[str, Any]
    fit_findings: Findings = ()

    @cached_property
    def model(self) -> ChannelSum:
        origin = channels_origin(self.fit, self.inputs[0])
        return with_origin(self.fit.model, replace(origin, doubts=tuple(self.doubts)))

    @property
    def estimates(self) -> dict[str, Estimate | None]:  # type: ignore[override]
        parts = {
            "variance": self.fit.variances,
            "skewness": self.fit.skewnesses,
            "time": self.fit.times,
        }
        count = len(self.model.channels)
        return {f"{name}_{k + 1}": x[k] for k in range(count) for name, x in parts.items()}

    @property
    def residuals(self) -> Estimate:
        series = self.inputs[0]
        return series.autocorrelation - self.model.autocorrelation(series.lag_times)

    def _rows(self) -> dict[str, object]:
        scores = ", ".join(f"{float(x) ** 0.5:.2f} with {n}" for n, x in self.fit.scores.items())
        rows = {"channels": len(self.model.channels), **super()._rows()}
        rows |= {
            "misfit of C(t)": largest_size(self.residuals),
            "held-out miss": f"{scores} (rms, in errors)",
        }
        if not self.fit.variances.replicates:
            rows["errors"] = "none can be given, since held-out data support fewer channels"
        return rows | self._doubt_rows()

    def _content(self) -> dict[str, Any]:
        content = model_file.describe_sum(self.model)
        for k, channel in enumerate(content["channels"], start=1):
            channel |= {x: self.estimates[f"{x}_{k}"] for x in ("variance", "skewness", "time")}
        scores = [{"channels": n, "score": float(x) ** 0.5} for n, x in self.fit.scores.items()]
        content |= {"misfit": largest_size(self.residuals), "held_out": scores} | self._origin()
        return content | {"model_error": describe_error(origin_of(self.model).error)}

    def _draw(self, path: Path | None) -> Any:
        from ..figures.diagnostics import plot_fit

        label = f"{len(self.model.channels)} channels"
        return plot_fit(self.inputs[0], self.model.autocorrelation, label, None, path)
