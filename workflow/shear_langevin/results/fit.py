"""What `fit` returns for one shear rate."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from analysis import (
    BlockSums,
    Estimate,
    ModelFit,
    NoAthermalModelError,
    ResponseFit,
    fit_model,
)
from analysis.checks.findings import Findings, remark, warn
from analysis.checks.stationarity import check_at_rest
from analysis.langevin.order_fit import OrderScore
from analysis.langevin.origin import with_origin
from analysis.langevin.response_fit import largest_size
from ld_engine import Model
from ld_engine.model import Noise

from ..storage import model_file
from ..storage.origin_file import describe_error
from .result import ModelResult


@dataclass(frozen=True, repr=False)
class Fit(ModelResult):
    """What `fit` returns: α̈ + a α̇ + b² α = F + A ω(t) + B ε(t/τ), or a higher order of it.

    Attributes:
        a, b: Estimates in 1/time; None for a higher order.
        A, B, tau, F: Estimates in stress/time^(3/2), stress/time, time and stress/time², for the
            second order. `tau` is None for Gaussian noise.
        model: The `ld_engine.Model`.
        fit: The `analysis.ModelFit`, with the response and the model's exact statistics.
        fallback: Why Gaussian noise stands in, if it does.
        doubts: What speaks against the data.
    """

    fit: ModelFit
    inputs: list[BlockSums]
    scores: list[OrderScore]
    state: dict[str, Any]
    fallback: str | None
    fit_findings: Findings = ()

    @property
    def estimates(self) -> dict[str, Estimate | None]:  # type: ignore[override]
        response = self.fit.response_fit
        force = {name: getattr(self.fit, name) for name in ("A", "B", "tau", "F")}
        return {"a": response.a, "b": response.b} | force

    @property
    def model(self) -> Model:
        return with_origin(self.fit.model, replace(self.fit.origin, doubts=tuple(self.doubts)))

    @property
    def driven_misfit(self) -> Estimate | None:
        """The largest miss of C(t) under shear, if the response was fitted at rest."""
        if len(self.inputs) < 2:
            return None
        fit, sheared = self.fit.response_fit, self.inputs[1]
        return largest_size(sheared.autocorrelation - fit.correlation(sheared.lag_times))

    def _rows(self) -> dict[str, object]:
        response = self.fit.response_fit
        rows: dict[str, object] = {"noise": self.fit.noise, "method": self.fit.method}
        rows |= super()._rows() | ({} if response.a else {"order": response.order})
        rows |= {"window": f"0 to {response.window:.4g}", "fit": response.quality}
        if misfit := self.driven_misfit:
            rows["fit"] = f"at rest, {response.quality}"
            rows["under shear"] = f"with the same response, it misses C(t) by up to {misfit}"
        return rows | self._doubt_rows()

    def _content(self) -> dict[str, Any]:
        return (
            model_file.describe(self.fit)
            | {
                "fallback": self.fallback,
                "driven_misfit": self.driven_misfit,
                "held_out": [
                    {"order": score.order, "score": score.rms, "misfit": score.misfit()}
                    for score in self.scores
                ],
            }
            | self._origin()
            | {"model_error": describe_error(self.fit.origin.error)}
        )

    def _draw(self, path: Path | None) -> Any:
        from ..figures.diagnostics import plot_fit

        fit = self.fit.response_fit
        return plot_fit(
            self.inputs[0],
            fit.response.autocorrelation,
            f"model {fit.order}",
            fit.window,
            path,
            *self.inputs[1:],
        )


def fit_force(
    response: ResponseFit,
    at_rest: BlockSums | None,
    sheared: BlockSums | None,
    *,
    noise: Noise,
    q: float = 0.0,
    or_gaussian: bool,
    scores: list[OrderScore] | None = None,
    state: dict[str, Any] | None = None,
) -> Fit:
    inputs, fallback = [series for series in (at_rest, sheared) if series], None
    solve = partial(fit_model, response, equilibrium=at_rest, driven=sheared, quiet=True)
    findings = response.findings
    try:
        found = solve(noise=noise, q=q)
    except NoAthermalModelError as error:
        if not or_gaussian:
            warn(check_at_rest(at_rest) if at_rest else ())  # it may be the cause
            raise NoAthermalModelError(
                f"no athermal model exists: {error}. The Gaussian model does: --noise gaussian"
            ) from error
        fallback = str(error)
        text = f"{inputs[-1].name} has no {noise} model, so a Gaussian one stands in: {error}"
        findings += (remark("no_model", text),)
        found = solve(noise="gaussian")
    return Fit(found, inputs, scores or [], state or {}, fallback, findings + found.findings)
