"""The figure of a flow curve with one point, which shows what that point rests on."""

from pathlib import Path
from typing import Any

from ..measuring.checks import is_not_one_phase
from ..measuring.viscosity import measure_viscosity
from ..model.options.reading import ReadingOptions, UserFacts
from ..model.quantities import PHYSICAL_UNITS, QUANTITIES
from ..model.substance import Substance
from ..readers.series.loading import load
from .row import Row


def draw_lone_point(point: Row, substance: Substance | None, path: Path | None) -> Any:
    from ..figures.diagnostics import plot_series, plot_viscosity
    from ..figures.flow_curve import plot_words
    from ..figures.weak_shear import plot_ladder

    found, units = point.viscosity, PHYSICAL_UNITS if substance else {}
    if not found or is_not_one_phase(point.findings):
        return plot_words(["no viscosity", *point.doubts[:1]], path)
    if point.ladder:
        return plot_ladder(point.ladder, found, point.trusted, units, path)
    unit, per = (f" {units[x]}" if units else "" for x in ("viscosity", "shear_rate"))
    where = f"at γ = {point.shear_rate:.4g}{per}" if point.shear_rate else "at rest"
    title = f"viscosity {found}{unit} {where}, {'trusted' if point.trusted else 'not trusted'}"
    if not point.files:
        return plot_words([title, *point.doubts[:1]], path)
    loaded = load(point.files, ReadingOptions(), name="the series", quiet=True)
    if point.shear_rate:
        reduced = "reduced" if substance else None
        return plot_series(loaded.series, reduced, reduced, path, title)
    curves = measure_viscosity(loaded, UserFacts()).curves()
    if not substance:
        return plot_viscosity(curves, found, "lj", None, title, path)
    curves = curves.scaled(1e12 * substance.time, QUANTITIES["viscosity"].size(substance))
    return plot_viscosity(curves, found, units["viscosity"], "ps", title, path)
