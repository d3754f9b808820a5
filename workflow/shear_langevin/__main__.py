"""The `shear-langevin` command."""

import gc
import io
import logging
import os
import sys
import warnings


def _speak_utf8() -> None:
    """Results, help and file names hold γ, ± and the like, whatever the locale."""
    if sys.getfilesystemencoding() == "ascii":
        # Only a new interpreter reads its arguments as UTF-8. The workflow's jobs inherit this.
        os.environ["PYTHONUTF8"] = "1"
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A terminal shows only its own encoding, but JSON and logs are always UTF-8.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def main() -> None:
    _speak_utf8()
    # One thread is fastest for these small matrices, and keeps a job inside its allocation.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # Collecting cycles among the objects of numba and SciPy is a quarter of a short command's time.
    gc.set_threshold(200_000)
    # Once it has freed a block this large, glibc keeps smaller ones for reuse. Asking the system
    # for each anew is a sixth of the time to read a long table.
    bytes(2**24)
    from .cli.app import app
    from .cli.console import Teller, explain, say

    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    logger = logging.getLogger(__package__)
    logger.addHandler(Teller())
    logger.setLevel(logging.INFO)
    try:
        app(prog_name="shear-langevin")
    except (ValueError, OSError, MemoryError) as error:
        if os.environ.get("SHEAR_LANGEVIN_TRACEBACK"):
            raise
        say(f"error: {explain(error)}")
        sys.exit(getattr(error, "exit_code", 1))
    finally:
        gc.freeze()  # nor need they be searched at exit


if __name__ == "__main__":
    main()
