rule settings:
    output:
        "results/settings.yaml",
    log:
        "results/logs/settings.log",
    localrule: True
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=5,
        mem_mb=1000,
    params:
        text=lambda w: plan.record(),
    shell:
        "shear-langevin save {output:q} {params.text:q} > {log:q} 2>&1"


rule table1:
    input:
        "{folder}/manifest.json",
        lambda w: plan.compared(w.folder),
        expand("{{folder}}/models/{model}.json", model=MODELS[:2]),
        expand("{{folder}}/langevin/{model}.h5", model=MODELS[:2]),
    output:
        report("{folder}/table1.csv", caption="../captions/table1.rst", category="Tables"),
        "{folder}/table1.md",
        "{folder}/table1.tex",
    log:
        "{folder}/logs/table1.log",
    localrule: costs.analysis_is_small
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    shell:
        "shear-langevin step table1 {wildcards.folder:q} > {log:q} 2>&1"


rule claims:
    input:
        "{folder}/manifest.json",
        lambda w: plan.series(w.folder),
        "{folder}/table1.csv",
        "{folder}/tables/viscosity.csv",
        "{folder}/tables/comparison.csv",
        expand("{{folder}}/models/{model}.json", model=MODELS[:2]),
    output:
        report("{folder}/claims.csv", caption="../captions/claims.rst", category="Tables"),
    log:
        "{folder}/logs/claims.log",
    localrule: costs.analysis_is_small
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    shell:
        "shear-langevin step claims {wildcards.folder:q} > {log:q} 2>&1"


rule figures:
    input:
        "{folder}/manifest.json",
        rules.sweep.output,
        rules.viscosity.output,
        rules.orders.output,
        rules.comparison.output,
    output:
        [
            report(
                f"{{folder}}/figures/{name}.png",
                caption=f"../captions/{name}.rst",
                category="Figures",
            )
            for name in FIGURES
        ],
        expand("{{folder}}/figures/{name}.pdf", name=FIGURES),
    log:
        "{folder}/logs/figures.log",
    localrule: True
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=5,
        mem_mb=1000,
    shell:
        "shear-langevin step figures {wildcards.folder:q} > {log:q} 2>&1"


rule report:
    input:
        rules.settings.output,
        rules.table1.output,
        rules.claims.output,
        rules.figures.output,
        expand("{{folder}}/models/{model}.json", model=MODELS),
        lambda w: [f"{other}/claims.csv" for other in plan.other_folders(w.folder)],
    output:
        "{folder}/report.html",
    log:
        "{folder}/logs/report.log",
    localrule: True
    conda:
        "../envs/software.yaml"
    threads: 1
    resources:
        runtime=5,
        mem_mb=1000,
    params:
        others=lambda w: plan.other_folders(w.folder),
    shell:
        "shear-langevin step report {wildcards.folder:q} {params.others:q} > {log:q} 2>&1"
