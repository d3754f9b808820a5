"""One state's series, fits and tables, found from its results folder."""

import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..storage.files import write_text

if TYPE_CHECKING:
    from analysis import Estimate, Series

    from ..readers.conditions import Conditions, Given
    from ..readers.loading import Loaded

# The label of each model in tables and figures.
SOURCES = {"exponential": "LD(ex)", "shot": "LD(sh)", "extended": "LD(new)"}
PAPER_MODELS = ("exponential", "shot")


class Study:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
        self.rates: list[float] = [entry["rate"] for entry in self.manifest["series"]]
        self.table_rate: float = self.manifest["table_rate"]
        self.window: float | None = self.manifest["window"]
        self._loaded: dict[float, Loaded] = {}

    @property
    def is_papers_state(self) -> bool:
        return bool(self.manifest["is_papers_fluid"]) and self.table_rate == 1

    def loaded(self, rate: float) -> "Loaded":
        from ..readers.loading import load
        from ..readers.table import Choice

        if rate not in self._loaded:
            entry, given = self.manifest["series"][self.rates.index(rate)], self.manifest["reading"]
            files = entry.get("files") or [
                f"{entry['stem']}replica{k}.h5" for k in range(entry["replicas"])
            ]
            choice = Choice(
                tuple(map(str, given.get("column") or ())),
                tuple(given.get("block") or ()),
                *(given.get("dt"), given.get("skip", 0), given.get("stop")),
                tensor=bool(given.get("tensor")) and rate == 0,
            )
            loaded = load([Path(x) for x in files], choice, name=f"the series at γ = {rate:g}")
            loaded.require_times()
            self._loaded[rate] = loaded
        return self._loaded[rate]

    def md(self, rate: float) -> "Series":
        return self.loaded(rate).series

    def langevin(self, model: str) -> "Series":
        from ..readers.loading import read_series

        return read_series(self.folder / "langevin" / f"{model}.h5")

    def model(self, model: str) -> dict[str, Any]:
        return json.loads((self.folder / "models" / f"{model}.json").read_text(encoding="utf-8"))

    def given(self, rate: float) -> "Given":
        from ..readers.conditions import Given

        keys = ("units", "stress_unit", "volume", "temperature")
        return Given(**{key: self.manifest["fluid"].get(key) for key in keys}, shear_rate=rate)

    @cached_property
    def at_rest(self) -> "Conditions":
        from ..readers.conditions import settle

        return settle(self.loaded(0), self.given(0))

    @property
    def green_kubo_factor(self) -> float:
        return self.at_rest.factor

    def write(
        self, name: str, rows: list[dict[str, Any]] | pd.DataFrame, columns: list[str] | None = None
    ) -> None:
        write_text(
            self.folder / name,
            pd.DataFrame(rows, columns=columns).to_csv(index=False, float_format="%.10g"),
        )

    def read(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.folder / name)


def cells(name: str, estimate: "Estimate | None", factor: float = 1.0) -> dict[str, Any]:
    """A column and its error's column, both empty where there is no estimate."""
    error = "error" if name == "value" else f"{name}_error"
    if estimate is None:
        return {name: None, error: None}
    return {name: estimate.value * factor, error: estimate.error * factor}
