"""Block sums and fits on disk, with every resample, so that their covariances outlive a process."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from analysis import BlockSums, Estimate, ResponseFit
from analysis.checks.findings import Finding
from analysis.checks.verdicts import CurveFit
from analysis.core.estimate import Source
from analysis.driven.fluctuation import SteadySlopes
from analysis.langevin.order_fit import OrderScore
from analysis.langevin.third_order import Features

from .files import NewerFormatError, atomic
from .migrations import estimates_1

FORMAT_VERSION = 2
# Unlike a pickle, a file can name no class but these. The names here are the format's own, so a
# class or an attribute may be renamed without touching a file.
_CLASSES: dict[str, Any] = {
    "BlockSums": BlockSums,
    "CurveFit": CurveFit,
    "Features": Features,
    "Finding": Finding,
    "OrderScore": OrderScore,
    "ResponseFit": ResponseFit,
    "Source": Source,
    "SteadySlopes": SteadySlopes,
}
_STORED_CLASS = {kind: name for name, kind in _CLASSES.items()}
_ATTRIBUTES = {
    "correlation_rows": "_memory",
    "origin": "_origin",
    "moments": "_moments",
    "lagged_sums": "_lagged_sums",
    "first_half": "_first_half",
}
_STORED_FIELD = {attribute: name for name, attribute in _ATTRIBUTES.items()}


def save(path: Path, content: dict[str, Any]) -> None:
    arrays: list[np.ndarray] = []

    def packed(item: Any) -> Any:
        if isinstance(item, Estimate):
            return {"estimate": packed([item.value, list(item.replicates.items())])}
        if isinstance(item, np.ndarray):
            arrays.append(item)
            return {"array": len(arrays) - 1}
        if isinstance(item, dict):
            return {"pairs": packed(list(item.items()))}
        if isinstance(item, tuple):
            return {"tuple": packed(list(item))}
        if isinstance(item, list):
            return [packed(entry) for entry in item]
        if type(item) in _STORED_CLASS:
            # Only what the class declares, and so nothing that it has cached.
            fields = {_STORED_FIELD.get(x, x): getattr(item, x) for x in type(item).__annotations__}
            return {"object": [_STORED_CLASS[type(item)], packed(fields)]}
        return item.item() if isinstance(item, np.generic) else item

    header = json.dumps({"format_version": FORMAT_VERSION, "content": packed(content)})
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, *arrays, header=header)


def load(path: Path) -> dict[str, Any]:
    def unpacked(entry: dict[str, Any]) -> Any:
        match entry:
            case {"array": index}:
                return archive[f"arr_{index}"]
            case {"estimate": [value, replicates]}:
                return Estimate(np.asarray(value)[()], dict(replicates))
            case {"pairs": pairs}:
                return dict(pairs)
            case {"tuple": items}:
                return tuple(items)
            case {"object": [name, fields]}:
                made = object.__new__(_CLASSES[name])
                for key, value in estimates_1.upgraded(fields).items():
                    vars(made)[_ATTRIBUTES.get(key, key)] = value
                return made
        return entry

    try:
        with path.open("rb") as file, np.load(file) as archive:
            header = json.loads(archive["header"].item(), object_hook=unpacked)
        if header["format_version"] > FORMAT_VERSION:
            raise NewerFormatError(
                f"{path} is in a newer format; upgrade shear-langevin to read it"
            )
    except (OSError, NewerFormatError):
        raise
    except Exception as error:  # a damaged archive can fail in any way
        raise ValueError(f"cannot read {path} ({error}); delete it, and it is rebuilt") from error
    return estimates_1.upgraded(dict(header["content"]))
