# Each step runs the module of its name in shear_langevin/study, and inherits from this first one.
def shown(path, caption, category="Tables"):
    """An output that Snakemake's own report includes."""
    return report(f"{{folder}}/{path}", caption=f"../captions/{caption}.rst", category=category)


def series(wildcards):
    files = plan.series(wildcards.folder, float(wildcards.rate))
    # External files go by the digests in the job, not by their dates.
    return [ancient(name) for name in files] if plan.settings.external else files


# The only step that reads a rate's series.
rule reduce:
    input:
        series,
    output:
        "{folder}/reduced/sums_rate{rate}.npz",
    log:
        "{folder}/logs/reduce_rate{rate}.log",
    localrule: costs.analysis_is_small
    threads: 1
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    params:
        job=lambda w: plan.reduce_job(w.folder, float(w.rate)),
    shell:
        "shear-langevin step {rule} {params.job:q} > {log:q} 2>&1"


use rule reduce as fits with:
    input:
        "{folder}/reduced/sums_rate{rate}.npz",
        "{folder}/reduced/sums_rate0.npz",
        lambda w: plan.reduced(w.folder, "fits", 0) if float(w.rate) else [],
    output:
        "{folder}/reduced/fits_rate{rate}.npz",
    log:
        "{folder}/logs/fits_rate{rate}.log",
    localrule: True
    params:
        job=lambda w: plan.job(w.folder, "window", rate=float(w.rate)),


use rule reduce as orders with:
    input:
        "{folder}/reduced/sums_rate{rate}.npz",
    output:
        "{folder}/reduced/orders_rate{rate}.npz",
    log:
        "{folder}/logs/orders_rate{rate}.log",
    params:
        job=lambda w: plan.job(w.folder, "order", rate=float(w.rate)),


use rule reduce as models with:
    input:
        plan.reduced("{folder}", "sums", 0, compared),
        plan.reduced("{folder}", "fits", 0),
        plan.reduced("{folder}", "orders", compared),
    output:
        expand("{{folder}}/models/{model}.json", model=MODELS),
    log:
        "{folder}/logs/models.log",
    localrule: True
    params:
        job=lambda w: plan.job(w.folder, "table_rate"),


use rule reduce as langevin with:
    input:
        "{folder}/models/{model}.json",
        plan.reduced("{folder}", "sums", compared),
    output:
        plan.simulated("{folder}", "{model}"),
    log:
        "{folder}/logs/langevin_{model}.log",
    params:
        job=lambda w: plan.langevin_job(w.folder, w.model),


if plan.settings.fit.channels:

    use rule reduce as channels with:
        input:
            plan.reduced("{folder}", "sums", compared),
            plan.reduced("{folder}", "orders", compared),
            expand("{{folder}}/reduced/{model}.npz", model=MODELS),
        output:
            plan.channel_files("{folder}"),
        log:
            "{folder}/logs/channels.log",
        params:
            job=lambda w: plan.channels_job(w.folder),
