"""A folder from which an MD run resumes: append-only data files and an atomic state file.

The state file records how much of each data file belongs to it, and that part's checksum. Whatever
was appended after the last save is cut off on resuming.
"""

import dataclasses
import json
import platform
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numba
import numpy as np
from numba.core.registry import cpu_target

from md_engine import State
from md_engine.baths import BATHS
from md_engine.state import Memory

from .. import __version__
from ..model.options.identity import completed
from .files import atomic, sync
from .h5md import differences, format_version_of
from .migrations import series_1
from .trajectory import frame_type

FORMAT_VERSION = 4
THERMO = np.dtype(
    [("pressure", "<f8", (3, 3))]
    + [(name, "<f8") for name in ("temperature", "kinetic_energy", "potential_energy", "conserved")]
)
# The rest of the pressure tensor, beside P_yx.
TENSOR = np.dtype([(f"P_{part}", "<f8") for part in ("xx", "yy", "zz", "xz", "yz")])
# What the configurational thermostat adds to the thermo records.
CONFIGURATIONAL = [("force_squares", "<f8"), ("laplacian", "<f8")]
_ALL_STREAMS = ("stress", "thermo", "tensor", "frames")
_PIECE_BYTES = 2**23

Mark = tuple[dict[str, int], dict[str, int], float]


def machine() -> str:
    """What must stay the same for a resumed run to be bit-identical."""
    processor = cpu_target.target_context.codegen().magic_tuple()[1]
    return f"{platform.machine()} {processor}, numba {numba.__version__}, version {__version__}"


def state_to_arrays(state: State) -> dict[str, Any]:
    arrays = {
        key: value for key, value in vars(state).items() if key != "memory" and value is not None
    }
    return arrays | {
        f"memory_{k}": v for k, v in (vars(state.memory) if state.memory else {}).items()
    }


def state_from_arrays(arrays: Mapping[str, Any]) -> State:
    def fields(kind: type, prefix: str) -> dict[str, Any]:
        names = [field.name for field in dataclasses.fields(kind) if field.name != "memory"]
        values = {
            name: np.asarray(arrays[prefix + name])
            for name in names
            if prefix + name in arrays or name not in ("species", "images")
        }
        return {name: x if x.ndim else x.item() for name, x in values.items()}

    memory = Memory(**fields(Memory, "memory_")) if "memory_signature" in arrays else None
    return State(**fields(State, ""), memory=memory)


class DamagedError(ValueError):
    pass


