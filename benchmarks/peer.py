"""Run LAMMPS on the scripts in examples/."""

import os
import re
import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def run_lammps(folder: Path, script: str = "wca_shear.lmp", **variables: object) -> str:
    """One run on one core, with the OPT package. Returns its screen output."""
    programs = Path(sys.executable).parent
    options = [str(word) for name, value in variables.items() for word in ("-var", name, value)]
    environment = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}", "OMP_NUM_THREADS": "1"}
    return subprocess.check_output(
        [programs / "lmp", "-sf", "opt", "-in", EXAMPLES / script, *options],
        cwd=folder,
        env=os.environ | environment,
        text=True,
    )


def seconds_per_step(output: str) -> float:
    """Of the last run, by LAMMPS's own timer, which leaves out start-up."""
    seconds, steps = re.findall(r"Loop time of (\S+) on 1 procs for (\d+) steps", output)[-1]
    return float(seconds) / int(steps)


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
