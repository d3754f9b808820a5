"""One look for every figure: journal column widths and colours safe for the colour-blind."""

import io
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

import matplotlib
from matplotlib import ticker
from matplotlib.figure import Figure

from ..storage.files import atomic

BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#777777"
PALETTE = (BLUE, RED, GREEN, ORANGE, "#CC79A7", "#56B4E9", "black")
COLOURS = {"MD": "black", "LD(ex)": BLUE, "LD(sh)": ORANGE, "LD(new)": GREEN}
MODELS = list(COLOURS)[1:]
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
_styling = threading.RLock()  # matplotlib's settings are global


class Tables(Protocol):
    """A study's results."""

    rates: list[float]

    def read(self, name: str) -> Any: ...


class Picture(Figure):
    """Keeps its look whenever it is saved, and shows itself in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _styling, matplotlib.rc_context(_STYLE):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(data := io.BytesIO(), format="png", dpi=130)
        return data.getvalue()


@contextmanager
def drawing(width: float, height: float, *paths: Path | None) -> Iterator[Figure]:
    """A figure that is saved to each path once it is drawn."""
    with _styling, matplotlib.rc_context(_STYLE):
        figure = Picture(figsize=(width, height), layout="constrained")
        yield figure
    for index, path in enumerate(filter(None, paths)):
        if index:
            figure.set_layout_engine(None)  # the layout, half of the work, is already made
        with atomic(path) as scratch:
            figure.savefig(scratch, format=path.suffix[1:].lower())


def band(axes: Any, x: Any, y: Any, error: Any, colour: str, label: str | None = None) -> None:
    axes.fill_between(x, y - error, y + error, color=colour, alpha=0.25, linewidth=0)
    axes.plot(x, y, color=colour, label=label)


def zero_line(axes: Any) -> None:
    axes.axhline(0, color=GREY, linewidth=0.5, zorder=0)


def _tick(value: float, position: int = 0) -> str:
    if 1e-4 <= value < 1e5:
        return f"{value:g}"
    digits, power = f"{value:.1e}".split("e")
    factor = rf"{float(digits):g}{{\times}}" * (float(digits) != 1)
    return f"${factor}10^{{{int(power)}}}$"


def log_axis(axes: Any, which: str, low: float | None = None, high: float | None = None) -> None:
    """Make the axis "x" or "y" logarithmic, with as many labels as suit its span."""
    axes.set(**{f"{which}scale": "log"})
    if low:
        axes.set(**{f"{which}lim": (low, high)})
    axis = getattr(axes, f"{which}axis")
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    is_wordy = which == "x" and not 1e-3 < low < high < 1e5
    steps: tuple[float, ...]
    steps = (1, 2, 5) if decades < 1.7 - is_wordy else (1, 3) if decades < 2.7 - is_wordy else (1,)
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 0.9 and not is_wordy else steps
    most = 6 if len(steps) == 1 else 99
    axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=most))
    axis.set_major_formatter(_tick)
    axis.set_minor_formatter(ticker.NullFormatter())


def scale_to(axes: Any, which: str, values: Any, wide: float = 5) -> None:
    """Make an axis logarithmic if its values are positive, and span a ratio over `wide`."""
    if len(values) and 0 < wide * values.min() < values.max():
        log_axis(axes, which)
    else:
        axes.locator_params(axis=which, nbins=6)


def key_above(figure: Figure) -> None:
    """Put one key for all panels where it can neither hide a point nor pass for one."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= {k: x for k, x in zip(labels, handles, strict=True) if k not in entries}
    if entries:
        room = int(figure.get_figwidth() / (0.55 + 0.058 * max(map(len, entries))))
        rows = math.ceil(len(entries) / max(1, room))
        figure.set_figheight(figure.get_figheight() + 0.17 * (rows - 1))
        listed = sorted(entries, key=lambda x: "not trusted" in x or x.startswith("no "))
        columns = math.ceil(len(entries) / rows)
        figure.legend(
            [entries[x] for x in listed], listed, loc="outside upper center", ncols=columns
        )
