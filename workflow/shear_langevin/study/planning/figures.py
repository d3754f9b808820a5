"""The figures of every study. Apart from their drawing, since matplotlib is slow to import."""

from dataclasses import dataclass

from ...figures import COLUMN, PAGE


@dataclass(frozen=True)
class StudyFigure:
    """The function of its name in `figures.<module>` draws it, at this size in inches.

    Those of "sweep" need only the tables by shear rate, and those of "models" also the simulated
    models. The caption is in workflow/captions/NAME.rst.
    """

    module: str
    width: float
    height: float


FIGURES = {
    "flow": StudyFigure("sweep", PAGE, 4.0),
    "fig1": StudyFigure("sweep", COLUMN, 2.8),
    "autocorrelation": StudyFigure("sweep", PAGE, 3.9),
    "cumulants": StudyFigure("sweep", PAGE, 4.0),
    "fig2": StudyFigure("models", PAGE, 4.6),
    "distribution": StudyFigure("models", PAGE, 2.9),
    "comparison": StudyFigure("models", PAGE, 4.8),
}


def drawn_by(module: str) -> list[str]:
    return [name for name, figure in FIGURES.items() if figure.module == module]


def figure_files(*names: str) -> list[str]:
    return [f"figures/{name}.{kind}" for name in names for kind in ("png", "pdf")]
