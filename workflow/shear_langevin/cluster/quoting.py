"""Keep a user's names as text on their way through a scheduler's plugin and its shells."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

_SPECIAL = re.compile(r"""[\s$`\\'"&;|<>()]""")  # to a shell, in a word without quotes
_EXPANDED = re.compile(r"[$`\\]")  # by a shell, even between double quotes
_LOG_PATTERN = re.compile(r"\\|%\d*[%AaJjNnstuxb]")  # what sbatch replaces in the path of a log


def _survives_repr(text: str) -> bool:
    """Snakemake quotes some words for the shell as Python would quote them."""
    return repr(text) == f"'{text}'" or (repr(text) == f'"{text}"' and not _EXPANDED.search(text))


def keep_as_text(workflow: Any) -> None:
    """Call it before the first job is submitted. It refuses what no setting can protect."""
    if not workflow.non_local_exec:
        return
    if _SPECIAL.search(sys.executable):
        raise ValueError(
            f"Snakemake does not quote the path of Python, {sys.executable}, so no job could "
            "start; install shear-langevin in a folder without spaces or shell characters"
        )
    passed = [str(workflow.main_snakefile), *(workflow.config_settings.config_args or ())]
    for text in passed:
        if not _survives_repr(text):
            raise ValueError(
                f"Snakemake cannot pass {text} to a job, since a shell would change it; rename "
                "it, or give it in a settings file if it is a setting"
            )

    # The plugins do not quote the folder of their job scripts, whose relative path is plain.
    # There is no setting for it, so pyproject.toml bounds Snakemake's version.
    absolute = vars(RemoteExecutor)["tmpdir"].fget
    RemoteExecutor.tmpdir = property(lambda self: os.path.relpath(absolute(self)))

    settings = workflow.executor_settings
    if hasattr(settings, "pass_command_as_script"):  # Slurm's own plugin
        logs = str(Path(settings.logdir or ".").resolve())
        if pattern := _LOG_PATTERN.search(logs):
            raise ValueError(
                f"Slurm would replace the {pattern[0]} in {logs} when it writes a job's log; "
                "rename the folder, or give --slurm-logdir a folder with a plain path"
            )
        # Otherwise it puts the whole command between double quotes.
        texts = (*passed, *map(str, workflow.overwrite_configfiles), workflow.workdir_init)
        if any(map(_EXPANDED.search, texts)):
            settings.pass_command_as_script = True
