"""The batches of start-ups in a study, and the finished work from which each can go on."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...model.options.identity import abridged, completed
from ...model.options.jobs import job_seed
from ...storage import h5md
from .names import rate_name
from .runs import StateRuns, as_flags, key_of

# Enough for the errors of a single batch. It must not depend on how many batches there are.
CHAINS = 16


@dataclass(frozen=True)
class Batch:
    """`earlier` is a file of the same trajectories with no more starts, if there is one."""

    file: str
    options: list[str]
    earlier: Path | None
    identity: dict[str, Any]

    @property
    def is_current(self) -> bool:
        """Whether its file holds what its name says."""
        stored = h5md.stored_parameters(Path(self.file))
        return not h5md.differences(stored, completed("startup", self.identity))


class Batches:
    """Those of one state. A file's name holds a digest of all its settings."""

    def __init__(self, runs: StateRuns) -> None:
        self.runs, self.settings = runs, runs.settings
        self._folder = Path(runs.results, "startups")
        self._planned: dict[tuple[float, int], Batch] = {}

    def files(self, rate: float) -> list[str]:
        return [self.batch(rate, index).file for index in range(self.settings.startup.batches)]

    def batch(self, rate: float, index: int) -> Batch:
        if (rate, index) not in self._planned:
            self._planned[rate, index] = self._plan(rate, index)
        return self._planned[rate, index]

    @cached_property
    def _stored(self) -> dict[str, list[Path]]:
        """Results and checkpoints, by their names up to the digest."""
        found = defaultdict(list)
        for path in sorted(self._folder.glob("rate*")):
            if match := re.fullmatch(r"(.+)_[0-9a-f]+\.h5(\.checkpoint)?", path.name):
                found[match[1]].append(path)
        return found

    def _plan(self, rate: float, index: int) -> Batch:
        settings, stem = self.settings, f"rate{rate_name(rate)}_batch{index}"
        fluid = replace(self.runs.fluid, shear_rate=rate)
        identity = abridged("startup", fluid.to_dict()) | {
            "equilibration_steps": settings.md.equilibration_steps,
            "steps": settings.startup.steps,
            "seed": job_seed(settings.seed, self.runs.name, "startup", rate_name(rate), index),
        }
        earlier, chains = self._furthest(stem, identity)
        identity |= {"starts": settings.startup.starts, "chains": chains}
        options = as_flags(identity | {"potential": None} | self.runs.potential_options)
        return Batch(
            str(self._folder / f"{stem}_{key_of(identity)}.h5"), options, earlier, identity
        )

    def _furthest(self, stem: str, identity: dict[str, Any]) -> tuple[Path | None, int]:
        """The stored file with most of the starts wanted, and its number of chains.

        In folders of format version 2 that number followed from the number of batches.
        """
        found = []
        for path in self._stored.get(stem, ()):
            stored = h5md.stored_parameters(path)
            is_finished = path.suffix == ".h5"
            if h5md.differences(stored, completed("startup", identity)):
                continue
            # An unfinished batch of more starts may have taken some chains too far.
            own_key = key_of(
                identity | {"starts": self.settings.startup.starts, "chains": stored["chains"]}
            )
            if own_key in path.name or (
                is_finished and stored["starts"] <= self.settings.startup.starts
            ):
                found.append((stored["starts"], stored["chains"], path))
        if not found:
            return None, CHAINS
        _, chains, path = max(found)
        return path, chains
