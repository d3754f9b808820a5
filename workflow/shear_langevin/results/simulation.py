"""What `md` and `ld` return."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from analysis import Estimate, Series
from analysis.checks.findings import (
    Findings,
)

from ..measuring.inputs import series_of
from ..measuring.thermo import summarise
from ..model.options.reading import ReadingOptions
from ..readers.series.loading import load
from ..storage import h5md
from ..storage.files import PathLike
from .moduli import OscillatoryModuli
from .result import Result
from .stats import Stats
from .thermo import Thermodynamics


class Simulation(Result):
    """What `md` and `ld` return. Hand it to any other function in place of a file.

    Attributes:
        path: The file, or None if the run is kept in memory.
        stress, times: The samples of P_yx and when they were taken, shape (samples,).
        series: The same as an `analysis.Series`.
        temperature, pressure, potential_energy, N1, N2, viscosity: For MD, as `thermo` gives them.
        parameters: Every setting of the run, by name.
        trusted, checks, doubts: For MD, as `thermo` gives them.
    """

    def __init__(self, source: Path | h5md.PinnedFile) -> None:
        self.path = source if isinstance(source, Path) else None
        self._source = h5md.PinnedFile(source) if isinstance(source, Path) else source
        self._loaded = load([self._source], ReadingOptions())
        self.parameters = self._loaded.attributes
        self.samples = len(self._loaded.readings[0].replicas[0])

    @cached_property
    def thermo(self) -> Thermodynamics | None:
        return Thermodynamics.showing(summarise(self._loaded)) if self._loaded.run else None

    @property
    def estimates(self) -> dict[str, Estimate | None]:  # type: ignore[override]
        return self.thermo.estimates if self.thermo else {}

    @property
    def findings(self) -> Findings:  # type: ignore[override]
        return self.thermo.findings if self.thermo else self._loaded.findings

    @property
    def source(self) -> h5md.PinnedFile:
        return self._source

    def __reduce__(self) -> tuple:
        """Pickle it, so that it can come back from another process."""
        return type(self), (self.path or self._source,)

    @cached_property
    def stress(self) -> np.ndarray:
        return np.asarray(self._loaded.readings[0].replicas[0][:])

    @property
    def times(self) -> np.ndarray:
        return self._loaded.facts["dt"].value * np.arange(1, self.samples + 1)

    @cached_property
    def series(self) -> Series:
        return series_of(self._loaded)

    @property
    def headline(self) -> str:
        run = self.parameters
        what = f"{self.samples:,} samples of P_yx, one every {run['sample_every']} × {run['dt']:g}"
        return f"{self._source}: {what}" + (f" ({run['scheme']})" if "scheme" in run else "")

    def _rows(self) -> dict[str, object]:
        return {"run": self.headline} | (self.thermo._rows() if self.thermo else self._doubt_rows())

    def _content(self) -> dict[str, Any]:
        settings = {k: x for k, x in self.parameters.items() if k != "potential_definition"}
        return {
            "samples": self.samples,
            **self.estimates,
            "parameters": settings,
            **(self._verdict_content() if self.thermo else {"doubts": self.doubts}),
        }

    def _draw(self, path: Path | None) -> Any:
        if self.thermo and self.thermo.moduli:
            return OscillatoryModuli.showing(self.thermo.moduli).plot(path)
        return Stats(self._loaded).plot(path)

    def to_frame(self) -> Any:
        """A pandas table of the samples, with the columns `time` and `P_yx`."""
        import pandas as pd

        return pd.DataFrame({"time": self.times, h5md.STRESS: self.stress})


def written(path: Path, output: PathLike | None, name: str) -> Path | h5md.PinnedFile:
    """Hold a run in memory, unless it has an `output`."""
    return h5md.PinnedFile(Path(name), path.read_bytes()) if output is None else path
