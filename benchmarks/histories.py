"""A law from `flow --langevin` against fresh MD: under changing rates, and in its far tails.

None of these fluids was among the four to which the lag's two constants were fitted.
Run alone, it prints its own part of the validation.
"""

import math
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import battery
import numpy as np
from law import MIXTURE, TRIPLE_POINT

import shear_langevin as sl
from md_engine import Parameters, advance, initial_state
from shear_langevin.model.options.simulating import FluidOptions
from shear_langevin.running.start import set_up

FLUIDS: dict[str, dict[str, Any]] = {
    "The paper's": {},
    "Lennard-Jones": TRIPLE_POINT,
    "Kob-Andersen": MIXTURE | {"temperature": 1.0},
}
# Each leg is a share of the highest fitted rate, and the strain which that rate would add in it.
PROTOCOLS = {
    "start-up and stop": [(0.7, 2.5), (0, 2)],
    "reversal": [(1, 1.5), (-1, 1.5), (0, 2)],
    "steps": [(0.2, 2), (0.9, 1), (0.4, 1.5), (0, 2)],
}
OSCILLATIONS = [(0.25, 0.8), (0.8, 0.9)]  # the amplitude, and the peak rate's share
_REPEATS, _SAMPLES_IN_STRAIN = 1000, 40


def _legs(fluid: Parameters, legs: list[tuple[float, int]], every: int) -> np.ndarray:
    state, runs = advance(fluid, initial_state(fluid, seed=11), 10_000).state, []
    for _ in range(_REPEATS):
        for rate, count in legs:
            start = replace(state, step=0, memory=None)
            block = advance(
                replace(fluid, shear_rate=rate), start, count * every, sample_every=every
            )
            state = block.state
            runs.append(block.stress)
    return np.concatenate(runs).reshape(_REPEATS, -1)


def _periods(fluid: Parameters, amplitude: float, count: int, every: int) -> np.ndarray:
    # A slower thermostat would resonate with the heating.
    swung = replace(
        fluid,
        strain_amplitude=amplitude,
        frequency=2 * math.pi / (count * every * fluid.dt),
        thermostat_time=2 * fluid.dt,
    )
    steps = (_REPEATS // 2 + 20) * count * every
    stress = advance(swung, initial_state(swung, seed=12), steps, sample_every=every).stress
    return stress.reshape(-1, count)[20:]


def _misses(law: Any, rates: np.ndarray, runs: np.ndarray, interval: float) -> list[float]:
    """Of the mean and the deviation. The history repeats, as it does in the MD."""
    fluid = law.stand_in(interval)
    for _ in range(10):
        fluid.advance(rates)
    pairs = (fluid.mean, runs.mean(axis=0)), (fluid.deviation, runs.std(axis=0))
    return [float(np.linalg.norm(x - y) / np.linalg.norm(y)) for x, y in pairs]


def measure(name: str) -> dict[str, Any]:
    curve: Any = sl.flow(**FLUIDS[name], langevin=True, seed=3, cores=1)
    law, top, chosen = curve.law, curve.law.law.rates[1], curve.chosen
    options = FLUIDS[name] | {"particles": law.law.particles}
    numerics = {x: chosen[x] for x in ("dt", "thermostat_time")}
    fluid = replace(set_up(FluidOptions(**options), 1, None)[0], **numerics)
    every = max(1, round(1 / (top * _SAMPLES_IN_STRAIN * fluid.dt)))
    interval, misses = every * fluid.dt, []
    for protocol in PROTOCOLS.values():
        legs = [(share * top, round(strain / (top * interval))) for share, strain in protocol]
        rates = np.repeat(*zip(*legs, strict=True))
        misses.append(_misses(law, rates, _legs(fluid, legs, every), interval))
    for amplitude, share in OSCILLATIONS:
        count = round(2 * math.pi * amplitude / (share * top * interval))
        rates = np.diff(amplitude * np.sin(np.linspace(0, 2 * math.pi, count + 1))) / interval
        misses.append(_misses(law, rates, _periods(fluid, amplitude, count, every), interval))

    stride = {"sample_every": chosen["sample_every"], "seed": 13}
    weak, apart = {"strain_amplitude": 0.02}, []
    for frequency in np.array([0.5, 2]) / law.law.maxwell_time:
        drive = weak | {"frequency": frequency}
        run = sl.md(**options | {"dt": fluid.dt / 2} | drive, sample_every=2, seed=14, steps=4e5)
        md, ours = sl.moduli(run), sl.moduli(sl.ld(law, **drive, duration=3000))
        both = (getattr(ours, x)[0] - getattr(md, x)[0] for x in ("storage", "loss"))
        apart += [abs(x.value) / x.error for x in both]

    rate = 0.7 * top
    stress = sl.md(**options | numerics | stride, shear_rate=rate, steps=5e6).stress
    threshold = stress.mean() - 4 * stress.std()
    tail = law.at(rate).probability(below=threshold) / np.mean(stress < threshold)

    large = replace(fluid, particles=256, shear_rate=rate)
    state = advance(large, initial_state(large, seed=1), 100).state
    began = time.process_time()
    advance(large, state, 20_000)
    by_md, began = (time.process_time() - began) / (20_000 * fluid.dt), time.process_time()
    # With samples as far apart as in the MD.
    sampling = {"dt": chosen["sample_every"] * fluid.dt, "duration": 2e6 * law.law.maxwell_time}
    sl.ld(law, protocol=[(0, rate), (10, -rate)], **sampling)
    by_law = (time.process_time() - began) / (2e6 * law.law.maxwell_time)
    return {"misses": misses, "apart": max(apart), "tail": tail, "speed": by_md / by_law}


def validate(pool: Executor) -> tuple[str, list[bool]]:
    lines = [
        "| Fluid | Mean, by history | Deviation | Weak G′, G″ | Tail over MD's | Speed |",
        "| --- | --- | --- | --- | --- | --- |",
    ]
    verdicts = []
    for name, x in zip(FLUIDS, pool.map(measure, FLUIDS), strict=True):
        means, deviations = np.transpose(x["misses"])
        lines.append(
            f"| {name} | {', '.join(f'{100 * y:.1f}' for y in means)}% | {deviations.max():.0%} "
            f"| {x['apart']:.1f} errors | {x['tail']:.2f} | {x['speed']:.0f}× |"
        )
        verdicts += [np.median(means) < 0.04, means.max() < 0.08, deviations.max() < 0.15]
        verdicts += [x["apart"] < 3, 1 / 1.5 < x["tail"] < 1.5]
    return "\n".join(lines) + "\n", verdicts


if __name__ == "__main__":
    with ProcessPoolExecutor() as executor:
        battery.report(*validate(executor))
