"""`flow` at a pressure over the phase diagram of Lennard-Jones, against Thol's equation of state.

Run alone, it takes the number of states and a seed.
"""

import sys
import time
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

import battery
import numpy as np
import pandas as pd
import teqp
from peer import markdown

import shear_langevin as sl
from analysis import Estimate, Series, SeriesWarning
from md_engine import LennardJones, Parameters, advance, initial_state

CRITICAL = 1.32
THOL, KOLAFA = (
    teqp.make_model({"kind": f"LJ126_{name}", "model": {}})
    for name in ("TholJPCRD2016", "KolafaNezbeda1994")
)
# (density, temperature, particles, steps, shear rate)
CUT = [
    (0.03, 1.0, 256, 1_500_000, 0.08),
    (0.1, 1.3, 256, 600_000, 0.2),
    (0.3, 1.385, 256, 500_000, 0.4),
    (0.6, 1.2, 320, 200_000, 0.5),
    (0.84, 0.75, 440, 130_000, 0.4),
]
warnings.filterwarnings("ignore", category=SeriesWarning)


def pressure_of(temperature: float, density: float, model: Any = THOL) -> float:
    return float(density * temperature * (1 + model.get_Ar01(temperature, density, np.ones(1))))


def reference(temperature: float, density: float) -> Estimate:
    """The density, as uncertain as two equations of state differ, and by 0.1% besides."""
    slope = np.diff([pressure_of(temperature, density * x) for x in (0.999, 1.001)])[0] / 0.002
    miss = (pressure_of(temperature, density, KOLAFA) - pressure_of(temperature, density)) / slope
    return Estimate.independent(density, density * float(np.hypot(miss, 0.001)))


def coexistence(temperature: float) -> tuple[float, float]:
    liquid, vapour = 0.75, 0.0145
    for step in np.linspace(0.9, temperature, 60):
        liquid, vapour = THOL.pure_VLE_T(step, liquid, vapour, 20)
    return float(vapour), float(liquid)


def one_phase_states(count: int, rng: np.random.Generator) -> list[tuple[float, float]]:
    """A tenth lie 5% above the critical temperature, and a fifth are thin gases."""
    found: list[tuple[float, float]] = []
    while (k := len(found)) < count:
        temperature = (
            1.05 * CRITICAL if k % 10 == 9 else np.exp(rng.uniform(np.log(0.75), np.log(4)))
        )
        freezing = 0.92 * temperature**0.22
        density = rng.uniform(0.05, 0.96 * freezing)
        density = np.exp(rng.uniform(np.log(0.003), np.log(0.05))) if k % 5 == 0 else density
        if temperature < 0.95 * CRITICAL:
            vapour, liquid = coexistence(temperature)
            if 0.8 * vapour < density < 1.02 * liquid:
                continue
        elif temperature < 1.05 * CRITICAL and 0.1 < density < 0.6:
            continue
        found.append((float(temperature), float(density)))
    return found


def measure(options: dict[str, Any]) -> dict[str, Any]:
    began = time.process_time()
    (point,) = sl.flow(potential="lj", cores=1, **options).rates
    found = {
        "trusted": point.trusted,
        "seconds": time.process_time() - began,
        "ours": point.density,
    }
    return options | found | {"doubts": " ".join(point.doubts)[:200]}


def near_coexistence(count: int, rng: np.random.Generator) -> tuple[list[dict], list[dict]]:
    """Those inside are a fifth to four fifths of the way across, or twice as dense as the vapour.

    Those outside are 15% from the vapour pressure, or 15% and 2% from the two densities.
    """
    inside, outside = [], []
    for k in range(count):
        shared = {"temperature": rng.uniform(0.75, 1.22), "seed": k + 1, "error": 0.1, "tail": True}
        vapour, liquid = coexistence(shared["temperature"])
        density = vapour + rng.uniform(0.2, 0.8) * (liquid - vapour)
        inside.append(shared | {"density": 2 * vapour if k % 5 == 0 else density})
        saturation = pressure_of(shared["temperature"], vapour)
        states = {"density": [0.85 * vapour, 1.02 * liquid], "pressure": [0.85, 1.15]}
        name, side = list(states)[k % 2], k // 2 % 2
        outside.append(shared | {name: states[name][side] * (saturation if k % 2 else 1)})
    return inside, outside


