"""A model's errors as JSON, and the file that keeps a table's origin beside it."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from analysis.langevin.origin import Misfit, ModelError, Origin

from .files import to_json, write_text

FORMAT, FORMAT_VERSION = "shear-langevin origin", 1
_HASHED_BYTES = 2**16


def describe_error(error: ModelError | None) -> dict[str, Any] | None:
    return asdict(error) if error else None


def parse_error(content: Any) -> ModelError | None:
    if content is None:
        return None
    try:
        misfit = content["misfit"] and Misfit(
            *(float(content["misfit"][x]) for x in ("area", "size"))
        )
        return ModelError(content["time"], content["times"], content["shifts"], misfit)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError('its "model_error" is damaged') from error


def _beside(table: Path) -> Path:
    return table.with_name(f"{table.name}.origin.json")


def _digest(table: Path) -> str:
    with table.open("rb") as file:
        return hashlib.sha256(file.read(_HASHED_BYTES)).hexdigest()


def _content(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except ValueError:
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f"{path} is damaged or was not written by `export`; move it away")
    return content


def write(table: Path, origin: Origin) -> None:
    """Keep the origin in a file of its own, so that the table stays plain for other programs."""
    if (path := _beside(table)).exists():
        _content(path)  # only one of ours may be replaced
        path.unlink()
    if origin != Origin():
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "table": _digest(table)}
        content = {"doubts": origin.doubts, "model_error": describe_error(origin.error)}
        write_text(path, to_json(header | content))


def read(table: Path) -> Origin:
    """Return the origin that `write` left beside a table, or an empty one."""
    if table.suffix.lower() != ".csv" or not (path := _beside(table)).is_file():
        return Origin()
    content = _content(path)
    try:
        if content["format_version"] > FORMAT_VERSION:
            raise ValueError("it is in a newer format; upgrade shear-langevin")
        origin = Origin(parse_error(content["model_error"]), tuple(map(str, content["doubts"])))
        is_same = content["table"] == _digest(table)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} cannot be read: {error}") from error
    text = f"the table has changed since {path} was written; delete that if it is of other data"
    return origin if is_same else Origin(origin.error, (*origin.doubts, text))
