"""What every result can do: print, show as a table, convert and plot."""

import html
import json
import os
import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from analysis.checks.findings import (
    Check,
    Findings,
    checklist,
    doubt_texts,
    is_trusted,
    remark,
    texts,
    warn,
    with_status,
)

from ..measuring.estimates import Estimates
from ..storage.files import to_json, write_text
from .cells import gravest_first

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from analysis import BlockSums

_MODEL_HEADER = re.compile(rb'\s*\{\s*"format":\s*"shear-langevin (model|law)"')


def plot_path(plot: str | os.PathLike[str] | None) -> Path | None:
    if plot is not None and Path(plot).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, unlike {plot}")
    return None if plot is None else Path(plot)


class Result(Estimates):
    """What was measured, with its verdict."""

    @classmethod
    def showing(cls, measured: Estimates) -> Self:
        """Give the methods of a result to an instance of its other base class."""
        vars(result := cls.__new__(cls)).update(vars(measured))
        return result

    @property
    def trusted(self) -> bool:
        return is_trusted(self.findings)

    @property
    def checks(self) -> list[Check]:
        return checklist(self.findings)

    @property
    def doubts(self) -> list[str]:
        return doubt_texts(gravest_first(self.findings))

    @property
    def warnings(self) -> list[str]:
        return texts(self.findings)

    def _rows(self) -> dict[str, object]:
        return {name: x for name, x in self.estimates.items() if x}

    def _doubt_rows(self) -> dict[str, object]:
        return {f"doubt {k}": doubt for k, doubt in enumerate(self.doubts, start=1)}

    def _verdict_rows(self) -> dict[str, object]:
        checks = self.checks
        lines = {status: with_status(checks, status) for status in ("failed", "not checked")}
        verdict: object = self.trusted
        if verdict and any(x.name == "not checked:set-up" for x in self.findings):
            verdict = f"True, if you vouch for what the data do not show: {lines['not checked']}"
        return {"trusted": verdict} | {name: line for name, line in lines.items() if line}

    def _verdict_content(self) -> dict[str, Any]:
        checks = [asdict(check) for check in self.checks]
        return {"trusted": self.trusted, "checks": checks, "doubts": self.doubts}

    def _content(self) -> dict[str, Any]:
        raise NotImplementedError

    def _draw(self, path: Path | None) -> "Figure":
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(map(len, rows))
        return "\n".join(f"{name:<{width}}  {value}" for name, value in rows.items())

    def _repr_html_(self) -> str:
        # Jupyter would typeset what lies between two dollar signs.
        cell = '<{0} class="tex2jax_ignore" style="text-align: left">{1}</{0}>'
        rows = (
            cell.format("th", html.escape(name)) + cell.format("td", html.escape(str(value)))
            for name, value in self._rows().items()
        )
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"

    def to_frame(self) -> "pd.DataFrame":
        """A pandas table with a row for each estimate, and the columns `value` and `error`."""
        import pandas as pd

        plain = json.loads(to_json({name: x for name, x in self.estimates.items() if x}))
        return pd.DataFrame.from_dict(plain, orient="index", dtype=float)

    def to_json(self) -> str:
        """What the command prints with `--json`."""
        return to_json(self._content())

    def to_dict(self) -> dict[str, Any]:
        """Return what `to_json` holds, as plain numbers, lists and dictionaries."""
        return dict(json.loads(self.to_json()))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """A matplotlib figure, also saved if `path` names a .png, .pdf or .svg file."""
        return self._draw(plot_path(path))

    def try_to_plot(self, path: Path | None) -> None:
        """Save the figure if there is a `path`. A failure is a warning, and costs no result."""
        try:
            if path:
                self.plot(path)
        except Exception as error:  # matplotlib can fail in any way on a result with few numbers
            warn([remark("no_plot", f"{path} could not be drawn: {error}")])


class Preformatted:
    """A result that prints a table of aligned columns, which a notebook must show as it is."""

    def _repr_html_(self) -> str:
        return f"<pre class='tex2jax_ignore'>{html.escape(repr(self))}</pre>"


def require_model_name(path: Path) -> None:
    """Refuse to replace any file but a model or a law that `fit` wrote."""
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if not _MODEL_HEADER.match(file.read(256)):
                raise ValueError(
                    f"{path} exists and is not a model file that `fit` wrote; choose another name"
                )


class ModelResult(Result):
    """A fitted `model`, with the series that it came from."""

    inputs: "list[BlockSums]"  # the first is the one whose C(t) was fitted
    state: dict[str, Any]
    fit_findings: Findings

    @property
    def findings(self) -> Findings:  # type: ignore[override]
        return (*(x for series in self.inputs for x in series.findings), *self.fit_findings)

    def _origin(self) -> dict[str, Any]:
        return {
            "sample_interval": self.inputs[0].dt,
            "state": self.state,
            "sources": [source for series in self.inputs for source in series.sources],
            "doubts": self.doubts,
            "warnings": self.warnings,
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file, which `ld` reads."""
        require_model_name(Path(path))
        write_text(Path(path), self.to_json())
