"""From any form of a Langevin model to one that can be simulated."""

import logging
from pathlib import Path
from typing import Any

from analysis import ChannelFit, Law, ModelFit
from ld_engine import ChannelSum, Model

from ..storage import model_file
from ..storage.files import PathLike
from .law import LawFit, StoredLaw, model_at
from .result import ModelResult

AnyModel = ModelResult | ModelFit | ChannelFit | Model | ChannelSum | Law | StoredLaw


def read_model(model: AnyModel | PathLike) -> tuple[Model | ChannelSum | Law, dict[str, Any]]:
    if isinstance(model, Model | ChannelSum | Law):
        return model, {}
    if isinstance(model, StoredLaw):
        return model.law, {"state": model.state}
    if isinstance(model, LawFit):
        return model.law, model.to_dict()
    if isinstance(model, ModelResult | ModelFit | ChannelFit):
        return model.model, model.to_dict() if isinstance(model, ModelResult) else {}
    return model_file.read(Path(model))


def resized(law: Law, state: dict[str, Any], particles: int | None) -> dict[str, Any]:
    if not particles or not law.particles:
        return state
    volume = {"volume": state["volume"] * particles / law.particles} if "volume" in state else {}
    return state | volume | {"particles": particles}


def parse_model(
    model: AnyModel | PathLike, rate: float | None = None, particles: int | None = None
) -> tuple[Model | ChannelSum, dict[str, Any]]:
    """Return a model, and what its file says of its data. Only a law takes, and needs, a `rate`."""
    parsed, content = read_model(model)
    if not isinstance(parsed, Law):
        if rate is not None or particles is not None:
            raise ValueError("--shear-rate and --particles need a law, which `fit --curve` writes")
        return parsed, content
    if rate is None:
        raise ValueError("for a law, `ld` needs --shear-rate, --protocol or an oscillation")
    state = resized(parsed, content.get("state", {}), particles) | {"shear_rate": rate}
    found = model_at(parsed, state, rate, particles)
    shown = ", ".join(f"{name} {x + 0}" for name, x in parsed.statistics(rate, particles).items())
    logging.getLogger(__name__).info(f"the law predicts: {shown}")
    return found, content | {"state": state}
