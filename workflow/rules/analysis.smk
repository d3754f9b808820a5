# What the analysis steps need to know of one state.
rule manifest:
    output:
        "{folder}/manifest.json",
    log:
        "{folder}/logs/manifest.log",
    localrule: True
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=5,
        mem_mb=1000,
    params:
        text=lambda w: plan.manifest(w.folder),
    shell:
        "shear-langevin save {output:q} {params.text:q} > {log:q} 2>&1"


rule fit:
    input:
        lambda w: plan.fit_inputs(w.folder, w.model),
    output:
        "{folder}/models/{model}.json",
    log:
        "{folder}/logs/fit_{model}.log",
    localrule: costs.analysis_is_small
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    params:
        options=lambda w: plan.fit_options(w.folder, w.model),
    shell:
        "shear-langevin fit {params.options:q} --or-gaussian -o {output:q} > {log:q} 2>&1"


# Cumulants, fits and parameters at every shear rate.
rule sweep:
    input:
        "{folder}/manifest.json",
        lambda w: plan.series(w.folder),
    output:
        report(
            "{folder}/tables/cumulants.csv",
            caption="../captions/cumulant_table.rst",
            category="Tables",
        ),
        report(
            "{folder}/tables/parameters.csv",
            caption="../captions/parameter_table.rst",
            category="Tables",
        ),
        "{folder}/tables/autocorrelation.csv",
        "{folder}/tables/k_fits.csv",
        "{folder}/tables/windows.csv",
        "{folder}/diagnostics.json",
    log:
        "{folder}/logs/sweep.log",
    localrule: costs.analysis_is_small
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    shell:
        "shear-langevin step sweep {wildcards.folder:q} > {log:q} 2>&1"


# Green-Kubo estimates at rest.
rule viscosity:
    input:
        "{folder}/manifest.json",
        lambda w: plan.series(w.folder, 0),
    output:
        "{folder}/tables/viscosity.csv",
    log:
        "{folder}/logs/viscosity.log",
    localrule: costs.analysis_is_small
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    shell:
        "shear-langevin step viscosity {wildcards.folder:q} > {log:q} 2>&1"


# Higher-order responses, scored on held-out data.
rule orders:
    input:
        "{folder}/manifest.json",
        lambda w: plan.series(w.folder, 0),
        lambda w: plan.compared(w.folder),
    output:
        "{folder}/tables/orders.csv",
        "{folder}/tables/extended.csv",
    log:
        "{folder}/logs/orders.log",
    localrule: costs.analysis_is_small
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    shell:
        "shear-langevin step orders {wildcards.folder:q} > {log:q} 2>&1"


# The models beside MD, on what they were not fitted to.
rule comparison:
    input:
        "{folder}/manifest.json",
        lambda w: plan.compared(w.folder),
        expand("{{folder}}/langevin/{model}.h5", model=MODELS),
        lambda w: plan.traces(w.folder),
    output:
        "{folder}/tables/comparison.csv",
        "{folder}/tables/distribution.csv",
        "{folder}/tables/traces.csv",
    log:
        "{folder}/logs/comparison.log",
    localrule: costs.analysis_is_small
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    shell:
        "shear-langevin step comparison {wildcards.folder:q} > {log:q} 2>&1"
