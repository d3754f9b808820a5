# These steps start from stored results and take seconds, so they run where Snakemake does.
use rule reduce as sweep with:
    input:
        plan.reduced("{folder}", "sums"),
        plan.reduced("{folder}", "fits"),
        plan.reduced("{folder}", "orders", 0, compared),
    output:
        shown("tables/cumulants.csv", "cumulant_table"),
        shown("tables/parameters.csv", "parameter_table"),
        expand("{{folder}}/tables/{name}.csv", name=TABLES[2:]),
        "{folder}/reduced/sweep.npz",
        "{folder}/diagnostics.json",
    log:
        "{folder}/logs/sweep.log",
    localrule: True
    params:
        job=lambda w: plan.job(w.folder, "rates", "table_rate", "is_papers_fluid"),


use rule sweep as comparison with:
    input:
        plan.reduced("{folder}", "sums", compared),
        expand("{{folder}}/reduced/{model}.npz", model=MODELS),
        lambda w: plan.trace(w.folder),
    output:
        expand("{{folder}}/tables/{name}.csv", name=COMPARISONS),
    log:
        "{folder}/logs/comparison.log",
    params:
        job=lambda w: plan.comparison_job(w.folder),


use rule sweep as table1 with:
    input:
        plan.reduced("{folder}", "sums", compared),
        expand("{{folder}}/reduced/{model}.npz", model=MODELS[:2]),
        rules.models.output,
    output:
        shown("table1.csv", "table1"),
        "{folder}/table1.md",
        "{folder}/table1.tex",
    log:
        "{folder}/logs/table1.log",
    params:
        job=lambda w: plan.job(w.folder, "table_rate", "is_papers_fluid"),


use rule sweep as claims with:
    input:
        rules.sweep.input,
        rules.sweep.output,
        rules.models.output,
        rules.comparison.output,
        rules.table1.output,
    output:
        shown("claims.csv", "claims"),
    log:
        "{folder}/logs/claims.log",


use rule sweep as figures with:
    input:
        rules.sweep.output,
    output:
        [shown(f"figures/{name}.png", name, "Figures") for name in SWEEP_FIGURES],
        expand("{{folder}}/figures/{name}.pdf", name=SWEEP_FIGURES),
    log:
        "{folder}/logs/figures.log",


use rule sweep as model_figures with:
    input:
        "{folder}/diagnostics.json",
        rules.comparison.output,
    output:
        [shown(f"figures/{name}.png", name, "Figures") for name in MODEL_FIGURES],
        expand("{{folder}}/figures/{name}.pdf", name=MODEL_FIGURES),
    log:
        "{folder}/logs/model_figures.log",


use rule sweep as states with:
    input:
        expand(
            "{folder}/tables/{name}.csv",
            folder=plan.folders,
            name=("cumulants", "parameters", "comparison"),
        ),
    output:
        plan.across_states(),
    log:
        "results/logs/states.log",
    params:
        job=lambda w: plan.states_job(),


if plan.batches():

    use rule sweep as response with:
        input:
            plan.batches(),
            plan.reduced("results", "sums"),
            plan.reduced("results", "fits", 0),
            plan.reduced("results", "orders", 0),
            "results/tables/thermo.csv",
        output:
            plan.response_files("results"),
        log:
            "results/logs/response.log",
        params:
            job=lambda w: plan.response_job(),


use rule sweep as report with:
    input:
        "results/settings.yaml",
        rules.claims.input,
        rules.claims.output,
        rules.figures.output,
        rules.model_figures.output,
        plan.channel_files("{folder}"),
        lambda w: plan.response_files(w.folder),
        lambda w: plan.across_states() if w.folder == "results" else [],
        lambda w: [f"{other}/claims.csv" for other in plan.other_folders(w.folder)],
    output:
        "{folder}/report.html",
    log:
        "{folder}/logs/report.log",
    params:
        job=lambda w: plan.job(
            w.folder,
            "name",
            "fluid",
            "table_rate",
            "is_papers_fluid",
            has_channels=bool(plan.settings.fit.channels),
            has_startups=bool(plan.response_files(w.folder)),
            others=plan.other_folders(w.folder),
        ),


rule manifest:
    output:
        "{folder}/manifest.json",
    log:
        "{folder}/logs/manifest.log",
    localrule: True
    params:
        text=lambda w: plan.manifest(w.folder),
    shell:
        "shear-langevin save {output:q} {params.text:q} > {log:q} 2>&1"


use rule manifest as settings with:
    output:
        "results/settings.yaml",
    log:
        "results/logs/settings.log",
    params:
        text=lambda w: plan.record(),
