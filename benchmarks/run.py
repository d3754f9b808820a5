"""`make bench`: prints the table of docs/performance.md, and draws its plot. Run it alone."""

import platform
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import commands
import engines
import numpy as np
from peer import markdown, run_lammps

from shear_langevin.figures.style import BLUE, RED, drawing
from shear_langevin.storage.checkpoint import machine
from shear_langevin.storage.files import write_text

OUTPUT = Path("results/benchmarks")
SIZES = [125, 250, 500, 1000, 8000, 27_000, 64_000]


def spread(values: Any, unit: str = "") -> str:
    """The median, and the range."""
    low, middle, high = (f"{float(f'{x:.3g}'):g}" for x in np.percentile(values, [0, 50, 100]))
    return f"{middle}{unit} ({low} to {high})"


def md_rows(folder: Path) -> Iterator[list[str]]:
    peer = {}
    for cells, target in ((5, 10), (10, 5), (20, 5)):
        ours, theirs, best = engines.against_lammps(cells, folder)
        peer[cells**3] = theirs / cells**3
        yield [
            f"N = {cells**3:,}, one core",
            f"≥ {target}× LAMMPS",
            f"**{spread(theirs / ours, '×')}**; {1e6 * np.median(ours):.3g} µs a step against "
            f"{1e6 * np.median(theirs):.0f} (skin {best['skin']}, {best['search']})",
        ]
    costs = engines.cost_by_size(SIZES)
    plot(
        {
            "shear-langevin": (SIZES, costs),
            "LAMMPS": (list(peer), np.transpose(list(peer.values()))),
        }
    )
    yield [
        "N = 64,000, cost per particle",
        "≤ 1.5× that at 8,000",
        spread(costs[:, -1] / costs[:, SIZES.index(8000)], "×"),
    ]
    memory = [
        f"{commands.md_memory(folder, size):.0f} MB at {size:,}" for size in (8000, 64_000, 512_000)
    ]
    yield ["Peak memory of `md`", "linear in N", ", ".join(memory)]
    ours, theirs = (spread(gains, "×") for gains in engines.two_core_gains())
    yield ["Two replicas on two cores", "≥ 1.8× one", f"{ours}; LAMMPS {theirs}"]


def other_rows(folder: Path) -> Iterator[list[str]]:
    for noise in engines.NOISES:
        ours, baseline = engines.langevin_speed(noise)
        measured = (
            f"{spread(ours / 1e6, ' million')}; {np.median(ours / baseline):.1f}× numpy and SciPy"
        )
        yield [f"Langevin, {noise} noise", "≥ 60 million steps a second", measured]
    short, long = (commands.long_series(folder, samples) for samples in (10**7, 10**8))
    for name, (seconds, megabytes) in long.items():
        measured = f"{megabytes:.0f} MB, {seconds:.1f} s ({short[name][0]:.1f} s for 10⁷)"
        yield [f"`{name}` on 10⁸ samples", "under 1 GB, linear time", measured]
    yield [
        "`stats` on 10⁷ rows of text",
        "seconds",
        "{:.1f} s, {:.0f} MB".format(*commands.text_table(folder, 10**7)),
    ]
    helps, runs = commands.start_up(folder)
    yield ["`--help`", "0.5 s", spread(helps, " s")]
    yield ["`md --steps 1000`, warm cache", "2 s", spread(runs, " s")]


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
        axes.set_ylim(bottom=10)
        axes.legend(loc="center right")


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        version = run_lammps(folder, rate=1, warmup=10, steps=10).splitlines()[0]
        for section in (md_rows, other_rows):
            for row in section(folder):
                print(" | ".join(row), flush=True)
                rows.append(row)
    footer = f"\n{version}; {machine()}; Python {platform.python_version()}\n"
    write_text(OUTPUT / "table.md", markdown(["Case", "Target", "Median (range)"], rows) + footer)
    print(f"{footer}wrote {OUTPUT}")


if __name__ == "__main__":
    main()
