# The whole workflow of `flow --profile`, which writes jobs.json and request.npz before it starts this.
import json
import math
from pathlib import Path

from shear_langevin.cluster.quoting import keep_as_text
from shear_langevin.model.options.jobs import SHELL_PREFIX
from shear_langevin.study.settings.files import plain_errors

asked = json.loads(Path("jobs.json").read_text(encoding="utf-8"))
longest = (config.get("cluster") or {}).get("longest_job_minutes", 1440)
shell.prefix(SHELL_PREFIX)


def minutes(wildcards, attempt):
    """A point's length is known only after its pilot, so each retry asks for much more."""
    return min(longest, math.ceil(asked["minutes"] + 5) if asked["minutes"] else 60 * attempt**2)


onstart:
    with plain_errors():
        keep_as_text(workflow)
    numbers = [
        workflow.dag.jobid(x) for x in workflow.dag.needrun_jobs() if x.rule.name != "all"
    ]
    news = {"folder": str(Path.cwd()), "seconds": dict.fromkeys(numbers, 1), "last_job": None}
    logger.info("", extra={"study": news | {"estimate": "The cluster takes over."}})


rule all:
    input:
        expand("results/{point}.npz", point=asked["points"]),
    localrule: True


# Its runs and checkpoints are not declared outputs: Snakemake would delete them when a job fails.
rule point:
    input:
        "request.npz",
    output:
        "results/{point}.npz",
    log:
        "results/logs/{point}.log",
    threads: asked["cores"]
    resources:
        runtime=minutes,
        # Up to eight replicas are in memory at once.
        mem_mb=lambda wildcards, attempt: (1000 + 8 * int(asked["size"]) // 500) * attempt,
    shell:
        "shear-langevin point {input:q} {wildcards.point:q} {threads} {output:q} >> {log:q} 2>&1"
