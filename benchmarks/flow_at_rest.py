"""The steps and the processor time that `flow` takes to a trusted viscosity at rest."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path

import gromacs
import numpy as np
from battery import report
from flow_curves import processor_seconds
from peer import run_lammps, seconds_per_step

from md_engine import LennardJones, Parameters

STUDIES = {
    "The default fluid": "--error 0.02",
    "Lennard-Jones": "--potential lj --particles 256 --density 0.8442 --temperature 0.722 "
    "--error 0.03",
    "Kob-Andersen": "--potential kob-andersen --particles 216 --density 1.2 --temperature 0.6 "
    "--error 0.15",
}
MOST_STEPS = {"The default fluid": (8e5, 2e6), "Lennard-Jones": (6e5, 1.5e6)}  # median, and any
# Reference data: 18 runs of `md` with that fluid, each of 10⁶ steps of 0.005.
LONG_RUN = 122.4, 5.3
# LAMMPS is given the window that hindsight shows to be best, and three components.
_PEER_DT, _PEER_WINDOW, _PEER_ERROR = 0.005, 1.5, 0.03


def attempt(study: str, seed: int, rates: str = "--rates 0") -> list[float]:
    """The recorded steps, the processor seconds, the verdict, the viscosity and its error."""
    command = [sys.executable, "-P", "-m", "shear_langevin", "flow", *STUDIES[study].split()]
    with tempfile.TemporaryDirectory() as folder:
        options = f"{rates} --cores 1 --seed {seed} --json -o".split()
        used = processor_seconds()
        run = subprocess.run([*command, *options, folder], capture_output=True, check=True)
        seconds = processor_seconds() - used
        chosen = json.loads((Path(folder) / "rate0/plan.json").read_text())["chosen"]
    point = json.loads(run.stdout)["rates"][0]
    found = point["viscosity"]["value"], point["viscosity"]["error"]
    return [chosen["steps"] * chosen["replicas"], seconds, point["trusted"], *found]


def validate(pool: Executor) -> tuple[str, list[bool]]:
    text, aims = "", []
    for study in STUDIES:
        seeds = range(1, 21 if study in MOST_STEPS else 9)
        steps, _, trusted, values, errors = np.transpose(
            list(pool.map(partial(attempt, study), seeds))
        )
        text += (
            f"`flow` at rest, {study}: {trusted.sum():.0f} of {len(seeds)} seeds are trusted, "
            f"after a median of {np.median(steps):.2g} steps and at most {steps.max():.2g}. They "
            f"give {values.mean():.4g} and scatter by {values.std(ddof=1):.2g}, with a median "
            f"error of {np.median(errors):.2g}.\n"
        )
        if most := MOST_STEPS.get(study):
            aims += [np.median(steps) <= most[0], steps.max() <= most[1], trusted.mean() >= 0.9]
        else:
            misses = np.abs(values - LONG_RUN[0]) / np.hypot(errors, LONG_RUN[1])
            text += f"The furthest lies {misses.max():.1f} errors from a long run.\n"
            aims += [trusted.sum() >= 6, not np.any(misses * trusted > 3)]
    return text, aims


def time_rows(folder: Path, gmx: str | None) -> Iterator[list[str]]:
    """For `make bench`. The first run is not counted, since it may have to compile."""

    def lammps(skin: float) -> float:
        output = run_lammps(folder, "mie_rest.lmp", dt=_PEER_DT, skin=skin, steps=5000)
        return seconds_per_step(output)

    steps = 16 / 3 * _PEER_WINDOW / (3 * _PEER_ERROR**2 * _PEER_DT)
    skin = min((0.3, 0.4, 0.5, 0.6), key=lammps)
    peers: dict[str, Callable[[], float]] = {f"LAMMPS (skin {skin})": partial(lammps, skin)}
    if gmx:
        state = {"density": 0.8442, "temperature": 0.722, "dt": _PEER_DT}
        fluid = Parameters(particles=256, potential=LennardJones(), **state)
        peers[gromacs.build(gmx)] = gromacs.timer(folder, gmx, fluid, stride=10)
    rounds = [
        (attempt("Lennard-Jones", seed, "")[1], *(steps * x() for x in peers.values()))
        for seed in range(100, 108)
    ]
    ours, *others = np.transpose(rounds[1:])
    for name, peer in zip(peers, others, strict=True):
        yield [
            f"Processor time to a trusted 3% for Lennard-Jones at rest, N = 256, against {name}",
            f"**{np.median(peer / ours):.3g}×**; {np.median(ours):.1f} s ({ours.min():.1f} to "
            f"{ours.max():.1f}) against {np.median(peer):.0f} s for {steps:.2g} steps",
        ]


if __name__ == "__main__":
    with ProcessPoolExecutor() as processes:
        report(*validate(processes))
