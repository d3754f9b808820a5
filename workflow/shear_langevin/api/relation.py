"""`relation`."""

from pathlib import Path
from typing import Any

from analysis import BlockSums, driven_viscosity
from analysis.checks.findings import (
    doubt,
    passed,
    remark,
)
from analysis.checks.time_step import BIAS_OF_VARIANCE
from analysis.driven.fluctuation import steady_slopes
from analysis.driven.steady import check_sign
from analysis.langevin.origin import alone, origin_of
from ld_engine import ChannelSum, Model

from ..measuring.checks import check_model, fluctuation_doubts, shared_checks
from ..measuring.inputs import Blocks, Columns, Data, read
from ..measuring.models import fit_response
from ..measuring.relation import check_slopes, dissipation_factor, with_model_error
from ..model.options.declaration import listed
from ..model.options.reading import ReadingOptions, UserFacts
from ..readers.facts.conditions import resolve_conditions
from ..results.fit import fit_force
from ..results.models import parse_model
from ..results.relation import Relation
from ..results.result import plot_path
from ..storage.files import PathLike, require_distinct

# A model of other data differs in its mean or variance by more than this share, beyond twice the
# noise. The share leaves room for one that was fitted to another run of the same state.
_OTHER_STATE = 0.1


def _given_models(given: Any, series: BlockSums) -> dict[str, Model | ChannelSum]:
    found: dict[str, Model | ChannelSum] = {}
    for number, item in enumerate(listed(given), start=1):
        name = str(item) if isinstance(item, str | Path) else f"model {number}"
        found[name] = model = parse_model(item)[0]
        ours, theirs = series.cumulants[:2], model.cumulants()[:2]
        if any(abs(theirs - ours.value) > 2 * ours.margin() + _OTHER_STATE * abs(ours.value)):
            raise ValueError(
                f"{name} has the mean and variance {theirs}, but the series {ours}; give a model "
                "that was fitted at this shear rate, in these units"
            )
    return found


def _fitted_model(series: BlockSums) -> dict[str, Model | ChannelSum]:
    response = fit_response(series, (2, 0))
    model = fit_force(response, None, series, noise="exponential", or_gaussian=True).model
    return {f"second-order fit, {model.noise} noise": model}


def relation(
    files: Data,
    *,
    model: Any = None,
    volume: float | None = None,
    temperature: float | None = None,
    units: str | None = None,
    stress_unit: str | None = None,
    shear_rate: float | None = None,
    column: Columns = None,
    block: Blocks = None,
    dt: float | None = None,
    skip: int = 0,
    stop: int | None = None,
    plot: PathLike | None = None,
) -> Relation:
    """The steady-state fluctuation relation: the slope of ln p(A)/p(−A) by averaging time.

    Args:
        files: A sheared series, as for `stats`.
        model: One or a list of what `ld` takes, to compare with. By default a second-order fit.
        volume, temperature, units, stress_unit, shear_rate: As for `viscosity`.
        column, block, dt, skip, stop: As for `stats`.
        plot: A .png, .pdf or .svg file for the slopes.
    """
    picture = plot_path(plot)
    for item in listed(model):
        require_distinct(model=Path(item) if isinstance(item, str | Path) else None, plot=picture)
    loaded = read(files, ReadingOptions.among(locals()), picture)
    given = UserFacts.among(locals())
    conditions, series = resolve_conditions(loaded, given, needs_state=True), alone(loaded.series)
    if series.components > 1:
        raise ValueError("only one component carries the shear; name one column")
    findings = conditions.findings + conditions.check_variance(series.cumulants.value[1])
    if series.coarseness:
        text = f"the series {series.coarseness}; unless its rows are averages, slopes are too low"
        findings += (doubt("coarse_sampling", text),)
    else:
        findings += (passed("sampling", "the rows follow the correlations of the stress"),)
    findings += check_sign(driven_viscosity(series, conditions.shear_rate)) + series.findings
    factor, models = dissipation_factor(loaded, conditions), _given_models(model, series)
    try:
        models = models or _fitted_model(series)
    except ValueError as error:
        findings += (remark("no_model", f"no model stands beside the slopes: {error}"),)
    for name, one in models.items():
        texts = origin_of(one).doubts if model is not None else ()
        findings += tuple(doubt("inherited", f"{name} comes with a doubt: {x}") for x in texts)
    found = steady_slopes(series, factor)
    findings += check_slopes(found, series)
    if loaded.model_error:
        found = with_model_error(found, series, loaded.model_error)
    sharpest = min(found.slopes.values(), key=lambda slope: slope.error, default=None)
    findings += shared_checks(loaded, sharpest, BIAS_OF_VARIANCE) + fluctuation_doubts(loaded)
    findings += check_model(loaded, found.limit or sharpest, needs_times=True)
    loaded.warn_further(findings)
    result = Relation(found, models, factor, conditions.facts, findings)
    result.try_to_plot(picture)
    return result
