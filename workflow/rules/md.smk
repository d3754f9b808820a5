# Molecular dynamics. No checkpoint is a declared output, since Snakemake deletes those of a failed job.
SAVING = "--checkpoint-seconds {resources.checkpoint_seconds} -o {output:q} > {log:q} 2>&1"


rule md:
    """Simulate one replica of a state at one shear rate, and record its stress P_yx."""
    input:
        study.settings_of_simulation(study.series_file),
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
        checkpoint_seconds=study.settings.md.checkpoint_seconds,
    params:
        options=study.md_options,
    shell:
        f"{PROGRAM} md {{params.options:q}} {SAVING}"


# A short run at the table's rate that records every step, for Fig. 2.
use rule md as md_trace with:
    wildcard_constraints:
        run="trace",
    localrule: costs.traces_are_small


rule startup:
    """Switch the shear on in many states at rest. The file's name holds a digest of its settings."""
    input:
        study.settings_of_simulation(study.batch_file),
    output:
        "results/startups/rate{rate}_batch{index}_{key}.h5",
    log:
        "results/logs/startups/rate{rate}_batch{index}_{key}.log",
    threads: 1
    resources:
        runtime=costs.startup_runtime,
        mem_mb=costs.startup_memory,
        checkpoint_seconds=study.settings.md.checkpoint_seconds,
    params:
        options=study.startup_options,
    shell:
        f"{PROGRAM} startup {{params.options:q}} --cores {{threads}} {SAVING}"