def cut_off_by(state: tuple[float, float, int, int, float]) -> Estimate:
    """The viscosity with a cut-off of 2.5, over that with one of 4, less one."""
    density, temperature, particles, steps, rate = state

    def stress(cutoff: float) -> Estimate:
        own: dict[str, Any] = {"density": density, "temperature": temperature, "shear_rate": rate}
        fluid = Parameters(
            **own, particles=particles, dt=0.007, potential=LennardJones(cutoff=cutoff)
        )
        start = advance(fluid, initial_state(fluid, seed=1), 8000).state
        return Series(advance(fluid, start, steps, sample_every=5).stress, quiet=True).cumulants[0]

    return stress(2.5) / stress(4) - 1


def densities(pool: Executor, count: int, seed: int) -> tuple[str, list[bool]]:
    states = one_phase_states(count, np.random.default_rng(seed))
    asked = [
        {"temperature": x[0], "pressure": pressure_of(*x), "seed": k}
        for k, x in enumerate(states, start=1)
    ]
    table = pd.DataFrame(pool.map(measure, asked)).assign(density=[x[1] for x in states])
    misses = [x and x - reference(*state) for x, state in zip(table.ours, states, strict=True)]
    table["score"] = [x.value / x.error if x else np.nan for x in misses]
    table["error"] = [x.error / x.value if x else np.nan for x in table.ours]
    sound = table[table.trusted]
    scatter, worst = np.sqrt(np.mean(sound.score**2)), sound.score.abs().max()
    text = (
        f"{len(sound)} of {count} states are trusted. Their densities scatter by {scatter:.2f} "
        f"combined errors, and the worst is {worst:.1f} off. The median error is "
        f"{sound.error.median():.2%} and the largest {sound.error.max():.2%}. A state takes "
        f"{table.seconds.mean():.0f} s on average, and {table.seconds.max():.0f} s at most.\n"
    )
    shown = ["temperature", "density", "error", "score", "seconds", "doubts"]
    print(table[shown].round(4).to_string(), file=sys.stderr)
    return text, [
        len(sound) >= 0.9 * count,
        scatter <= 1.3,
        worst <= 4,
        sound.error.median() < 0.01,
    ]


def phases(pool: Executor, count: int, seed: int) -> tuple[str, list[bool]]:
    inside, outside = (
        pd.DataFrame(pool.map(measure, x))
        for x in near_coexistence(count, np.random.default_rng(seed))
    )
    wrong = pd.concat([inside[inside.trusted], outside[~outside.trusted]])
    print(wrong.to_string(), file=sys.stderr)
    text = (
        f"Of {count} states inside coexistence {inside.trusted.sum()} are trusted, and of {count} "
        f"just outside it {outside.trusted.sum()}.\n"
    )
    return text, [not inside.trusted.any(), outside.trusted.sum() >= 0.9 * count]


def validate(pool: Executor) -> tuple[str, list[bool]]:
    first, second = densities(pool, 100, 1), phases(pool, 30, 1)
    changes = list(pool.map(cut_off_by, CUT))
    rows = [[f"{x[0]}, {x[1]}", f"{100 * y}%"] for x, y in zip(CUT, changes, strict=True)]
    table = markdown(["Density, temperature", "Change of η by the cut-off of 2.5"], rows)
    return first[0] + second[0] + "\n" + table, first[1] + second[1]


if __name__ == "__main__":
    with ProcessPoolExecutor() as executor:
        if sys.argv[1:]:
            battery.report(*densities(executor, *map(int, sys.argv[1:])))
        battery.report(*validate(executor))
