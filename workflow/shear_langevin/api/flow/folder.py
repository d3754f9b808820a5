"""The folder of a flow curve: which fluid it holds, and each rate's plan and runs."""

import itertools
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ...storage import h5md
from ...storage.files import refuse_to_replace, to_json, write_text

FORMAT_VERSION = 1
PRODUCTS = ("flow.csv", "flow.png", "settings.yaml")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How one rate is run. It is stored before its runs start, so that a kill changes nothing.

    Attributes:
        chosen: The pilot's choices and the number of `replicas`. `steps` is for each replica.
        reasons: Why each was chosen, in words.
        error, pilot_error: The relative errors for which `steps` and the other choices were made.
        pilot_time: The time to record, in all, that the pilot expected for its error.
        is_weak: Whether the steady signal is too weak for that error.
        extensions, restarts: How often the runs were made longer, and begun anew.
        blow_up: What ended the runs for good, if anything did.
    """

    rate: float
    chosen: dict[str, Any]
    reasons: dict[str, str]
    error: float
    pilot_error: float
    pilot_time: float
    is_weak: bool = False
    extensions: int = 0
    restarts: int = 0
    blow_up: str = ""

    @property
    def pilot_steps(self) -> float:
        """Those of all replicas that the pilot calls for, at the present error and time step."""
        return float(self.pilot_time / self.chosen["dt"] * (self.pilot_error / self.error) ** 2)


class Folder:
    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise ValueError(f"{path} is a file; name a folder for the flow curve")
        self.path, self.record, self._pilot = path, path / "fluid.json", path / "pilot.json"

    def claim(self, fluid: dict[str, Any], label: str, force: bool) -> None:
        """`fluid` is all that the rates' runs share, and `label` names its potential."""
        products = [self._pilot, *(self.path / name for name in PRODUCTS)]
        present = [x for x in (*products, *self.path.glob("rate[-0-9]*")) if x.exists()]
        conflict = ""
        if self.record.exists():
            if changed := h5md.differences(_read(self.record), fluid):
                conflict = f"{self.path} holds the flow curve of another fluid or seed ({changed})"
        elif present:
            conflict = f"{present[0]} exists, and does not belong to a flow curve"
        if conflict:
            refuse_to_replace(conflict, force)
            for path in present:
                self._set_aside(path)
        _write(self.record, fluid | {"potential_label": label})

    def of_rate(self, rate: float) -> Path:
        return self.path / f"rate{rate:.12g}"

    def files(self, plan: Plan) -> list[Path]:
        return [self.of_rate(plan.rate) / f"replica{k}.h5" for k in range(plan.chosen["replicas"])]

    def finished_files(self, plan: Plan) -> list[Path]:
        return [path for path in self.files(plan) if path.exists()]

    def lengths(self, plan: Plan) -> list[int]:
        """The steps in each replica's finished file."""
        return [int(h5md.stored_parameters(x).get("steps", 0)) for x in self.files(plan)]

    def plan(self, rate: float) -> Plan | None:
        if not (path := self.of_rate(rate) / "plan.json").exists():
            return None
        try:
            return Plan(**_read(path))
        except TypeError as error:
            raise ValueError(f"{path} is damaged ({error}); move its folder away") from None

    def store(self, plan: Plan, *, anew: bool = False) -> Plan:
        """With `anew`, the rate's earlier runs are set aside."""
        if anew and self.of_rate(plan.rate).exists():
            self._set_aside(self.of_rate(plan.rate))
        _write(self.of_rate(plan.rate) / "plan.json", asdict(plan))
        return plan

    def rest_pilot(self, asked: dict[str, Any]) -> dict[str, Any] | None:
        """The pilot at rest, if it was made for what is `asked` now."""
        stored = _read(self._pilot) if self._pilot.exists() else {}
        return stored["pilot"] if stored.get("asked") == asked else None

    def store_rest_pilot(self, asked: dict[str, Any], pilot: dict[str, Any]) -> None:
        _write(self._pilot, {"asked": asked, "pilot": pilot})

    def _set_aside(self, path: Path) -> None:
        (aside := self.path / "superseded").mkdir(exist_ok=True)
        names = (aside / f"{k}-{path.name}" for k in itertools.count(1))
        path.rename(next(name for name in names if not name.exists()))


def _write(path: Path, content: dict[str, Any]) -> None:
    write_text(path, to_json({"format_version": FORMAT_VERSION} | content))


def _read(path: Path) -> dict[str, Any]:
    try:
        content = dict(json.loads(path.read_text(encoding="utf-8")))
        version = content.pop("format_version")
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged ({error}); move its folder away") from None
    if version != FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}; upgrade shear-langevin to read it")
    return content
