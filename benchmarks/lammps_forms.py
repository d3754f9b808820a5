"""Each form of a LAMMPS set-up that passes, run in a fluid so dilute that kinetic faults show."""

import tempfile
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import numpy as np
from battery import report
from peer import markdown, run_lammps

import shear_langevin as sl
from analysis import Estimate

_FLUID = """units lj
atom_style bond
lattice sc 0.4
region box prism 0 6 0 6 0 6 0 0 0
create_box 1 box bond/types 1 extra/bond/per/atom 1 extra/special/per/atom 1
create_atoms 1 box
mass 1 1
pair_style lj/cut 1.122462
pair_coeff 1 1 1 1
neighbor 0.5 bin
timestep 0.007
velocity all create 1 1 mom yes dist gaussian
compute flowless all temp/deform
"""
# Neighbours along x are joined in pairs, at the lattice's spacing.
_DUMBBELLS = "bond_style harmonic\nbond_coeff 1 300 1.3572088\ncomm_modify cutoff 2.5\n" + "".join(
    f"set atom {k}*{k + 1} mol {k}\ncreate_bonds single/bond 1 {k} {k + 1}\n"
    for k in range(1, 216, 2)
)
_NVT, _NVE = "fix 1 all nvt temp 1 1 0.5\n", "fix 1 all nve\n"
_PRESSURE, _RATE, _STEPS = 0.975, 0.2, 150_000
_PISTON = f"iso {_PRESSURE} {_PRESSURE}"
_BERENDSEN, _CSVR = "fix 3 all temp/berendsen 1 1 0.5\n", "fix 3 all temp/csvr 1 1 0.5 1\n"
_BATH = _NVT + "fix_modify 1 temp flowless\n"
_ERATE = f"fix 2 all deform 1 xy erate {_RATE} remap v\n"
_WHOLE_TILT = f"$({_RATE}*ly*{_STEPS}*dt) remap v units box\n"


def _bath(compute: str) -> str:
    return f"compute t all {compute}\n{_NVT}fix_modify 1 temp t\n{_ERATE}"


# The first of each group is compared with this engine or with nothing, and the others with it.
AT_REST = {
    "nvt": _NVT,
    "nve": _NVT + "run 5000\nunfix 1\nvelocity all scale 1\n" + _NVE,
    "npt": f"fix 1 all npt temp 1 1 0.5 {_PISTON} 5\n",
    "nph, temp/csvr": f"fix 1 all nph {_PISTON} 5\n" + _CSVR,
    "press/berendsen": _NVT + f"change_box all ortho\nfix 3 all press/berendsen {_PISTON} 50\n",
    "nvt/sllod": "fix 1 all nvt/sllod temp 1 1 0.5\n" + _ERATE.replace(str(_RATE), "0"),
    "temp/berendsen, momentum": _NVE + _BERENDSEN + "fix 4 all momentum 10 linear 1 1 1\n",
    "recenter, respa": _NVT + "fix 4 all recenter INIT INIT INIT\nrun_style respa 2 1\n",
}
SHEARED = {
    "erate": _BATH + _ERATE,
    "vel": _BATH + f"fix 2 all deform 1 xy vel $({_RATE}*ly) remap v units box\n",
    "delta": _BATH + f"fix 2 all deform 1 xy delta {_WHOLE_TILT}",
    "final": _BATH + f"fix 2 all deform 1 xy final {_WHOLE_TILT}",
    "temp/berendsen": _NVE + _BERENDSEN + "fix_modify 3 temp flowless\n" + _ERATE,
    "temp/csvr": _NVE + _CSVR + "fix_modify 3 temp flowless\n" + _ERATE,
    "thermostat with temp/partial": _bath("temp/partial 0 1 1"),
    "thermostat with temp/profile": _bath("temp/profile 1 0 0 y 8"),
}
MOLECULES = {
    "stiff bonds": _DUMBBELLS + _NVT,
    "shake": _DUMBBELLS + _NVT + "fix 3 all shake 1e-6 50 0 b 1\n",
    "rattle": _DUMBBELLS + _NVT + "fix 3 all rattle 1e-6 50 0 b 1\n",
    "rigid": _DUMBBELLS + "fix 1 all rigid/nvt/small molecule temp 1 1 0.5\n",
}
GROUPS = {"At rest": AT_REST, "Sheared": SHEARED, "Dumbbells at rest": MOLECULES}


def attempt(commands: str) -> tuple[Estimate, str]:
    """The viscosity, and the outcome of the check of the set-up."""
    is_sheared = commands in SHEARED.values()
    flow = f"velocity all ramp vx 0 $({_RATE}*ly) y 0 $(ly) sum yes units box\n" * is_sheared
    thermo = "thermo_style custom step temp vol xy pxy pxz pyz\nthermo 4\n"
    thermo += "thermo_modify temp flowless\n" * is_sheared
    options = {} if is_sheared else {"tensor": True, "slowest_time": 1}
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        script = Path(name) / "in.lmp"
        script.write_text(f"{_FLUID}{flow}{commands}{thermo}run {_STEPS}\n")
        run_lammps(Path(name), str(script))
        found = sl.viscosity(Path(name) / "log.lammps", skip=1000, **options)
    return found.viscosity, next(x.status for x in found.checks if x.name == "set-up")


def validate(pool: Executor) -> tuple[str, list[bool]]:
    rows, aims = [], []
    with warnings.catch_warnings(action="ignore"):
        state = {"particles": 216, "density": 0.4, "dt": 0.007, "sample_every": 4, "steps": 1e6}
        ours = [sl.md(**state, tensor=True).viscosity, sl.md(**state, shear_rate=_RATE).viscosity]
    for (group, forms), reference in zip(GROUPS.items(), [*ours, None], strict=True):
        found = list(pool.map(attempt, forms.values()))
        reference = reference or found[0][0]
        for form, (value, status) in zip(forms, found, strict=True):
            score = (value.value - reference.value) / np.hypot(value.error, reference.error)
            rows.append([group, form, str(value), str(reference), f"{score:+.1f}", status])
            aims.append(abs(score) < 3.5 and status == "passed")
    header = ["Fluid", "Form", "LAMMPS", "Reference", "Difference / error", "Set-up"]
    return markdown(header, rows), aims


if __name__ == "__main__":
    with ProcessPoolExecutor() as processes:
        report(*validate(processes))
