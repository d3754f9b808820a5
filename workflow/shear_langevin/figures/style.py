"""One look for every figure: journal column widths and colours safe for the colour-blind."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..storage.files import atomic

COLUMN, PAGE = 3.4, 7.0  # inches
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#777777"
COLOURS = {"MD": "black", "LD(ex)": BLUE, "LD(sh)": ORANGE, "LD(new)": GREEN}
MARKERS = {"MD": "o", "LD(ex)": "s", "LD(sh)": "^", "LD(new)": "D"}

_STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.linewidth": 0.6,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "lines.linewidth": 1.1,
    "lines.markersize": 3.2,
    "errorbar.capsize": 1.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
    "savefig.dpi": 250,
}


@contextmanager
def drawing(width: float, height: float, *paths: Path) -> Iterator[Figure]:
    """A figure that is saved to each path once it is drawn."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        for path in paths:
            with atomic(path) as scratch:
                figure.savefig(scratch, format=path.suffix[1:].lower())


def band(axes: Any, x: Any, y: Any, error: Any, colour: str, label: str | None = None) -> None:
    axes.fill_between(x, y - error, y + error, color=colour, alpha=0.25, linewidth=0)
    axes.plot(x, y, color=colour, label=label)


def zero_line(axes: Any) -> None:
    axes.axhline(0, color=GREY, linewidth=0.5, zorder=0)
