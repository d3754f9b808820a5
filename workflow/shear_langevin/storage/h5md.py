"""The project's series files: H5MD 1.1, with the run's settings under /parameters."""

import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from md_engine.drives import drive_of

from .. import __version__
from ..model.options.identity import completed
from .files import atomic
from .migrations import series_1
from .pinned import Allowance, Pinned

FORMAT_VERSION = 5
CREATOR = "shear-langevin"
STRESS = "P_yx"
_CHUNK_VALUES = 2**15
_SHORT_BYTES, _KEPT_BYTES = 2**20, 2**28  # of one observable that stays in memory, and of all
_MEMORY = Allowance()


class _PatientFile(io.FileIO):
    """Keeps a failed write for later: HDF5 writes in destructors, where errors only get printed."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0

    def __exit__(self, *details: Any) -> None:
        super().__exit__(*details)
        if self.failure:
            raise self.failure


def format_version_of(attributes: Mapping[str, Any]) -> int:
    """Choose the lowest version of a series or a checkpoint whose readers would not misread it."""
    if "accuracy" in attributes:  # a Langevin run under a changing rate
        return 5
    is_configurational = attributes.get("thermostat") == "configurational"
    return 4 if is_configurational or drive_of(attributes).period else 3


@contextmanager
def create(path: Path, parameters: Mapping[str, Any]) -> Iterator[h5py.File]:
    """A new file, which appears at `path` only when whole. The caller holds the path's lock."""
    with (
        atomic(path, locked=True) as scratch,
        _PatientFile(scratch, "w+") as raw,
        h5py.File(raw, "w") as file,
    ):
        header = file.create_group("h5md")
        header.attrs["version"] = [1, 1]
        header.create_group("author").attrs["name"] = np.bytes_("N/A")
        header.create_group("creator").attrs.update(
            name=np.bytes_(CREATOR), version=np.bytes_(__version__)
        )
        version = format_version_of(parameters)
        file.create_group("parameters").attrs.update(format_version=version, **parameters)
        yield file


def new_observable(file: h5py.File, name: str, *, shape: tuple, every: int, dt: float) -> Any:
    """Make room for values taken after steps `every`, 2·`every`, …, with checksums."""
    group = file.create_group(f"observables/{name}")
    group.create_dataset("step", data=every).attrs["offset"] = every
    group.create_dataset("time", data=every * dt).attrs["offset"] = every * dt
    chunk = min(shape[0], _CHUNK_VALUES // int(np.prod(shape[1:])))
    layout = {"chunks": (chunk, *shape[1:]), "fletcher32": True} if chunk else {}
    return group.create_dataset("value", shape, "f8", **layout)


def add_observable(
    file: h5py.File, name: str, pieces: Iterable[np.ndarray], *, shape: tuple, every: int, dt: float
) -> None:
    values, done = new_observable(file, name, shape=shape, every=every, dt=dt), 0
    for piece in pieces:
        values[done : done + len(piece)] = piece
        done += len(piece)
    if done != shape[0]:
        raise ValueError(f"only {done} of {shape[0]} values of {name} arrived")


class PinnedFile(Pinned):
    """An HDF5 file that stays the same one even if its path is written anew.

    HDF5 refuses to open a file twice in one process with unlike settings. Through a Python handle
    it cannot tell, so the user's own `h5py.File` still works, and it takes no locks, which fail on
    some cluster file systems. But it crashes at exit if it still holds one, so it gets the handle
    for one read at a time.
    """

    _has_links = False

    def follow_links(self) -> None:
        """Links to other files need the file to be opened by name."""
        self.handle, self._has_links = None, True

    @contextmanager
    def open(self) -> Iterator[h5py.File]:
        with self.raw() as handle:
            try:
                if self._has_links:
                    file = h5py.File(self.location, "r", locking=False)
                else:
                    file = h5py.File(handle, "r")
            except OSError as error:
                raise ValueError(f"{self.path} is not a whole HDF5 file ({error})") from error
            with file:
                yield file


class Values:
    """The `value` of an observable in a held file.

    Opening the file costs more than reading a short observable, so those stay in memory.
    """

    def __init__(self, held: PinnedFile, element: h5py.Group) -> None:
        values = element["value"]
        self.held, self.name, self.length = held, f"{element.name}/value", len(values)
        self._bytes = values.nbytes
        self._kept: Any = None

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> np.ndarray:
        if self._kept is None:
            with self.held.open() as file:
                values, kept = file[self.name], None
                if self._bytes <= _SHORT_BYTES and _MEMORY.grants(self, self._bytes, _KEPT_BYTES):
                    with suppress(OSError):  # the damage may lie outside the rows that are wanted
                        kept = values[:]
                if kept is None:
                    return values[index]
            self._kept = kept
        return self._kept[index].copy()


def open_file(path: Path) -> AbstractContextManager[h5py.File]:
    return PinnedFile(path).open()


def text(value: Any) -> Any:
    """An attribute as a plain Python value."""
    value = value.item() if isinstance(value, np.generic) else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def read_parameters(file: h5py.File) -> dict[str, Any]:
    """The settings of a file that this project wrote; empty for any other."""
    creator = file.get("h5md/creator")
    if creator is None or text(creator.attrs.get("name")) != CREATOR:
        return {}
    parameters = {key: text(value) for key, value in file["parameters"].attrs.items()}
    if parameters.pop("format_version") > FORMAT_VERSION:
        raise ValueError(f"{file.filename} is in a newer format; upgrade shear-langevin to read it")
    return completed(parameters.get("kind", ""), series_1.upgraded(parameters))


def stored_parameters(path: Path) -> dict[str, Any]:
    """The settings of the file at `path`; empty unless it is a readable one of ours."""
    try:
        with open_file(path) as file:
            return read_parameters(file)
    except (ValueError, KeyError, OSError, RuntimeError):
        return {}


def shown(run: Mapping[str, Any], key: str) -> str:
    """A setting for a message. A potential's name is a digest, so its label follows."""
    label = run.get("potential_label") if key == "potential" else None
    return f"{run.get(key)}" + (f" ({label})" if label not in (None, run.get(key)) else "")


def differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} is {shown(stored, key)}, not {value}" if key != "model" else "the model differs"
        for key, value in wanted.items()
        if stored.get(key) != value
    )


def conflict(path: Path, wanted: Mapping[str, Any], steps: float) -> str:
    """Why writing this run at `path` would lose something; empty if it would not."""
    if not path.is_file() or path.stat().st_size == 0:
        return ""
    stored = stored_parameters(path)
    if stored.get("kind") != wanted["kind"]:
        return f"{path} is not a readable result of `{wanted['kind']}`"
    if changed := differences(stored, wanted):
        return f"{path} comes from other parameters ({changed})"
    if stored["steps"] > steps:
        return f"{path} holds a longer run ({stored['steps']} steps)"
    return ""
