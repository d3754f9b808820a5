"""`read_law`."""

from pathlib import Path

from analysis import Law

from ..results.law import StoredLaw
from ..storage import model_file
from ..storage.files import PathLike


def read_law(path: PathLike) -> StoredLaw:
    """Read a law, for its `at`, `statistics` and `stand_in`.

    Args:
        path: A file that `flow --langevin` or `fit --curve` wrote.
    """
    law, content = model_file.read(Path(path))
    if not isinstance(law, Law):
        raise ValueError(f"{path} holds a model of one shear rate, and no law")
    return StoredLaw(law, content.get("state", {}))
