"""`reproduce`, `init`, `estimate`, and the steps that only the workflow calls."""

import importlib
import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ..storage.files import write_text
from ..study.bundle import ROOT, local_or_bundled
from .console import say

_SETTINGS_OPTIONS = ("--configfile", "--configfiles")
_PROFILE_OPTIONS = ("--profile", "--workflow-profile")


def reproduce(context: typer.Context) -> None:
    """Run the workflow in the current folder. Takes --configfile FILE and all Snakemake's options.

    Settings and profiles in this folder are used first, and the shipped ones otherwise.
    """
    from ..study.settings_files import settings_file

    arguments, option = [], ""
    for argument in context.args:
        name, equals, value = argument.partition("=")
        if argument.startswith("-"):
            option = name
        elif option in _SETTINGS_OPTIONS + _PROFILE_OPTIONS:
            name, equals, value = "", "", argument
        if value and option in _SETTINGS_OPTIONS + _PROFILE_OPTIONS:
            value = (settings_file if option in _SETTINGS_OPTIONS else local_or_bundled)(value)
            option = option if option in _SETTINGS_OPTIONS and not equals else ""
        arguments.append(name + equals + value)
    # Cluster jobs start `python -m snakemake` here, which would import the user's own modules.
    environment = os.environ | {"PYTHONSAFEPATH": "1"}
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        str(ROOT / "Snakefile"),
        *arguments,
    ]
    os.execve(sys.executable, command, environment)


def init(folder: Annotated[Path, Argument(help="Where to put them.")] = Path()) -> None:
    """Copy the settings and profiles out for editing. Files already there are kept."""
    for source in sorted(
        path for name in ("config", "profiles") for path in (ROOT / name).rglob("*")
    ):
        target = folder / source.relative_to(ROOT)
        if source.is_dir():
            continue
        if target.exists():
            say(f"kept {target}")
            continue
        write_text(target, source.read_text(encoding="utf-8"))
        print(f"wrote {target}")


def estimate(
    configfile: Annotated[list[str] | None, Option(help="Settings on top of config.yaml.")] = None,
) -> None:
    """Check the settings, and print the study's core-hours and disk space."""
    from ..study.costs import Costs
    from ..study.plan import Plan
    from ..study.settings import validate
    from ..study.settings_files import merge, read_file

    names = ["config/config.yaml", *(configfile or [])]
    settings = validate(merge(read_file(Path(local_or_bundled(name))) for name in names))
    print(Costs(Plan(settings)).estimate())


def step(
    name: Literal[
        "sweep", "viscosity", "orders", "comparison", "table1", "claims", "figures", "report"
    ],
    folder: Path,
    others: Annotated[list[Path] | None, Argument()] = None,
) -> None:
    """Run one analysis step on a results folder."""
    from ..study.data import Study

    run = importlib.import_module(f"shear_langevin.study.{name}").run
    run(Study(folder), *([others or []] if name == "report" else []))


def save(path: Path, text: str) -> None:
    """Write text to a file, atomically."""
    write_text(path, text)
