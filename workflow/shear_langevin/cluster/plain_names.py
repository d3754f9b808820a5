"""Refuse names that would not stay text on their way through a scheduler and its shells."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from ..storage import strict_yaml
from .arguments import values_of

_SPECIAL = re.compile(r"""[\s$`\\'"&;|<>()]""")  # to a shell, in a word without quotes
# What a shell changes even between quotes, and what sbatch replaces in the path of a log.
_CHANGED = re.compile(r"""[$`\\'"\n]|%\d*[%AaJjNnstuxb]""")


def is_remote(arguments: Sequence[str]) -> bool:
    executors = values_of(arguments, "--executor", "-e")
    for profile in values_of(arguments, "--profile", "--workflow-profile"):
        for path in Path(profile).glob("config*.yaml"):
            executors.append(
                strict_yaml.load(path.read_text(encoding="utf-8")).get("executor", "local")
            )
    return bool(set(executors) - {"local", "dryrun", "touch"})


def plain_folder_above(folder: Path) -> Path:
    """Find the nearest folder whose path stays text, which may be this one."""
    return next(x for x in (folder, *folder.parents) if not _CHANGED.search(str(x)))


def require_plain(arguments: Sequence[str]) -> None:
    if _SPECIAL.search(sys.executable):
        raise ValueError(
            f"Snakemake does not quote the path of Python, {sys.executable}, so no job could "
            "start; install shear-langevin in a folder without spaces or shell characters"
        )
    paths = values_of(arguments, "--snakefile", "--configfile", "--configfiles")
    paths += values_of(arguments, "--directory", "-d")[:1] or ["."]
    for text in (*map(os.path.abspath, paths), *values_of(arguments, "--config", "-C")):
        if special := _CHANGED.search(text):
            raise ValueError(
                f"Snakemake cannot pass {text} to a job, since a shell or the scheduler would "
                f"change its {special[0]}; rename it, or give it in a settings file"
            )
