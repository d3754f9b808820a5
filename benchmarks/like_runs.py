"""Green-Kubo values and errors of like MD runs, against their scatter and against fixed windows."""

import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from battery import report

import shear_langevin as sl
from analysis import helfand_integral

SEEDS = range(1, 65)  # their scatter is then known to 9%
TRIPLE_POINT = {"potential": "lj", "particles": 256, "density": 0.8442, "temperature": 0.722}
FLUIDS: dict[str, dict[str, Any]] = {
    "The default fluid": {"dt": 0.008, "steps": 3e5},
    "Lennard-Jones": TRIPLE_POINT | {"dt": 0.01, "steps": 1.5e5},
}
_RECORDING = {"sample_every": 4, "thermo_every": 47, "tensor": True, "equilibration_steps": 5000}
WINDOWS = 0.2 * 1.2 ** np.arange(18)  # the last is long enough to stand for the truth


def attempt(fluid: str, seed: int) -> list[float]:
    """The viscosity, its error, whether it is trusted, and the value over each fixed window."""
    settings = FLUIDS[fluid] | _RECORDING | {"thermostat_time": 15 * FLUIDS[fluid]["dt"]}
    with warnings.catch_warnings(action="ignore"):
        run = sl.md(**settings, seed=seed)
        found = sl.viscosity(run)
        shear = sl.read_series(run, column=["P_yx", "P_xz", "P_yz"])
    factor = found.facts["volume"].value / found.facts["temperature"].value
    fixed = helfand_integral(shear, WINDOWS)[1].value * factor
    return [found.viscosity.value, found.viscosity.error, found.trusted, *fixed]


def summary(fluid: str, runs: list[list[float]]) -> tuple[str, list[bool]]:
    values, errors, trusted, *fixed = np.transpose(runs)
    error, scatter = np.median(errors), values.std(ddof=1)
    # Differences within a run, since most of their noise is shared.
    short = fixed[-1] - values
    bias, spread = -short.mean(), short.std(ddof=1) / len(short) ** 0.5
    # The best window is the shortest that is itself biased by under half of its scatter.
    best = next(k for k, x in enumerate(fixed) if np.mean(fixed[-5] - x) < x.std(ddof=1) / 2)
    least = fixed[best].std(ddof=1)
    text = (
        f"{fluid}: {trusted.sum():.0f} of {len(runs)} runs are trusted. They give "
        f"{values.mean():.3f} and scatter by {scatter:.3f}, which is {scatter / least:.2f} times "
        f"the scatter at the best fixed window, {WINDOWS[best]:.2f}. Their median error is "
        f"{error / scatter:.2f} times their scatter, and the largest is {errors.max():.3f}. "
        f"Against the window {WINDOWS[-1]:.1f} they are biased by {bias / error:.2f} ± "
        f"{spread / error:.2f} errors.\n"
    )
    # The ratio of the scatters and the bias are noisy, so they fail only by two standard errors.
    noise = np.sqrt((1 - np.corrcoef(values, fixed[best])[0, 1] ** 2) / (len(runs) - 1))
    aims = trusted.mean() >= 0.9, scatter * (1 - 2 * noise) <= 1.3 * least
    return text, [*aims, 0.85 <= error / scatter <= 1.2, abs(bias) - 2 * spread < error / 2]


def validate(pool: Executor) -> tuple[str, list[bool]]:
    found = [summary(x, list(pool.map(partial(attempt, x), SEEDS))) for x in FLUIDS]
    return "".join(text for text, _ in found), [aim for _, aims in found for aim in aims]


if __name__ == "__main__":
    with ProcessPoolExecutor() as processes:
        report(*validate(processes))
