"""The folder that `flow` is given: where each state lies in it, and the files written beside them.

One state at a density in reduced units lies in the folder itself, and any others in states/.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path

from md_engine.drives import Drive

from ..model.state import FluidState
from ..storage import answers, records
from ..storage.files import NewerFormatError, digest_of, exclusive, refuse_to_replace
from ..storage.migrations import table_1
from ..storage.store import Store
from .task import Task

_MOST_LISTED = 6
PRODUCTS = ("flow.csv", "flow.png", "settings.yaml")
_OF_A_FLUID = ("report.html", "law.json", "law.png")


class Folder:
    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise ValueError(f"{path} is a file; name a folder for the results")
        self.path, self._states = path, path / "states"
        self._table, self._written = path / "states.json", path / ".written.json"

    def locked(self) -> AbstractContextManager[None]:
        return exclusive(self.path, lock=self.path / ".lock")

    def takes_directly(self, state: FluidState) -> bool:
        """Whether a command for just this state uses the folder itself."""
        is_plain = not state.substance and state.pressure is None
        return is_plain and not (self._table.exists() and state.content)

    def claim_for_one(self, task: Task, force: bool, writes: bool) -> None:
        """Refuse a folder of another fluid, or with `force` clear it if the command `writes`."""
        store = Store(self.path)
        conflict = store.conflict(task.fluid)
        products = self._present(*PRODUCTS, answers.NAME)
        if products and not store.record.exists() and not self._table.exists():
            conflict = f"{products[0]} exists, and does not belong to a flow curve"
        refuse_to_replace(conflict, force)
        if writes:
            self._set_aside(products + self._present(*_OF_A_FLUID) if conflict else [])
            store.claim(task.fluid)

    def claim_for_table(self, tasks: list[Task], force: bool, writes: bool) -> list[Task]:
        """Make this the folder of a table, and give each state its place in it."""
        foreign = self._present(self._table.name, "fluid.json", *PRODUCTS[:2], "states")
        if self._is_ours(self._table):
            foreign = []
        elif self._table.is_file() and self._states.is_dir():
            foreign = []
            if writes:
                records.set_aside(self._table, "is damaged")
        elif self._is_ours(self.path / "fluid.json"):
            foreign = self._present(self._table.name, "states")
        refuse_to_replace(
            f"{foreign[0]} does not belong to a table of states" if foreign else "", force
        )
        if writes:
            self._set_aside(foreign)
            records.write(self._table, {})
        tasks = [replace(x, folder=self._states / x.state.key) for x in tasks]
        places = dict(self._earlier_places(tasks, writes))
        if writes:
            only = places.get(tasks[0].state.key, tasks[0].folder).relative_to(self.path)
            records.write(self._table, {"only_state": str(only)} if len(tasks) == 1 else {})
        # Substances can share a reduced state, as isotopes do, and yet differ in their rates.
        drives: dict[str, dict[Drive, None]] = defaultdict(dict)
        for task in tasks:
            drives[task.state.key] |= dict.fromkeys(task.drives)
        return [
            replace(x, folder=places.get(key := x.state.key, x.folder), drives=list(drives[key]))
            for x in tasks
        ]

    def _present(self, *names: str) -> list[Path]:
        return [path for name in names if (path := self.path / name).exists()]

    def _set_aside(self, paths: list[Path]) -> None:
        for path in paths:
            path.rename(records.aside(self.path, path.name))

    @staticmethod
    def _is_ours(record: Path) -> bool:
        try:
            records.read(record)
        except NewerFormatError:
            raise
        except (*records.DAMAGE, FileNotFoundError):
            return False
        return True

    def _earlier_places(self, tasks: list[Task], writes: bool) -> Iterator[tuple[str, Path]]:
        """Find states by their content in this folder itself, and in those of version 1."""
        older = sorted(filter(table_1.is_its_folder, self._states.glob("*-*")))
        candidates = defaultdict(list)
        for folder in (self.path, *older):
            with suppress(*records.DAMAGE, OSError, StopIteration):
                candidates[_outline(folder)].append(folder)
        for task in {x.state.key: x for x in tasks if candidates}.values():
            state = task.state
            density = state.value("density") if state.pressure is None else None
            outline = state.seed, state.value("temperature"), density, state.pressure, state.phase
            alike = [] if state.fault or task.folder.exists() else candidates.get(outline, [])
            if place := next((x for x in alike if _holds(x, task)), None):
                alike.remove(place)
                if writes and place != self.path:
                    # A kill between these steps leaves a folder that is found again by its content.
                    table_1.keep_options(place)
                    answers.Answers(replace(task, folder=place), repairs=True).save()
                    place = place.rename(task.folder)
                yield state.key, place

    def only_state(self) -> Path:
        """Find the folder of the one state that the last command here measured."""
        if not self._is_ours(self._table):
            return self.path
        if name := records.read(self._table).get("only_state"):
            return self.path / name
        states = {}
        for folder in (self.path, *sorted(self._states.glob("*"))):
            with suppress(*records.DAMAGE, OSError, StopIteration):
                states[folder] = records.read(_fluid_folder(folder) / "fluid.json")
        if len(states) < 2:
            return next(iter(states), self.path)
        form = "{0} ({potential_label:.40}, T = {temperature:.4g}, density {density:.4g})"
        named = [form.format(path, **x) for path, x in states.items() if path != self.path]
        raise ValueError(
            f"{self.path} holds {len(states):,} states, and a law is of one. Repeat `flow` with "
            f"just that state, or name its folder, such as {', '.join(named[:_MOST_LISTED])}"
        )

    def publish(self, name: str, write: Callable[[Path], object] | None) -> None:
        """Replace a file of ours, or with None remove it. A user's own version is kept."""
        path, digests = self.path / name, {}
        with suppress(*records.DAMAGE, FileNotFoundError):
            digests = records.read(self._written)
        # Earlier releases kept no digests of the first three.
        own = digest_of(path) if path.is_file() else None
        is_ours = not own or digests.get(name, own if name in PRODUCTS else "") == own
        if write:
            self._set_aside([] if is_ours else [path])
            write(path)
        elif is_ours and (name in digests or (self.path / "fluid.json").exists()):
            path.unlink(missing_ok=True)
        digest = digest_of(path) if write and path.is_file() else ""
        records.write(self._written, digests | {name: digest})


def _fluid_folder(folder: Path) -> Path:
    found = (*folder.glob("fluid.json"), *sorted(folder.glob("at_*/density*/fluid.json")))
    return next(iter(found)).parent


def _outline(folder: Path) -> tuple:
    """Read the seed, temperature, density, pressure and phase of the state in a folder."""
    fluid = records.read((home := _fluid_folder(folder)) / "fluid.json")
    if home == folder:
        return fluid["seed"], fluid["temperature"], fluid["density"], None, None
    return fluid["seed"], fluid["temperature"], None, *table_1.pressure_and_phase(folder)


def _holds(folder: Path, task: Task) -> bool:
    home = _fluid_folder(folder)
    try:
        options = task.options_at(records.read(home / "fluid.json")["density"])
        return not Store(home).conflict(task.fluid_of(options, home))
    except ValueError:
        return False
