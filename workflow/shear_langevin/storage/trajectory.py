"""Frames of a run, in H5MD's /particles."""

from collections.abc import Iterable, Iterator

import h5py
import numpy as np

from md_engine import State

# MDAnalysis looks for the particles under this name alone.
GROUP = "particles/trajectory"
_PATHS = {"position": "position", "image": "image", "edges": "box/edges"}


def frame_type(particles: int) -> np.dtype:
    return np.dtype(
        [
            ("position", "<f8", (particles, 3)),
            ("image", "<i8", (particles, 3)),
            ("edges", "<f8", (3, 3)),
        ]
    )


def frame_of(state: State, length: float) -> np.ndarray:
    """Make a frame with the box tilted by at most half its side, and every particle inside it."""
    flips = round(state.offset / length)
    edges = np.array([[length, 0, 0], [state.offset - flips * length, length, 0], [0, 0, length]])
    images = np.zeros(state.positions.shape, int) if state.images is None else state.images.copy()
    images[:, 0] += flips * images[:, 1]
    crossed = np.floor(state.positions @ np.linalg.inv(edges))
    return np.array(
        [(state.positions - crossed @ edges, images + crossed, edges)], frame_type(len(images))
    )


def write_frames(
    file: h5py.File,
    pieces: Iterable[np.ndarray],
    *,
    count: int,
    species: np.ndarray,
    dimensions: int,
    every: int,
    dt: float,
) -> None:
    group, kind = file.create_group(GROUP), frame_type(len(species))
    group["species"] = species.astype(np.int32) + 1
    # MDAnalysis reads only three dimensions, so disks lie at z = 0 in a box that is open along z.
    boundary = [b"periodic"] * dimensions + [b"none"] * (3 - dimensions)
    group.create_group("box").attrs.update(dimension=3, boundary=np.array(boundary))
    # H5MD asks that these elements share one step and one time, by hard links.
    steps = group.create_dataset("position/step", data=every * np.arange(1, count + 1))
    times = group.create_dataset("position/time", data=steps[:] * dt)
    for name, path in _PATHS.items():
        shape = kind[name].shape
        chunks = (min(count, max(1, 2**12 // shape[0])), min(shape[0], 2**18), 3)
        group.create_dataset(
            f"{path}/value", (count, *shape), kind[name].base, chunks=chunks, fletcher32=True
        )
        if name != "position":
            group[f"{path}/step"], group[f"{path}/time"] = steps, times
    done = 0
    for piece in pieces:
        for name, path in _PATHS.items():
            group[f"{path}/value"][done : done + len(piece)] = piece[name]
        done += len(piece)


def read_frames(file: h5py.File) -> Iterator[np.ndarray]:
    """Yield the frames in pieces of a few megabytes."""
    values = {name: file[f"{GROUP}/{path}/value"] for name, path in _PATHS.items()}
    count, particles, _ = values["position"].shape
    for start in range(0, count, size := max(1, 2**17 // particles)):
        piece = np.empty(min(size, count - start), frame_type(particles))
        for name, dataset in values.items():
            piece[name] = dataset[start : start + size]
        yield piece
