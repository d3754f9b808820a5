"""model.json: a fitted model with its errors and its origin."""

import json
import math
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ld_engine import ChannelSum, Model, Response

from .. import __version__
from ..model.spec import FLUID
from .decoding import read_text

if TYPE_CHECKING:
    from analysis import Law, ModelFit
    from analysis.langevin.origin import Origin

FORMAT, FORMAT_VERSION = "shear-langevin model", 3
_HEADER = {"format": FORMAT, "format_version": FORMAT_VERSION, "software_version": __version__}
_LARGEST_FILE = 2**24
_KNOWN = {"a", "b", "A", "B", "tau", "F", "q", "noise", "denominator", "numerator", "channels"}
_NUDGE = 1e-3  # of a parameter's error, by which it is changed to see the effect
# What a model, and then its simulations, inherit from the series that it was fitted to.
STATE_KEYS = (*FLUID, "shear_rate", "volume", "units", "stress_unit", "time_unit")


def describe(fit: "ModelFit") -> dict[str, Any]:
    from analysis.series import STATISTICS

    response = fit.response_fit
    poles, count = response.order[0], sum(response.order)
    content = {
        **_HEADER,
        "noise": fit.noise,
        "method": fit.method,
        "a": response.a,
        "b": response.b,
        **{name: getattr(fit, name) for name in ("A", "B", "tau", "F")},
        "order": list(response.order),
        "statistics": {name: fit.statistics[k] for k, name in enumerate(STATISTICS)},
        "window": response.window,
        "misfit": response.misfit,
        "goodness_of_fit": response.quality,
    }
    if fit.noise == "pade":
        content["q"] = fit.q
    if response.order != (2, 0):
        content["denominator"] = [response.coefficients[k] for k in range(poles)]
        content["numerator"] = [response.coefficients[k] for k in range(poles, count)]
    return content


def describe_sum(model: ChannelSum) -> dict[str, Any]:
    from analysis.series import STATISTICS, standardise

    channels = [
        {"noise": x.noise, "denominator": x.response.denominator, "A": x.A, "F": x.F}
        | ({} if x.noise == "gaussian" else {"B": x.B, "tau": x.tau, "q": x.q})
        for x in model.channels
    ]
    statistics = dict(zip(STATISTICS, standardise(model.cumulants()), strict=True))
    return _HEADER | {"method": "channels", "channels": channels, "statistics": statistics}


def read(path: Path) -> tuple["Model | ChannelSum | Law", dict[str, Any]]:
    """The model, and the file's whole content. Plain numbers may stand for measured ones."""
    try:
        content = json.loads(read_text(path, _LARGEST_FILE), object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON ({error}); `fit` writes model files") from error
    try:
        return parse(content), content
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{path} is not a usable model: {error}") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise ValueError(f'the model gives "{max(keys, key=keys.count)}" twice; keep one')
    return dict(pairs)


def _number(name: str, entry: Any) -> float:
    value = entry.get("value") if isinstance(entry, dict) else entry
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f'"{name}" must be a number, not {json.dumps(value)[:40]}')
    return float(value)


def parse(content: Any) -> "Model | ChannelSum | Law":
    if not isinstance(content, dict):
        raise ValueError("it must be a JSON object")
    if _number("format_version", content.get("format_version", 1)) > FORMAT_VERSION:
        raise ValueError("it is in a newer format; upgrade shear-langevin")
    if "format" not in content and (
        unknown := set(content) - _KNOWN - {"format_version", "sample_interval"}
    ):
        raise ValueError(f"unknown keys {sorted(unknown)}; the known ones are {sorted(_KNOWN)}")

    state = content.get("state", {})
    if not isinstance(state, dict) or not all(
        key in STATE_KEYS and isinstance(value, str | int | float) for key, value in state.items()
    ):
        raise ValueError(f'"state" may hold only plain values of {", ".join(STATE_KEYS)}')
    doubts = content.get("doubts", [])
    if not isinstance(doubts, list) or not all(isinstance(doubt, str) for doubt in doubts):
        raise ValueError('"doubts" must be a list of texts')
    if not 0 < _number("sample_interval", content.get("sample_interval", 1)) < math.inf:
        raise ValueError('"sample_interval" must be positive')

    if "law" in content:
        from . import law_file

        return law_file.parse(content)
    from analysis.langevin.origin import with_origin

    model = _model(content)
    return with_origin(model, _origin(model, content))


