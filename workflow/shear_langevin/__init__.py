"""The application: settings, file formats, figures, the report and the command line."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .readers.loading import read_series

__version__ = "0.1.0"
__all__ = ["__version__", "read_series"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `--help` and the Snakefile do not wait for SciPy.
    if name == "read_series":
        from .readers.loading import read_series

        return read_series
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
