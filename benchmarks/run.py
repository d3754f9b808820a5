"""`make bench`: prints the table of docs/performance.md, and draws its plot. Run it alone."""

import argparse
import platform
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import at_rest
import commands
import engines
import flow_at_rest
import gromacs
import numpy as np
from peer import markdown, run_lammps

from md_engine import KOB_ANDERSEN, WCA, LennardJones, Parameters, tabulate
from shear_langevin.figures.style import BLUE, RED, drawing
from shear_langevin.storage.checkpoint import machine
from shear_langevin.storage.files import write_text

OUTPUT = Path("results/benchmarks")
SIZES = [125, 250, 500, 1000, 8000, 27_000, 64_000]
SHEARED = {"shear_rate": 0.5, "dt": 0.002}
TRIPLE_POINT = SHEARED | {"potential": LennardJones(), "density": 0.8442, "temperature": 0.722}
TABLE = tabulate(lambda r: 4 * (r**-12 - r**-6), 2.5, shift="shifted")
SIGMA = np.array([[1.0, 1.05], [1.05, 1.1]])
UNEQUAL_MASSES = LennardJones(
    sigma=SIGMA, cutoff=WCA.reach * SIGMA, fractions=(0.5, 0.5), masses=(1, 4)
)
# Cells a side, and what differs from the paper's sheared fluid.
AGAINST_LAMMPS: list[tuple[str, int, dict[str, Any]]] = [
    *(("WCA", cells, {}) for cells in (5, 10, 20)),
    *(("Lennard-Jones", cells, TRIPLE_POINT) for cells in (7, 16)),
    ("WCA disks", 32, SHEARED | {"dimensions": 2, "density": 0.8}),
    ("WCA with masses 1 and 4", 10, SHEARED | {"potential": UNEQUAL_MASSES, "density": 0.7}),
    ("Kob-Andersen", 10, SHEARED | {"potential": KOB_ANDERSEN, "density": 1.2, "temperature": 1.0}),
    ("Tabulated Lennard-Jones", 10, TRIPLE_POINT | {"potential": TABLE}),
]
PEER_COSTS: dict[int, np.ndarray] = {}  # LAMMPS's for WCA, by size


def spread(values: Any, unit: str = "") -> str:
    """The median, and the range."""
    low, middle, high = (f"{float(f'{x:.3g}'):g}" for x in np.percentile(values, [0, 50, 100]))
    return f"{middle}{unit} ({low} to {high})"


def lammps_rows(folder: Path) -> Iterator[list[str]]:
    for name, cells, fluid in AGAINST_LAMMPS:
        particles = cells ** fluid.get("dimensions", 3)
        ours, theirs, best = engines.against_lammps(cells, folder, fluid)
        if not fluid:
            PEER_COSTS[particles] = theirs / particles
        settings = ", ".join(f"{key} {value}" for key, value in best.items())
        yield [f"{name}, N = {particles:,}", f"{compared(ours, theirs, particles)} ({settings})"]


def rest_rows(folder: Path) -> Iterator[list[str]]:
    for name in at_rest.FLUIDS:
        ours, theirs, skin = at_rest.against_lammps(name, folder)
        yield [f"{name}, N = 256", f"{compared(ours, theirs, 256)} (skin {skin})"]
    for name in at_rest.FLUIDS:
        shares = at_rest.share_for_haswell(name)
        yield [f"{name}: speed when compiled for `haswell`, over the native", spread(shares, "×")]


def gromacs_rows(folder: Path, program: str | None) -> Iterator[list[str]]:
    name = "Lennard-Jones at rest, N = 4,096, against"
    if program is None:
        yield [f"{name} GROMACS", "not run: gmx is not installed"]
        return
    for dt in (0.002, 0.008):
        fluid = TRIPLE_POINT | {"shear_rate": 0.0, "dt": dt}
        peer = gromacs.timer(folder, program, Parameters(particles=4096, **fluid))
        times = engines.paired(engines.md_timer(4096, **fluid), peer)
        yield [f"{name} {gromacs.build(program)}, Δt = {dt}", compared(*times, 4096)]


def compared(ours: np.ndarray, theirs: np.ndarray, particles: int) -> str:
    own, other = (1e9 * np.median(x) / particles for x in (ours, theirs))
    return f"**{spread(theirs / ours, '×')}**; {own:.3g} ns against {other:.0f}"


def drive_rows() -> Iterator[list[str]]:
    """The oscillation's mean absolute rate is the steady one."""
    changes: dict[str, dict[str, Any]] = {
        "Time under oscillatory shear": {
            "shear_rate": 0.0,
            "strain_amplitude": 0.5,
            "frequency": np.pi,
        },
        "Time with the configurational thermostat": {"thermostat": "configurational"},
    }
    for label, change in changes.items():
        for name, particles, fluid in (("WCA", 125, {}), ("Lennard-Jones", 343, TRIPLE_POINT)):
            steady = fluid | {"shear_rate": 1.0}
            timers = (engines.md_timer(particles, **x) for x in (steady | change, steady))
            yield [f"{label}, {name}", spread(np.divide(*engines.paired(*timers)), "×")]


