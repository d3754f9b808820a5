"""`fit`."""

import re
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
    choose_order,
    fit_channels,
    fit_model,
    fit_order,
    fit_second_order,
    score_orders,
)
from analysis.checks.findings import Findings, doubt, remark, warn
from analysis.checks.stationarity import check_at_rest
from analysis.langevin.order_fit import Order, OrderScore
from analysis.langevin.origin import with_origin
from analysis.langevin.response_fit import largest_size, require_fine_sampling
from ld_engine import Model
from ld_engine.model import Noise

from ..options.reading import ReadingOptions
from ..readers.series.loading import Replicas, disagreement, unlike_fluids
from ..readers.series.tilts import is_unknown
from ..storage import model_file
from ..storage.files import require_distinct
from ..storage.fluid import FLUID
from ..storage.origin_file import describe_error
from .channels import ChannelsFit
from .checks import fluctuation_doubts, is_own_md, run_doubts
from .inputs import Blocks, Columns, Data, PathLike, inherited_state, read
from .law import LawFit, inherited_doubts, law_of, rates_in
from .result import ModelResult, plot_path, require_model_name
from .thermo import summarise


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


def fit(
    *,
    equilibrium: Data = None,
    driven: Data = None,
    curve: PathLike | None = None,
    noise: Noise | None = None,
    pade_q: float = 0.0,
    order: str | Order = "2,0",
    channels: int | str | None = None,
    window: float | None = None,
    or_gaussian: bool = False,
    column: Columns = None,
    block: Blocks = None,
    dt: float | None = None,
    skip: int = 0,
    stop: int | None = None,
    tensor: bool = False,
    plot: PathLike | None = None,
    output: PathLike | None = None,
) -> Fit | ChannelsFit | LawFit:
    """Fit a Langevin model.

    With both kinds of series this is the paper's method. With `driven` alone, A is free and four
    cumulants are matched. With `equilibrium` alone, the noise is Gaussian.

    Args:
        equilibrium, driven: The stress at rest and under shear, each as `stats` takes it.
        curve: In place of those, the folder of a flow curve or a study. The result is then one law
            for all shear rates, and only `noise`, `plot` and `output` apply.
        noise: "exponential", "shot", "pade" or "gaussian". By default the first, if it can be.
        pade_q: The q of the pade noise, between 0 and 1.
        order: The response's (poles, zeros), or "auto" to choose on held-out data.
        channels: Fit a sum of this many channels to one series instead, or "auto" to choose.
        window: The time up to which a and b are fitted. By default, until C is 0.05.
        or_gaussian: Fall back to Gaussian noise if no athermal model exists.
        column, block, dt, skip, stop: As for `stats`, for both series.
        tensor: As for `stats`, for the series at rest.
        plot: A .png, .pdf or .svg file for C(t) and its fit.
        output: The JSON file to write the model to.
    """
    if curve is not None:
        others = [equilibrium, driven, channels, window, column or None, block or None, dt, stop]
        if any(x is not None for x in others) or skip or tensor or or_gaussian or order != "2,0":
            raise ValueError("--curve takes only --noise, --plot, --json and -o")
        picture, path = _destinations(plot, output)
        _deliver(law := law_of(rates_in(Path(curve)), noise or "exponential"), picture, path)
        return law
    if equilibrium is None and driven is None:
        raise ValueError(
            "give a series with --equilibrium FILE, --driven FILE, or both; or a --curve"
        )
    if not (numbers := re.fullmatch(r"[(\[]?(\d) *, *(\d)[)\]]?|auto", str(order))):
        raise ValueError(f"--order must be auto or poles,zeros such as 4,1, not {order!r}")
    wanted = None if order == "auto" else (int(numbers[1]), int(numbers[2]))
    if window is not None and wanted != (2, 0):
        raise ValueError("--window belongs to the second-order fit; other orders use all lags")
    if channels is not None:
        if not re.fullmatch(r"auto|\d", str(channels)):
            raise ValueError(f"--channels must be auto or a small number, not {channels!r}")
        if window is not None or wanted != (2, 0) or (equilibrium is None) == (driven is None):
            raise ValueError("--channels fits one series alone, and takes no --order or --window")
    if tensor and equilibrium is None:
        raise ValueError("--tensor is for a fluid at rest; give one with --equilibrium")
    picture, path = _destinations(plot, output)
    options = ReadingOptions.among(locals())
    at_rest = None if equilibrium is None else read(equilibrium, options, picture, path)
    one_component = replace(options, tensor=False)
    sheared = None if driven is None else read(driven, one_component, picture, path)
    anisotropy = at_rest.check_isotropy() if at_rest else ()
    findings = tuple(replace(x, text=f"{x}; the fit leaves them out") for x in anisotropy)
    if at_rest and anisotropy:
        # A is pinned to P_xy's own variance, and χ is a small difference from it.
        at_rest = at_rest.off_diagonal()
    inputs = [loaded for loaded in (at_rest, sheared) if loaded]
    _require_one_fluid(at_rest, sheared)
    for loaded in inputs:
        loaded.warn_further(loaded.series.findings)
        findings += tuple(x for x in loaded.setup_findings if not x.is_evidence)
        findings += _further_doubts(loaded) + fluctuation_doubts(loaded)
        if (rate := loaded.facts.get("shear_rate")) and is_unknown(rate):
            text = f"{loaded.name} may be neither at rest nor steadily sheared: {rate.detail}"
            findings += (doubt("unknown_rate", text),)
    correlated = inputs[0].series
    findings += require_fine_sampling(correlated)  # first, since no --dt would mend coarse data
    inputs[0].require_times()

    noise, state = noise or ("exponential" if sheared else "gaussian"), inherited_state(inputs[-1])
    result: Fit | ChannelsFit
    if channels is None:
        scores = [] if wanted else score_orders(correlated, quiet=True)
        response = fit_response(correlated, wanted or choose_order(scores), window)
        rest, driven = (loaded.series if loaded else None for loaded in (at_rest, sheared))
        result = fit_force(
            response,
            rest,
            driven,
            noise=noise,
            q=pade_q,
            or_gaussian=or_gaussian,
            scores=scores,
            state=state,
        )
        if response.is_poor:
            hint = "; try --order auto" if wanted else ""
            findings += (remark("poor_model_fit", response.quality + hint),)
    else:
        count = None if channels == "auto" else int(channels)
        result = ChannelsFit(
            fit_channels(correlated, count, noise=noise, q=pade_q), [correlated], state
        )
    result = replace(result, fit_findings=tuple(dict.fromkeys(findings + result.fit_findings)))
    _deliver(result, picture, path)
    return result


