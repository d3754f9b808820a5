"""What one step knows of a study: its job's part of the plan, and the results of earlier steps."""

import json
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...figures import PAGE
from ...storage.files import write_text
from ..planning.figures import figure_files
from ..planning.names import rate_name

if TYPE_CHECKING:
    import pandas as pd

    from analysis import BlockSums

# The label of each model in tables and figures.
SOURCES = {"exponential": "LD(ex)", "shot": "LD(sh)", "extended": "LD(new)"}
PAPER_MODELS = ("exponential", "shot")


@cache
def _load(path: Path) -> dict[str, Any]:
    from ...storage import estimates

    return estimates.load(path)


class Study:
    """The keys of `job` are attributes. `planning.steps` says which."""

    def __init__(self, job: dict[str, Any]) -> None:
        self.job, self.folder = job, Path(job["folder"])

    def __getattr__(self, name: str) -> Any:
        return self.job[name]

    @property
    def is_papers_state(self) -> bool:
        return bool(self.is_papers_fluid) and self.table_rate == 1

    def _path(self, name: str, rate: float | None) -> Path:
        return (
            self.folder / f"reduced/{name}{'' if rate is None else '_rate' + rate_name(rate)}.npz"
        )

    def stored(self, name: str, rate: float | None = None) -> dict[str, Any]:
        return _load(self._path(name, rate))

    def store(self, name: str, rate: float | None, content: dict[str, Any]) -> None:
        from ...storage import estimates

        estimates.save(self._path(name, rate), content)

    def sums(self, rate: float) -> "BlockSums":
        return self.stored("sums", rate)["sums"]

    def model(self, model: str) -> dict[str, Any]:
        return json.loads((self.folder / "models" / f"{model}.json").read_text(encoding="utf-8"))

    def drawing(self, name: str, height: float, width: float = PAGE) -> Any:
        """A context with a figure, which is saved at its end."""
        from ...figures.style import drawing

        return drawing(width, height, *(self.folder / path for path in figure_files(name)))

    def write(self, name: str, rows: Any, columns: list[str] | None = None) -> None:
        import pandas as pd

        table = pd.DataFrame(rows, columns=columns)
        write_text(self.folder / name, table.to_csv(index=False, float_format="%.10g"))

    def read(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        return pd.read_csv(self.folder / name)