def md_rows(folder: Path) -> Iterator[list[str]]:
    for name, particles, fluid in (("WCA", 125, {}), ("Lennard-Jones", 343, TRIPLE_POINT)):
        timers = (engines.md_timer(particles, {"tensor": x}, **fluid) for x in (True, False))
        yield [
            f"Time with the tensor every 10 steps, {name}",
            spread(np.divide(*engines.paired(*timers)), "×"),
        ]
    yield from drive_rows()
    for steps in (100, 500):
        shares = np.divide(*engines.paired(engines.md_timer(125), engines.startup_timer(steps)))
        yield [
            f"Speed of start-ups of {steps} steps, over the steady engine's",
            spread(shares, "×"),
        ]
    peer = PEER_COSTS
    costs = engines.cost_by_size(SIZES)
    plot(
        {
            "shear-langevin": (SIZES, costs),
            "LAMMPS": (list(peer), np.transpose(list(peer.values()))),
        }
    )
    yield [
        "WCA's cost per particle at N = 64,000 over that at 8,000",
        spread(costs[:, -1] / costs[:, SIZES.index(8000)], "×"),
    ]
    memory = [
        f"{commands.md_memory(folder, size):.0f} MB at {size:,}" for size in (8000, 64_000, 512_000)
    ]
    yield ["Peak memory of `md`", ", ".join(memory)]
    ours, theirs = (spread(gains, "×") for gains in engines.two_core_gains())
    yield ["Two replicas on two cores, against one", f"{ours}; LAMMPS {theirs}"]


def other_rows(folder: Path) -> Iterator[list[str]]:
    for noise in engines.NOISES:
        ours, baseline = engines.langevin_speed(noise)
        measured = (
            f"{spread(ours / 1e6, ' million')}; {np.median(ours / baseline):.1f}× numpy and SciPy"
        )
        yield [f"Langevin steps a second, {noise} noise", measured]
    short, long = (commands.long_series(folder, samples) for samples in (10**7, 10**8))
    for name, (seconds, megabytes) in long.items():
        measured = f"{megabytes:.0f} MB, {seconds:.1f} s ({short[name][0]:.1f} s for 10⁷)"
        yield [f"`{name}` on 10⁸ samples", measured]
    yield [
        "`stats` on 10⁷ rows of text",
        "{:.1f} s, {:.0f} MB".format(*commands.text_table(folder, 10**7)),
    ]
    helps, runs = commands.start_up(folder)
    yield ["`--help`", spread(helps, " s")]
    yield ["`md --steps 1000`, warm cache", spread(runs, " s")]


def plot(curves: dict[str, tuple[list[int], np.ndarray]]) -> None:
    with drawing(4.2, 2.9, OUTPUT / "cost.png") as figure:
        axes = figure.subplots()
        for (label, (sizes, costs)), colour in zip(curves.items(), (BLUE, RED), strict=True):
            low, middle, high = 1e9 * np.percentile(costs, [0, 50, 100], axis=0)
            axes.errorbar(
                sizes, middle, (middle - low, high - middle), fmt="o-", color=colour, label=label
            )
        axes.set(
            xscale="log", yscale="log", xlabel="particles $N$", ylabel="ns per particle and step"
        )
        axes.set_ylim(bottom=5)
        axes.legend(loc="center right")


def executable(name: str) -> str:
    """Its absolute path, since the peers run in another folder."""
    if found := shutil.which(Path(name).expanduser()):
        return str(Path(found).absolute())
    raise argparse.ArgumentTypeError(f"{name} is not a program that can be run")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--gmx", type=executable, default=shutil.which("gmx"), help="the GROMACS program to time"
    )
    parser.add_argument(
        "--only",
        choices=["answer", "rest", "peers", "gromacs"],
        help="time only a trusted viscosity, or the steps: at rest, all, or against GROMACS",
    )
    options = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        version = run_lammps(folder, rate=1, warmup=10, steps=10).splitlines()[0]
        answer, lammps = flow_at_rest.time_rows(folder, options.gmx), lammps_rows(folder)
        rest, peer = rest_rows(folder), gromacs_rows(folder, options.gmx)
        every = [answer, rest, lammps, peer, md_rows(folder), other_rows(folder)]
        some = {
            "answer": [answer],
            "rest": [rest],
            "peers": [rest, lammps, peer],
            "gromacs": [peer],
        }
        sections = some.get(options.only, every)
        for section in sections:
            for row in section:
                print(" | ".join(row), flush=True)
                rows.append(row)
    footer = f"\n{version}; {machine()}; Python {platform.python_version()}\n"
    write_text(
        OUTPUT / f"{options.only or 'table'}.md",
        markdown(["Case", "Median (range)"], rows) + footer,
    )
    print(f"{footer}wrote {OUTPUT}")


if __name__ == "__main__":
    main()
