"""One law for all rates, against fresh MD at rates and a size that it never saw.

A folder may be given as the argument, in which the default flow curves are kept for the next time.
"""

import sys
import tempfile
import time
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from battery import report
from peer import markdown

import shear_langevin as sl
from analysis import Law
from analysis.langevin.curves import REACH

TRIPLE_POINT = {"potential": "lj", "density": 0.8442, "temperature": 0.722}
MIXTURE = {"potential": "kob-andersen", "density": 1.2, "temperature": 0.7}
# The fluid, the size and the rates that are fitted, and the size and the rate that are predicted.
STUDIES: dict[str, tuple[dict[str, Any], int, list[float], int, float]] = {
    "The paper's": ({}, 125, [0, 0.25, 0.5, 1, 1.5, 2], 300, 1.25),
    "Lennard-Jones": (TRIPLE_POINT, 256, [0, 0.1, 0.25, 0.5, 1], 500, 0.7),
    "Kob-Andersen": (MIXTURE, 216, [0.01, 0.03, 0.1, 0.3, 0.6], 400, 0.2),
    "A gas": ({"density": 0.1}, 125, [0, 0.1, 0.25, 0.5, 1], 300, 0.35),
}
_STEPS = 150_000
# These get the default flow curve, which is short and noisy.
FLUIDS: dict[str, dict[str, Any]] = {
    "wca": {},
    "lj": TRIPLE_POINT,
    "soft": {"potential": "1/r^12", "cutoff": 2.0, "density": 0.7},
    "gas": {"density": 0.3, "temperature": 1.5},
    "disks": {"dimensions": 2, "density": 0.7},
}
RATES, BETWEEN, SEEDS = [0, 0.25, 0.5, 1, 2], [0.125, 0.375, 0.75, 1.5], (1, 2, 3)
_FRESH_STEPS = 400_000
_LARGEST_SCORE = 4  # chance passes this in one of ninety sets of 180 scores


def attempt(name: str) -> tuple[list[list[str]], list[bool]]:
    fluid, size, rates, particles, rate = STUDIES[name]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        curve = sl.flow(**fluid, particles=size, rates=rates, steps=_STEPS, cores=1, output=folder)
        law, chosen = sl.fit(curve=folder), dict(curve.chosen)
        del chosen["replicas"]
        chosen |= {"steps": 2 * _STEPS, "tensor": False}
        began = time.process_time()
        run = sl.md(**fluid, **chosen, particles=particles, shear_rate=rate, seed=7)
        seconds, measured = time.process_time() - began, run.series.statistics
        predicted, model = law.statistics(rate, particles), law.at(rate, particles)
        sl.ld(law, shear_rate=rate, samples=100)  # it may have to compile
        began = time.process_time()
        sl.ld(law, shear_rate=rate, particles=particles, samples=100 * run.samples)
        gain = 100 * seconds / (time.process_time() - began)
    state = f"{name}, N = {particles}, γ = {rate}; {gain:,.0f} times as fast"
    rows, aims = [], []
    for quantity, x in predicted.items():
        score = (x.value - measured[quantity].value) / np.hypot(x.error, measured[quantity].error)
        rows.append([state, quantity, str(x), str(measured[quantity]), f"{score:+.1f}"])
        aims.append(abs(score) < 3.5)
    kurtosis = f"{model.cumulants()[3] / model.cumulants()[1] ** 2:.3f}"
    return [*rows, [state, "excess kurtosis", kurtosis, str(measured["excess_kurtosis"]), ""]], aims


def turns(law: Law) -> list[str]:
    """The curves that do not only rise or only fall, up to a little beyond the highest rate."""
    rates = np.linspace(0, REACH * law.rates[1], 61)
    curves = {name: x.values(rates) for name, x in law.curves.items()}
    found = [law.statistics(rate) for rate in rates]
    curves |= {name: np.array([x[name].value for x in found]) for name in ("mean", "skewness")}
    steps = {name: np.diff(x) / np.abs(x).max() for name, x in curves.items()}
    return [name for name, x in steps.items() if min(x.max(), -x.min()) > 1e-6]


def default_curves(kept: Path, name: str) -> tuple[list[str], list[bool]]:
    """`flow`, `fit --curve` and `ld` for each seed, against MD between the fitted rates."""
    fluid, turned, fresh = FLUIDS[name], [], {}
    scores: dict[str, list[float]] = {"mean": [], "variance": [], "skewness": []}
    with warnings.catch_warnings(action="ignore"):
        for seed in SEEDS:
            folder = kept / f"{name}-{seed}"
            curve = sl.flow(**fluid, rates=RATES, seed=seed, cores=1, output=folder)
            law = sl.fit(curve=folder, output=(path := kept / f"{name}-{seed}.json"))
            turned += turns(law.law)
            for index, rate in enumerate(BETWEEN):
                if rate not in fresh:
                    chosen = {k: x for k, x in curve.chosen.items() if k != "replicas"}
                    chosen |= {"steps": _FRESH_STEPS, "tensor": False, "seed": 100 + index}
                    output = kept / f"{name}-fresh{rate}.h5"
                    fresh[rate] = sl.md(**fluid, **chosen, shear_rate=rate, output=output)
                run = sl.ld(path, shear_rate=rate, samples=1e6, seed=10 * seed + index)
                for quantity, found in scores.items():
                    miss = run.series.statistics[quantity] - fresh[rate].series.statistics[quantity]
                    found.append(miss.value / miss.error)
    sizes = np.abs(list(scores.values()))
    cells = [f"{np.sqrt(np.mean(x**2)):.2f}, {x.max():.1f}" for x in sizes]
    aims = [not turned, *(bool(x < _LARGEST_SCORE) for x in sizes.ravel())]
    return [name, *cells, ", ".join(turned) or "none"], aims


def coverage(pool: Executor, kept: Path | None = None) -> tuple[str, list[bool]]:
    with tempfile.TemporaryDirectory() as folder:
        found = list(pool.map(partial(default_curves, kept or Path(folder)), FLUIDS))
    header = ["Fluid", "Mean: rms and largest miss / error", "Variance", "Skewness", "Turns"]
    return markdown(header, [row for row, _ in found]), [x for _, aims in found for x in aims]


def validate(pool: Executor, kept: Path | None = None) -> tuple[str, list[bool]]:
    found = list(pool.map(attempt, STUDIES))
    header = ["Fluid", "Quantity", "The law", "Fresh MD", "Difference / error"]
    table = markdown(header, [row for rows, _ in found for row in rows])
    second, more = coverage(pool, kept)
    return f"{table}\n{second}", [aim for _, aims in found for aim in aims] + more


if __name__ == "__main__":
    with ProcessPoolExecutor() as processes:
        report(*validate(processes, *map(Path, sys.argv[1:2])))