def _origin(model: Model | ChannelSum, content: dict[str, Any]) -> "Origin":
    """Earlier releases, and files written by hand, give only the errors of single numbers."""
    from analysis import Estimate, propagate
    from analysis.langevin.model_fit import unstandardise
    from analysis.langevin.origin import Misfit, ModelError, Origin, shifts_of
    from analysis.series import STATISTICS
    from ld_engine.channels import channels_of

    from .origin_file import parse_error

    doubts = tuple(content.get("doubts", []))
    if "model_error" in content:
        return Origin(parse_error(content["model_error"]), doubts)
    if "format" in content and "channels" in content:
        text = "its file is of an earlier release, and lacks the model's errors; fit it again"
        return Origin(doubts=(*doubts, text))
    nudged, changed = deepcopy(content), []
    for part in nudged.get("channels", [nudged]):
        entries = [part.get(name) for name in ("a", "b", "A", "B", "tau", "F")]
        for entry in (*entries, *part.get("denominator", []), *part.get("numerator", [])):
            if error := _error(entry):
                value, entry["value"] = entry["value"], entry["value"] + _NUDGE * error
                changed.append(ChannelSum(channels_of(_model(nudged))))
                entry["value"] = value
    if not changed:
        return Origin(doubts=doubts)

    def with_errors(of: Any) -> Estimate:
        centre = of(ChannelSum(channels_of(model)))
        return centre + shifts_of([(of(x) - centre) / _NUDGE for x in changed])

    cumulants = with_errors(ChannelSum.cumulants)
    # The parameters' errors largely cancel in the statistics, so those are used if they are there.
    if isinstance(stated := content.get("statistics"), dict):
        entries = [stated.get(name) for name in STATISTICS]
        values = [_number(name, x) for name, x in zip(STATISTICS, entries, strict=True)]
        cumulants = propagate(unstandardise, shifts_of(np.diag([*map(_error, entries)])) + values)

    def correlation(times: np.ndarray) -> Estimate:
        return with_errors(lambda x: x.autocorrelation(times))

    misfit = None if "format" in content else Misfit()
    return Origin(ModelError.of(model, cumulants, correlation, misfit), doubts)


def _error(entry: Any) -> float:
    return _number("error", entry.get("error") or 0) if isinstance(entry, dict) else 0.0


def _model(content: dict[str, Any]) -> Model | ChannelSum:
    if "channels" not in content:
        return _one_model(content)
    channels = content["channels"]
    if (
        not isinstance(channels, list)
        or not all(isinstance(x, dict) for x in channels)
        or "A" in content
    ):
        raise ValueError('"channels" must be a list of models, with no parameters beside it')
    if unknown := {key for x in channels for key in x} - _KNOWN - {"variance", "skewness", "time"}:
        raise ValueError(f"a channel has the unknown keys {sorted(unknown)}")
    return ChannelSum(tuple(map(_one_model, channels)))


def _one_model(content: dict[str, Any]) -> Model:
    def number(name: str, default: float | None = None) -> float:
        entry = content.get(name)
        return default if entry is None and default is not None else _number(name, entry)

    if "denominator" in content:
        response = Response(
            tuple(_number("denominator", entry) for entry in content["denominator"]),
            tuple(_number("numerator", entry) for entry in content.get("numerator", [])),
        )
    else:
        response = Response.second_order(number("a"), number("b"))
    return Model(
        response=response,
        noise=content.get("noise", "gaussian"),
        A=number("A"),
        B=number("B", 0.0),
        F=number("F", 0.0),
        tau=number("tau", math.inf),
        q=number("q", 0.0),
    )
