"""Time GROMACS on the Lennard-Jones fluid at rest. With σ = 1 nm, ε = 1 kJ/mol and a mass of 1 u,
its units are the reduced ones."""

import re
import subprocess
from collections.abc import Callable
from pathlib import Path

from md_engine import Parameters, advance, initial_state

_PARTICLE_STEPS = 6 * 10**6
_GAS_CONSTANT = 0.00831446  # kJ/(mol K)
_TOPOLOGY = """[ defaults ]
1 2 no 1 1
[ atomtypes ]
A 1.0 0 A 1.0 1.0
[ moleculetype ]
A 0
[ atoms ]
1 A 1 A A 1 0
[ system ]
fluid
[ molecules ]
A {particles}
"""
_SETTINGS = """dt = {dt}
nsteps = {steps}
nstlist = {interval}
nstcalcenergy = {stride}
nstenergy = {stride}
nstcomm = 500
rvdw = {cutoff}
rcoulomb = {cutoff}
tcoupl = v-rescale
tc-grps = system
tau-t = 0.5
ref-t = {kelvin}
gen-vel = yes
gen-temp = {kelvin}
gen-seed = 1
"""


def build(program: str) -> str:
    """The version, SIMD level and precision that this `gmx` reports of itself."""
    report = subprocess.check_output([program, "--version"], text=True, stderr=subprocess.STDOUT)
    stated = dict(re.findall(r"^([^:\n]+): +(.+)$", report, re.MULTILINE))
    version, simd, precision = (
        stated.get(name, "unknown")
        for name in ("GROMACS version", "SIMD instructions", "Precision")
    )
    return f"GROMACS {version} ({simd}, {precision} precision)"


def timer(folder: Path, program: str, fluid: Parameters, stride: int = 500) -> Callable[[], float]:
    """Seconds per step on one core, by GROMACS's own timer, at its best of three list intervals."""
    positions = advance(fluid, initial_state(fluid, seed=1), 1000).state.positions
    atoms = "".join(
        f"{k:5d}A        A{k:5d}{x:8.3f}{y:8.3f}{z:8.3f}\n"
        for k, (x, y, z) in enumerate(positions, 1)
    )
    (folder / "conf.gro").write_text(
        f"fluid\n{fluid.particles}\n{atoms}{f' {fluid.box_length}' * 3}\n"
    )
    (folder / "topol.top").write_text(_TOPOLOGY.format(particles=fluid.particles))

    steps = _PARTICLE_STEPS // fluid.particles

    def call(*arguments: str) -> None:
        subprocess.run(
            [program, "-nobackup", *arguments], cwd=folder, check=True, capture_output=True
        )

    def seconds(interval: int) -> float:
        state = {
            "dt": fluid.dt,
            "cutoff": fluid.potential.reach,
            "kelvin": fluid.temperature / _GAS_CONSTANT,
        }
        (folder / "grompp.mdp").write_text(
            _SETTINGS.format(steps=steps, interval=interval, stride=stride, **state)
        )
        call("grompp", "-maxwarn", "2")
        call("mdrun", "-nt", "1", "-nstlist", str(interval))
        return float(re.findall(r"Time: +\S+ +(\S+)", (folder / "md.log").read_text())[-1]) / steps

    best = min((10, 25, 50), key=seconds)
    return lambda: seconds(best)
