"""Read settings from YAML files."""

import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from ...storage import strict_yaml
from ...storage.bundle import local_or_bundled
from ...storage.decoding import read_text
from ...storage.files import write_text
from .schema import Settings, validate

_LARGEST_FILE = 2**20


def read_file(path: Path) -> dict[str, Any]:
    try:
        content = strict_yaml.load(read_text(path, _LARGEST_FILE))
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise ValueError(f"cannot read the settings in {path}: {error}") from error
    if not isinstance(content, dict):
        raise ValueError(f"{path} must hold settings as `key: value` lines")
    return content


def merge(layers: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Later layers replace earlier ones key by key, as in Snakemake."""
    merged: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
            merged[key] = merge([merged[key], value]) if both else value
    return merged


def settings_file(name: str) -> str:
    """The local or shipped file, checked; or a copy of it if Snakemake could not decode it."""
    path = Path(local_or_bundled(name))
    try:
        content = read_file(path)
        path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        path = Path(".snakemake/settings", hashlib.sha256(name.encode()).hexdigest()[:12] + ".yaml")
        write_text(path, yaml.safe_dump(content))
    return str(path)


@contextmanager
def plain_errors() -> Iterator[None]:
    """For the Snakefile, where an exception would print a traceback."""
    try:
        yield
    except ValueError as error:
        sys.exit(f"error: {error}")


def checked(config: dict[str, Any], files: list[Any]) -> Settings:
    for path in files:
        read_file(Path(path))
    return validate(config)
