"""One law for all rates, against fresh MD at a rate and a size that it never saw."""

import tempfile
import time
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

import numpy as np
from battery import report
from peer import markdown

import shear_langevin as sl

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


def validate(pool: Executor) -> tuple[str, list[bool]]:
    found = list(pool.map(attempt, STUDIES))
    header = ["Fluid", "Quantity", "The law", "Fresh MD", "Difference / error"]
    table = markdown(header, [row for rows, _ in found for row in rows])
    return table, [aim for _, aims in found for aim in aims]


if __name__ == "__main__":
    with ProcessPoolExecutor() as processes:
        report(*validate(processes))
