"""The time that `flow` takes for standard fluids. Name some of `STUDIES`, or none for all."""

import json
import resource
import shlex
import subprocess
import sys
import tempfile
import time

STUDIES = {
    "triple-point": "--potential lj --particles 256 --density 0.8442 --temperature 0.722 "
    "--rates 0,0.2,1 --error 0.03",
    "paper": "--rates 0,0.25,0.5,0.75,1,1.5,2 --error 0.01",
    "glass": "--potential '{fractions: [0.5, 0.5], masses: [2, 1], "
    "sigma: {AA: 1, AB: 0.916666667, BB: 0.833333333}}'"
    " --particles 256 --density 1.296 --temperature 0.3 "
    "--rates 0.001,0.003,0.01,0.03,0.1,0.3",
}


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(name: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-P",
            "-m",
            "shear_langevin",
            "flow",
            *shlex.split(STUDIES[name]),
        ]
        began, used = time.monotonic(), processor_seconds()
        output = subprocess.check_output([*command, "--json", "-o", folder], text=True)
    lines = [
        f"{name}: {time.monotonic() - began:.0f} s, and {processor_seconds() - used:.0f} s of CPU"
    ]
    for point in (curve := json.loads(output))["rates"]:
        found = point["viscosity"]
        shown = f"{found['value']:.4g} ± {found['error']:.2g}" if found else "none"
        lines.append(f"  γ = {point['shear_rate']:g}: {shown}, trusted: {point['trusted']}")
    return "\n".join(lines + curve["doubts"])


if __name__ == "__main__":
    for study in sys.argv[1:] or STUDIES:
        print(measure(study), flush=True)
