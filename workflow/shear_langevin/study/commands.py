"""`reproduce`, `init` and `estimate`."""

import logging
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from ..cluster.arguments import SETTINGS_OPTIONS, located, values_of
from ..cluster.supervision import WorkflowError, run_snakemake
from ..storage.bundle import ROOT, local_or_bundled
from ..storage.files import write_text

__all__ = ["WorkflowError", "estimate", "init", "reproduce"]

_say = logging.getLogger(__name__).info
PathLike = str | os.PathLike[str]


def _names(configfile: PathLike | Sequence[PathLike] | None) -> list[str]:
    listed = [configfile] if isinstance(configfile, str | os.PathLike) else configfile or []
    return [os.fspath(name) for name in listed]


def reproduce(
    *arguments: PathLike,
    configfile: PathLike | Sequence[PathLike] | None = None,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> Path | None:
    """Run the workflow in the current folder. Returns the report's path, if it is up to date.

    Settings and profiles in this folder are used first, and the shipped ones otherwise.

    Args:
        arguments: Any of Snakemake's, word by word, such as "--profile", "slurm".
        configfile: Settings files, on top of config.yaml.
        progress: Called with the number of jobs done, and their total.
    """
    from .settings.files import settings_file

    words = [str(argument) for argument in arguments]
    words += ["--configfile", *_names(configfile)] if configfile else []
    words = located(words, settings_file)
    _require_long_runs(words)
    results = run_snakemake(["--snakefile", str(ROOT / "Snakefile"), *words], progress)
    return results / "report.html" if results and (results / "report.html").is_file() else None


def _require_long_runs(words: list[str]) -> None:
    """Say at once if given runs are too short, and not after all the steps that lead to the fit."""
    from .settings.files import merge, read_file
    from .settings.schema import validate

    names = [local_or_bundled("config/config.yaml"), *values_of(words, *SETTINGS_OPTIONS)]
    content = merge(read_file(Path(name)) for name in names)
    if not content.get("runs") or values_of(words, "--config", "-C"):
        return
    from .planning.plan import StudyPlan
    from .steps.models import require_kicks
    from .steps.reduce import read_given

    plan = StudyPlan(settings := validate(content))
    rates, fluid = (0, settings.compared_rate), plan.describe(plan.first)["fluid"]
    if all(map(settings.given_files, rates)):
        found = [read_given(settings.given_files(x), fluid, x, "the series").series for x in rates]
        require_kicks(found[0], found[1], settings.compared_rate)


def init(folder: PathLike = ".") -> list[Path]:
    """Copy the settings and profiles out for editing. Returns the files written.

    Args:
        folder: Where to put them. Files already there are kept.
    """
    written = []
    shipped = (path for name in ("config", "profiles") for path in (ROOT / name).rglob("*"))
    for source in sorted(filter(Path.is_file, shipped)):
        if (target := Path(folder) / source.relative_to(ROOT)).exists():
            _say("kept %s", target)
        else:
            write_text(target, source.read_text(encoding="utf-8"))
            written.append(target)
    return written


def estimate(configfile: PathLike | Sequence[PathLike] | None = None) -> str:
    """Check the settings, and say in a sentence what the study costs in core-hours and disk.

    Args:
        configfile: Settings files, on top of config.yaml.
    """
    from .planning.costs import Costs
    from .planning.plan import StudyPlan
    from .settings.files import merge, read_file
    from .settings.schema import validate

    names = ["config/config.yaml", *_names(configfile)]
    settings = validate(merge(read_file(Path(local_or_bundled(name))) for name in names))
    return Costs(StudyPlan(settings)).estimate()
