# The checkpoint is not a declared output: Snakemake would delete it when a job fails.
rule md:
    input:
        study.md_inputs,
    output:
        "results/series/{state}/rate{rate}_{run}.h5",
    log:
        "results/logs/md/{state}/rate{rate}_{run}.log",
    wildcard_constraints:
        run=r"replica\d+",
    priority: study.md_priority
    threads: 1
    resources:
        runtime=costs.md_runtime,
        mem_mb=costs.md_memory,
        # Not a parameter, since changing it must not rerun anything.
        checkpoint_seconds=plan.settings.md.checkpoint_seconds,
    params:
        options=study.md_options,
    shell:
        "shear-langevin md {params.options:q} --checkpoint-seconds {resources.checkpoint_seconds}"
        " -o {output:q} > {log:q} 2>&1"


use rule md as md_trace with:
    wildcard_constraints:
        run="trace",
    localrule: costs.traces_are_small


# A file's name holds a digest of its settings, and its checkpoint lies beside it.
rule startup:
    input:
        study.startup_inputs,
    output:
        "results/startups/rate{rate}_batch{index}_{key}.h5",
    log:
        "results/logs/startups/rate{rate}_batch{index}_{key}.log",
    threads: 1
    resources:
        runtime=costs.startup_runtime,
        mem_mb=costs.startup_memory,
        checkpoint_seconds=plan.settings.md.checkpoint_seconds,
    params:
        options=study.startup_options,
    shell:
        "shear-langevin startup {params.options:q} --cores {threads}"
        " --checkpoint-seconds {resources.checkpoint_seconds} -o {output:q} > {log:q} 2>&1"