def _further_doubts(loaded: Replicas) -> Findings:
    """Those of the runs that their series lacks. Our own have all that `md` found in them."""
    found = summarise(loaded).findings if is_own_md(loaded) else run_doubts(loaded)
    known = {(x.name, x.is_doubt) for x in loaded.series.findings}
    return tuple(x for x in inherited_doubts(found) if (x.name, x.is_doubt) not in known)


def _destinations(
    plot: PathLike | None, output: PathLike | None
) -> tuple[Path | None, Path | None]:
    picture, path = plot_path(plot), None if output is None else Path(output)
    require_distinct(model=path, plot=picture)
    if path:
        require_model_name(path)
    return picture, path


def _deliver(result: ModelResult, picture: Path | None, path: Path | None) -> None:
    warn(result.fit_findings)
    if path:
        result.save(path)
    result.try_to_plot(picture)


def _require_one_fluid(at_rest: Replicas | None, sheared: Replicas | None) -> None:
    if at_rest and (rate := at_rest.facts.get("shear_rate")) and rate.value:
        raise ValueError(f"{at_rest.name} is sheared (rate {rate.value:g}); give it as --driven")
    for loaded in filter(None, (at_rest, sheared)):
        for finding in (x for fact in loaded.facts.values() for x in fact.findings):
            if finding.name == "unlike_states":
                raise ValueError(f"one model cannot describe {loaded.name}, as {finding}")
    if at_rest and sheared:
        changed = disagreement(at_rest.run, sheared.run, FLUID)
        if changed := changed or unlike_fluids(at_rest.facts, sheared.facts):
            raise ValueError(f"the driven series is of another fluid than that at rest: {changed}")


def fit_response(series: BlockSums, order: Order, window: float | None = None) -> ResponseFit:
    if order == (2, 0):
        return fit_second_order(series, window=window, quiet=True)
    return fit_order(series, order, quiet=True)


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
