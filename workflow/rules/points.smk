# The whole workflow of `flow --profile`, which writes jobs.json and request.npz before it starts this.
import json
import math
from pathlib import Path

from shear_langevin.model.options.jobs import PROGRAM

asked = json.loads(Path("jobs.json").read_text(encoding="utf-8"))
longest = (config.get("cluster") or {}).get("longest_job_minutes", 1440)


rule all:
    input:
        expand("results/{point}.npz", point=asked["points"]),
    localrule: True


rule point:
    """Take one rate, or a group of states, to its error. Its runs are no declared outputs."""
    input:
        "request.npz",
    output:
        "results/{point}.npz",
    log:
        "results/logs/{point}.log",
    threads: asked["cores"]
    resources:
        # A point's length is known only after its pilot, so each retry asks for much more.
        runtime=lambda wildcards, attempt: min(
            longest, math.ceil(asked["minutes"] + 5) if asked["minutes"] else 60 * attempt**2
        ),
        # Up to eight replicas are in memory at once.
        mem_mb=lambda wildcards, attempt: (1000 + 8 * int(asked["size"]) // 500) * attempt,
    params:
        # A job with a limit of its own must reach that before the site's.
        minutes=min(asked["minutes"], max(longest - 5, longest / 2)) if asked["minutes"] else "inf",
    shell:
        PROGRAM + " point {input:q} {wildcards.point:q} {threads} {params.minutes} {output:q}"
        " >> {log:q} 2>&1"
