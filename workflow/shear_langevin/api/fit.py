"""`fit`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis import (
    choose_order,
    fit_channels,
    score_orders,
)
from analysis.checks.findings import doubt, remark, warn
from analysis.langevin.order_fit import Order
from analysis.langevin.response_fit import require_fine_sampling
from ld_engine.model import Noise

from ..campaign.rates import rates_of
from ..measuring.checks import fluctuation_doubts
from ..measuring.inputs import Blocks, Columns, Data, inherited_state, read
from ..measuring.models import fit_response, further_doubts, require_one_fluid, sums_of
from ..model.options.declaration import listed
from ..model.options.reading import ForModel, ForStatistics, ReadingOptions
from ..readers.series.tilts import is_unknown
from ..results.channels import ChannelsFit
from ..results.fit import Fit, fit_force
from ..results.law import LawFit, law_of
from ..results.result import ModelResult, plot_path, require_model_name
from ..storage.files import PathLike, require_distinct


def fit(
    *,
    equilibrium: Data = None,
    driven: Data = None,
    curve: Data = None,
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
        curve: In place of those, the folder of a flow curve or a study, or files at several rates.
            The result is then one law for all shear rates, with the given `noise`.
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
    options = ForModel.among(locals())
    if curve is not None:
        others = [equilibrium, driven, channels, window]
        if any(x is not None for x in others) or tensor or or_gaussian or order != "2,0":
            raise ValueError("--curve takes only --noise, --plot, --json, -o and what to read")
        picture, path = _destinations(plot, output)
        rates = rates_of(listed(curve), ForStatistics(**options.values()), picture, path)
        _deliver(law := law_of(rates, noise or "exponential"), picture, path)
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
    at_rest = None if equilibrium is None else read(equilibrium, options, picture, path)
    one_component = replace(ReadingOptions(**options.values()), tensor=False)
    sheared = None if driven is None else read(driven, one_component, picture, path)
    anisotropy = at_rest.check_isotropy() if at_rest else ()
    findings = tuple(replace(x, text=f"{x}; the fit leaves them out") for x in anisotropy)
    if at_rest and anisotropy:
        # A is pinned to P_xy's own variance, and χ is a small difference from it.
        at_rest = at_rest.off_diagonal()
    inputs = [loaded for loaded in (at_rest, sheared) if loaded]
    require_one_fluid(at_rest, sheared)
    is_plain = channels is None and wanted == (2, 0)
    sums = {id(x): sums_of(x) if is_plain else x.series for x in inputs}
    for loaded in inputs:
        loaded.warn_further(sums[id(loaded)].findings)
        findings += tuple(x for x in loaded.setup_findings if not x.is_evidence)
        findings += further_doubts(loaded) + fluctuation_doubts(loaded)
        if (rate := loaded.facts.get("shear_rate")) and is_unknown(rate):
            text = f"{loaded.name} may be neither at rest nor steadily sheared: {rate.detail}"
            findings += (doubt("unknown_rate", text),)
    correlated: Any = sums[id(inputs[0])]
    findings += require_fine_sampling(correlated)  # first, since no --dt would mend coarse data
    inputs[0].require_times()

    noise, state = noise or ("exponential" if sheared else "gaussian"), inherited_state(inputs[-1])
    result: Fit | ChannelsFit
    if channels is None:
        scores = [] if wanted else score_orders(correlated, quiet=True)
        response = fit_response(correlated, wanted or choose_order(scores), window)
        rest, driven = (sums.get(id(x)) for x in (at_rest, sheared))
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
