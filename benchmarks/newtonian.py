"""`flow` without rates, over many seeds, against long runs and against Green-Kubo's time.

Run alone, it takes the errors and the number of seeds, as in `newtonian.py 0.03,0.1 20`.
"""

import sys
import time
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

import battery
import numpy as np
import pandas as pd
from peer import markdown

import shear_langevin as sl
from analysis import SeriesWarning

HEAVY = "{fractions: [0.75, 0.25], masses: [1, 5], cutoff_in_sigma: 1.122462}"
# None of these states was used to set the method's constants.
FLUIDS: dict[str, dict[str, Any]] = {
    "Lennard-Jones gas": {"potential": "lj", "density": 0.05, "temperature": 3},
    "WCA, density 0.6": {"density": 0.6, "temperature": 1.5},
    "WCA, density 0.88": {"density": 0.88, "particles": 150},
    "Soft spheres": {"potential": "r**-9", "cutoff": 1.8, "shift": "force-shifted", "density": 1},
    "Lennard-Jones liquid": {"potential": "lj", "density": 0.78, "temperature": 0.9},
    "Unlike masses": {"potential": HEAVY, "density": 0.85, "particles": 128},
    "Kob-Andersen, T = 0.8": {"potential": "kob-andersen", "density": 1.2, "temperature": 0.8},
    "Disks": {"dimensions": 2, "density": 0.7, "particles": 144},
}
PEERS = 2  # the seeds that are also run by Green-Kubo, to compare the times
warnings.filterwarnings("ignore", category=SeriesWarning)


def attempt(case: tuple[str, float, int, float | None]) -> dict[str, Any]:
    (name, error, seed, rates), began = case, time.process_time()
    (point,) = sl.flow(**FLUIDS[name], error=error, seed=seed, rates=rates, cores=1).rates
    return {
        "fluid": name,
        "asked": error,
        "is_default": rates is None,
        "value": point.viscosity.value,
        "error": point.viscosity.error,
        "trusted": point.trusted,
        "sheared": point.method == "weak shear",
        "sized": any(x.name == "box size" and x.status == "passed" for x in point.checks),
        "seconds": time.process_time() - began,
    }


def validate(
    pool: Executor, errors: tuple[float, ...] = (0.01, 0.03, 0.1), seeds: int = 20
) -> tuple[str, list[bool]]:
    cases = [
        (name, error, 1000 * k + seed, rates)
        for name in FLUIDS
        for k, error in enumerate(errors, start=1)
        for rates, count in ((None, seeds), (0, PEERS))
        for seed in range(count)
    ]
    return summary(pd.DataFrame(pool.map(attempt, cases)))


def summary(table: pd.DataFrame) -> tuple[str, list[bool]]:
    """Compare each cell with the weighted mean of its fluid's Green-Kubo runs."""
    rows, scores = [], []
    for (name, asked), cell in table[table.is_default].groupby(["fluid", "asked"], sort=False):
        peers = table[~table.is_default & (table.fluid == name)]
        weights = (peers.error / peers.value) ** -2
        known, unsure = np.average(peers.value, weights=weights), weights.sum() ** -0.5
        scatter, error = cell.value.std(), np.sqrt(np.mean(cell.error**2))
        scores.append((cell.value - cell.value.mean()) / error * np.sqrt(1 + 1 / (len(cell) - 1)))
        unsure = np.hypot(unsure, scatter / known / np.sqrt(len(cell)))
        speed = peers[peers.asked == asked].seconds.mean() / cell.seconds.mean()
        rows.append(
            [name, f"{asked:.0%}", *(f"{cell[x].mean():.0%}" for x in ("trusted", "sheared"))]
        )
        rows[-1] += [f"{100 * (cell.value.mean() / known - 1):+.1f} ± {100 * unsure:.1f}%"]
        rows[-1] += [f"{error / scatter:.2f}", f"{cell.seconds.mean():.1f} s", f"{speed:.1f}×"]
    head = ["Fluid", "Error", "Trusted", "By weak shear", "Against Green-Kubo", "Error/scatter"]
    ratio, trusted = 1 / np.sqrt(np.mean(pd.concat(scores) ** 2)), table[table.is_default].trusted
    text = markdown([*head, "Time", "Sooner"], rows)
    text += f"\nIn all, {trusted.mean():.1%} are trusted, with errors of {ratio:.2f} scatters.\n"
    return text, [trusted.mean() >= 0.95, 0.85 <= ratio <= 1.2]


if __name__ == "__main__":
    asked = (tuple(map(float, sys.argv[1].split(","))), int(sys.argv[2])) if sys.argv[1:] else ()
    with ProcessPoolExecutor() as executor:
        battery.report(*validate(executor, *asked))
