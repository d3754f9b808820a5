rule ld:
    input:
        "{folder}/models/{model}.json",
    output:
        "{folder}/langevin/{model}.h5",
    log:
        "{folder}/logs/ld_{model}.log",
    localrule: costs.analysis_is_small
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    params:
        options=lambda w: plan.ld_options(w.folder, w.model, trace=False),
    shell:
        "shear-langevin ld {input:q} {params.options:q} -o {output:q} > {log:q} 2>&1"


use rule ld as ld_trace with:
    output:
        "{folder}/langevin/{model}_trace.h5",
    log:
        "{folder}/logs/ld_{model}_trace.log",
    localrule: True
    params:
        options=lambda w: plan.ld_options(w.folder, w.model, trace=True),
