"""Green-Kubo errors of like runs of the default fluid, against the scatter of their values."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from battery import report

import shear_langevin as sl

SEEDS = range(1, 121)  # their scatter is then known to about 7%


def attempt(seed: int) -> tuple[float, float, bool]:
    """The viscosity, its error, and whether it is trusted."""
    with warnings.catch_warnings(action="ignore"):
        found = sl.viscosity(sl.md(steps=1e6, seed=seed))
    return found.viscosity.value, found.viscosity.error, found.trusted


def summary(runs: list[tuple[float, float, bool]]) -> tuple[str, list[bool]]:
    """And whether the errors are neither too wide nor too narrow."""
    values, errors, trusted = np.transpose(runs)
    error, scatter = np.median(errors), values.std(ddof=1)
    covered = np.mean(np.abs(values - values.mean()) < 2 * errors)
    text = (
        f"The default fluid: {len(runs)} runs give {values.mean():.3f} and scatter by "
        f"{scatter:.3f}. Their median error is {error:.3f}, which is {error / scatter:.2f} times "
        f"that, and the largest is {errors.max():.3f}. {covered:.1%} lie within two errors of the "
        f"mean, and {trusted.sum():.0f} are trusted.\n"
    )
    return text, [error <= 1.5 * scatter, covered >= 0.9]


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        report(*summary(list(pool.map(attempt, SEEDS))))
