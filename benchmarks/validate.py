"""`make validate`: the MD engine against live LAMMPS, and a published table; Green-Kubo against
known integrals."""

import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import Any

import acid
import battery
import channel_errors
import flow_at_rest
import flow_errors
import histories
import lammps_diffusion
import lammps_forms
import law
import like_runs
import newtonian
import numpy as np
import oscillation
import other_fluids
import rheology
import sound_series
import standard_fluids
import substances
from other_fluids import Comparison, comparison_table
from peer import run_lammps

from analysis import Estimate, Series, propagate
from md_engine import Block, Parameters, advance, initial_state
from shear_langevin import read_series, startup
from shear_langevin.storage.files import write_text

# (cells a side, density, temperature, shear rate, LAMMPS steps)
STATES = (
    (5, 0.8, 1.0, 0.0, 4_000_000),
    (5, 0.8, 1.0, 1.0, 4_000_000),
    (6, 0.7, 1.5, -2.0, 2_000_000),
)

# Reference data from the guide to Allen and Tildesley's example programs: E/N, P and η by rate.
PUBLISHED = {
    0.16: ((1.8095, 0.0002), (6.426, 0.001), (2.228, 0.008)),
    0.64: ((1.8648, 0.0002), (6.777, 0.002), (1.938, 0.002)),
}
THEIR_FLUID: dict[str, Any] = {"particles": 256, "density": 0.8442, "temperature": 0.722}
THEIR_FLUID |= {"dt": 0.005, "thermostat": "isokinetic"}

warnings.filterwarnings("ignore", ".*off the stride at a run's end")


def simulate(parameters: Parameters, steps: int) -> Block:
    state = advance(parameters, initial_state(parameters, seed=1), 50_000).state
    return advance(parameters, state, steps, thermo_every=97)


def mean(values: np.ndarray) -> Estimate:
    return Series(values).statistics["mean"]


def stress_measures(series: Series) -> dict[str, Estimate]:
    lags = {f"C({lag * series.dt:g})": series.autocorrelation[lag] for lag in (5, 20)}
    return series.statistics | lags


def against_lammps(
    cells: int, density: float, temperature: float, rate: float, steps: int
) -> list[Comparison]:
    particles = cells**3
    block = simulate(
        Parameters(particles=particles, density=density, temperature=temperature, shear_rate=rate),
        3 * steps,
    )
    ours = stress_measures(Series(block.stress, 0.01)) | {
        "trace P/3": mean(np.trace(block.thermo.pressure, axis1=1, axis2=2) / 3),
        "U/N": mean(block.thermo.potential_energy / particles),
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_lammps(
            folder, cells=cells, density=density, temperature=temperature, rate=rate, steps=steps
        )
        theirs = stress_measures(read_series(folder / f"pxy_{rate}.txt", dt=0.01))
        for quantity, column in (("trace P/3", "c_pressure"), ("U/N", "PotEng")):
            theirs[quantity] = read_series(
                folder / "log.lammps", column=column, block=2
            ).statistics["mean"]
    state = f"LAMMPS: N = {particles}, ρ = {density}, T = {temperature:g}, γ = {rate:g}"
    return [(state, quantity, ours[quantity], theirs[quantity]) for quantity in ours]


def started_up(rate: float) -> list[Comparison]:
    # The stress overshoots, and takes most of a unit of strain to settle.
    found = startup(**THEIR_FLUID, shear_rate=rate, starts=5000, steps=1000, cores=1)
    published = Estimate.independent(*PUBLISHED[rate][2])
    named = {"η by TTCF": found.viscosity, "η directly": found.direct_viscosity}
    state = f"Allen and Tildesley: γ = {rate}, from start-ups"
    return [(state, quantity, estimate, published) for quantity, estimate in named.items()]


def against_table(rate: float) -> list[Comparison]:
    fluid = Parameters(**THEIR_FLUID, shear_rate=rate)
    block = simulate(fluid, 3_000_000)
    thermo = block.thermo
    ours = {
        "E/N": mean((thermo.kinetic_energy + thermo.potential_energy) / fluid.particles),
        # Their pressure is ρT + W/V, with 3N rather than 3N − 3 degrees of freedom.
        "P": mean(
            np.trace(thermo.pressure, axis1=1, axis2=2) / 3 + fluid.temperature / fluid.volume
        ),
        "η": propagate(lambda stress: -stress / rate, mean(block.stress)),
    }
    return [
        (f"Allen and Tildesley: γ = {rate}", quantity, estimate, Estimate.independent(*published))
        for (quantity, estimate), published in zip(ours.items(), PUBLISHED[rate], strict=True)
    ]


def parts(pool: Executor) -> Iterator[tuple[str, list[bool]]]:
    """Each one's text, and whether each of its aims is met. Those that rest on MD come first."""
    jobs = [pool.submit(against_lammps, *state) for state in STATES]
    jobs += [pool.submit(against_table, rate) for rate in PUBLISHED]
    jobs += [pool.submit(started_up, 0.16)]
    published = other_fluids.triple_point, other_fluids.shifted, other_fluids.mixture
    jobs += [pool.submit(job) for job in published]
    jobs += [pool.submit(other_fluids.against_lammps, name) for name in other_fluids.SHEARED]
    jobs += [pool.submit(job) for x in (standard_fluids, rheology, oscillation) for job in x.JOBS]
    highest_rate, coverage = pool.submit(rheology.highest_rate), pool.submit(flow_errors.validate)
    results = [job.result() for job in jobs]
    table, failures = comparison_table(results)
    yield table, [False] * failures + [True] * (sum(map(len, results)) - failures)
    yield highest_rate.result(), []
    for module in (
        like_runs,
        flow_at_rest,
        newtonian,
        law,
        histories,
        lammps_forms,
        lammps_diffusion,
        substances,
    ):
        yield module.validate(pool)
    yield coverage.result()
    estimators = [pool.submit(module.validate) for module in (battery, acid, sound_series)]
    yield channel_errors.summary(list(pool.map(channel_errors.attempt, channel_errors.SEEDS)))
    yield from (job.result() for job in estimators)


def main() -> None:
    texts, aims = [], []
    with ProcessPoolExecutor() as pool:
        for text, met in parts(pool):
            texts.append(f"{text}\n{sum(met)} of these {len(met)} pass.\n" if met else text)
            aims += met
            print(texts[-1], flush=True)
    write_text(Path("results/validation.md"), "\n".join(texts))
    battery.report("In all:", aims)


if __name__ == "__main__":
    main()
