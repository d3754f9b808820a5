"""Time and memory of whole commands."""

import subprocess
import sys
from pathlib import Path

import numpy as np

# A small go-between, since a child's peak memory starts at its parent's.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def measure(folder: Path, *arguments: object) -> tuple[float, float]:
    """Seconds, and peak MB, of one `shear-langevin` command."""
    command = [sys.executable, "-P", "-m", "shear_langevin", *map(str, arguments)]
    output = subprocess.check_output([sys.executable, "-c", _MEASURE, *command], cwd=folder)
    seconds, megabytes = map(float, output.split())
    return seconds, megabytes


def start_up(folder: Path) -> tuple[list[float], list[float]]:
    helps = [measure(folder, "--help")[0] for _ in range(7)]
    return helps, [
        measure(folder, "md", "--steps", 1000, "-o", f"short{k}.h5")[0] for k in range(7)
    ]


def md_memory(folder: Path, particles: int) -> float:
    run = ("--particles", particles, "--steps", 100, "--equilibration-steps", 0, "--shear-rate", 1)
    return measure(folder, "md", *run, "-o", f"size{particles}.h5")[1]


def long_series(folder: Path, samples: int) -> dict[str, tuple[float, float]]:
    model = (
        '{"a": 76, "b": 33, "A": 156, "B": -20, "tau": 0.06, "F": -1350, "noise": "exponential"}'
    )
    (folder / "model.json").write_text(model)
    run = ("--scheme", "exact", "--dt", 0.01, "--sample-every", 1, "--steps", samples)
    measure(folder, "ld", "model.json", *run, "-o", "long.h5")
    return {
        "stats": measure(folder, "stats", "long.h5"),
        "fit": measure(folder, "fit", "--driven", "long.h5", "-o", "fitted.json"),
    }


def text_table(folder: Path, rows: int) -> tuple[float, float]:
    values = np.random.default_rng(1).normal(size=rows).tolist()
    with (folder / "table.txt").open("w") as file:
        file.write("# TimeStep v_pxy\n")
        file.writelines(f"{10 * step} {value:g}\n" for step, value in enumerate(values))
    return measure(folder, "stats", "table.txt")
