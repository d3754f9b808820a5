"""Snakemake, run with a logger plugin that passes its events on to the command that started it.

`python -m shear_langevin.cluster.events PIPE ARGUMENTS…` writes a line of JSON for each
event to the file descriptor PIPE.
"""

import json
import logging
import os
import sys
from typing import IO, Any, ClassVar

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent, logger_plugin_module_prefix
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

_NAME = "shear-langevin"


class LogHandler(LogHandlerBase):
    """Snakemake's own output goes on beside this one. `--quiet` hides no event from it."""

    writes_to_stream = writes_to_file = has_formatter = needs_rulegraph = False
    has_filter = True
    pipe: ClassVar[IO[str]]

    def emit(self, record: logging.LogRecord) -> None:
        if news := self._news(record):
            print(json.dumps(news), file=self.pipe, flush=True)

    def _news(self, record: logging.LogRecord) -> dict[str, Any] | None:
        event = getattr(record, "event", None)
        if event == LogEvent.JOB_FINISHED:
            return {"finished": vars(record)["job_id"]}
        if event == LogEvent.RUN_INFO:
            return {"is_current": False}
        if record.levelno >= logging.ERROR:
            return {"error": self.format(record)}
        return getattr(record, "study", None)  # what the Snakefile announces


def main() -> None:
    from snakemake import cli

    _, descriptor, *arguments = sys.argv
    os.set_inheritable(int(descriptor), False)
    LogHandler.pipe = os.fdopen(int(descriptor), "w", encoding="ascii")
    module = logger_plugin_module_prefix + _NAME.replace("-", "_")
    LoggerPluginRegistry().register_plugin(module, sys.modules[__name__])
    if "--logger" in arguments:
        arguments.insert(arguments.index("--logger") + 1, _NAME)
    else:
        arguments[:0] = ["--logger", _NAME]
    sys.argv = ["snakemake", *arguments]
    cli.main()


if __name__ == "__main__":
    main()