class Checkpoint:
    def __init__(self, folder: Path, identity: Mapping[str, Any], potential: str) -> None:
        """Take the whole definition of the `potential`, of which the identity has only the name."""
        self.folder, self.identity, self.potential = folder, dict(identity), potential
        self.streams: dict[str, np.dtype] = {"stress": np.dtype("<f8"), "thermo": THERMO}
        if BATHS[identity["thermostat"]].moves_positions:
            self.streams["thermo"] = np.dtype(THERMO.descr + CONFIGURATIONAL)
        if identity["tensor"]:
            self.streams["tensor"] = TENSOR
        if identity["trajectory_every"]:
            self.streams["frames"] = frame_type(identity["particles"])
        self._state_file = folder / "state.npz"
        self._reset()

    def _reset(self) -> None:
        self.order_peak = 0.0  # the highest S(k) of the first ordered state
        self._lengths, self._checksums = (dict.fromkeys(self.streams, 0) for _ in range(2))

    def _path(self, stream: str) -> Path:
        return self.folder / f"{stream}.f64"

    def conflict(self) -> str:
        """Why using the folder would lose a file that no checkpoint wrote; empty if it would not.

        Every checkpoint has the first two streams from its start, and then a state with a header.
        """
        if all(self._path(stream).exists() for stream in _ALL_STREAMS[:2]):
            return ""
        with suppress(OSError, BadZipFile), ZipFile(self._state_file) as archive:
            if "header.npy" in archive.namelist():
                return ""
        paths = self._state_file, *map(self._path, _ALL_STREAMS)
        found = (x for x in paths if x.is_file() and x.stat().st_size)
        return next((f"{x} is not part of a checkpoint, which needs its name" for x in found), "")

    def load(self) -> tuple[dict[str, Any], State] | None:
        """The saved header and state, verified, or None if nothing has been saved."""
        if not self._state_file.exists():
            return None
        try:
            with self._state_file.open("rb") as file, np.load(file) as archive:
                arrays = dict(archive)
            header = json.loads(arrays.pop("header").item())
            if header["format_version"] > FORMAT_VERSION:
                raise ValueError("it is in a newer format")
            header["identity"] = completed("md", series_1.upgraded(header["identity"]))
            if differences(header["identity"], self.identity):  # its streams may be of other shapes
                return header, state_from_arrays(arrays)
            self._lengths, self._checksums = header["lengths"], header["checksums"]
            self.order_peak = header.get("order_peak", 0.0)
            for stream in self.streams:
                checksum = 0
                for piece in self.read(stream, self._lengths[stream]):
                    checksum = zlib.crc32(piece.tobytes(), checksum)
                if checksum != self._checksums[stream]:
                    raise ValueError(f"{self._path(stream).name} fails its checksum")
            if "memory_signature" not in arrays:
                raise ValueError("its neighbour lists are missing")
            return header, state_from_arrays(arrays)
        except PermissionError:
            raise
        except Exception as error:  # a damaged archive can fail in any way
            raise DamagedError(str(error)) from error

    def open_for_appending(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        for stream, kind in self.streams.items():
            with self._path(stream).open("ab") as file:
                file.truncate(self._lengths[stream] * kind.itemsize)

    def mark(self) -> Mark:
        return dict(self._lengths), dict(self._checksums), self.order_peak

    def rewind(self, state: State, mark: Mark) -> None:
        """Go back to an earlier state, and the mark taken with it."""
        self._lengths, self._checksums, self.order_peak = dict(mark[0]), dict(mark[1]), mark[2]
        self.save(state)  # first, so that the state file never claims more than is there
        self.open_for_appending()

    def append(self, stream: str, values: np.ndarray) -> None:
        data = np.asarray(values, self.streams[stream]).tobytes()
        with self._path(stream).open("ab") as file:
            file.write(data)
        self._lengths[stream] += len(values)
        self._checksums[stream] = zlib.crc32(data, self._checksums[stream])

    def save(self, state: State) -> None:
        for stream in self.streams:
            sync(self._path(stream))
        header = {
            "format_version": format_version_of(self.identity),
            "identity": self.identity,
            "potential": self.potential,
            "machine": machine(),
            "lengths": self._lengths,
            "checksums": self._checksums,
            "order_peak": self.order_peak,
        }
        with atomic(self._state_file, locked=True) as scratch, scratch.open("wb") as file:
            np.savez(file, header=json.dumps(header), **state_to_arrays(state))

    def read(self, stream: str, count: int) -> Iterator[np.ndarray]:
        with self._path(stream).open("rb") as file:
            size = max(1, _PIECE_BYTES // self.streams[stream].itemsize)
            for start in range(0, count, size):
                wanted = min(size, count - start)
                piece = np.fromfile(file, self.streams[stream], wanted)
                if len(piece) < wanted:
                    raise ValueError(f"{self._path(stream).name} is cut short")
                yield piece

    def clear(self) -> None:
        """Remove the checkpoint's own files, the state first, and the folder if that empties it."""
        scratch = self.folder / ".state.npz.partial"
        for path in (self._state_file, scratch, *map(self._path, reversed(_ALL_STREAMS))):
            path.unlink(missing_ok=True)
        if self.folder.is_dir() and not any(self.folder.iterdir()):
            self.folder.rmdir()
        self._reset()
