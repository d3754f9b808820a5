"""Whether the errors of sound LAMMPS logs with a column of diffusion match their scatter."""

import tempfile
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import numpy as np
from battery import report
from peer import run_lammps

import shear_langevin as sl

_SCRIPT = """lattice fcc 0.8
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
mass 1 1
pair_style lj/cut 1.122462
pair_coeff 1 1 1 1
neigh_modify delay 0 every 1
timestep 0.006
velocity all create 2 ${seed} mom yes dist gaussian
fix bath all nvt temp 1 1 0.3
run 4000
compute moved all msd com yes
thermo_style custom step temp press vol pxy pxz pyz c_moved[4]
thermo 4
run 50000
"""
LOGS = 30


def attempt(seed: int) -> list[float]:
    """The viscosity, its error and its verdict, and the error without the column."""
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        (script := Path(name) / "in.lmp").write_text(_SCRIPT)
        run_lammps(Path(name), str(script), seed=seed)
        found = sl.viscosity(log := Path(name) / "log.lammps")
        log.write_text(log.read_text().replace("all msd", "all msd/nongauss"))
        plain = sl.viscosity(log).viscosity
    return [found.viscosity.value, found.viscosity.error, found.trusted, plain.error]


def validate(pool: Executor) -> tuple[str, list[bool]]:
    values, errors, trusted, plain = np.transpose(list(pool.map(attempt, range(1, LOGS + 1))))
    scatter, error, without = values.std(ddof=1), *np.sqrt(np.mean([errors**2, plain**2], axis=1))
    text = (
        f"{trusted.sum():.0f} of {LOGS} logs are trusted. They give {values.mean():.3f} and "
        f"scatter by {scatter:.3f}. Their error is {error:.3f}, "
        f"or {without:.3f} without the column.\n"
    )
    return text, [0.85 <= error / scatter <= 1.4, trusted.mean() >= 0.9]


if __name__ == "__main__":
    with ProcessPoolExecutor() as processes:
        report(*validate(processes))
