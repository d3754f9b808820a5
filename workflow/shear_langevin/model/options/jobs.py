"""What the jobs of a study or of a flow curve are told apart from their options."""

import hashlib
import os
import shlex
import sys

JOB_VARIABLE = "SHEAR_LANGEVIN_JOB"  # set in the environment of every job of the workflow

# How a rule calls `shear-langevin` without an activated environment. -P keeps the user's own
# analysis.py, say, from shadowing ours. Snakemake formats a command, so braces are doubled.
_PYTHON = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
PROGRAM = f"{JOB_VARIABLE}=1 {_PYTHON} -P -m shear_langevin"


def is_workflow_job() -> bool:
    return bool(os.environ.get(JOB_VARIABLE))


def job_seed(*identity: object) -> int:
    """Derive a seed from the master seed and the job's identity, and from no other job."""
    digest = hashlib.sha256(" ".join(map(str, identity)).encode())
    return int.from_bytes(digest.digest()[:8]) >> 1
