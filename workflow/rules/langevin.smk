# The paper's model of the stress α is α̈ + a α̇ + b² α = F + A ω(t) + B ε(t/τ).


rule models:
    """Take a, b and A from rest, and match B, τ and F to the stress's first three cumulants under shear."""
    input:
        settings=study.settings_of("models"),
        rest="{folder}/reduced/sums_rate0.npz",
        fit_at_rest="{folder}/reduced/fits_rate0.npz",
        sheared=f"{{folder}}/reduced/sums_rate{TABLE_RATE}.npz",
        orders=f"{{folder}}/reduced/orders_rate{TABLE_RATE}.npz",
    output:
        expand("{{folder}}/models/{model}.json", model=MODELS),
    log:
        "{folder}/logs/models.log",
    priority: 2
    localrule: True
    params:
        job=study.job("models"),
    shell:
        STEP


rule langevin:
    """Simulate a model (exponential, shot or extended), and measure in it what was measured in MD."""
    input:
        settings=study.settings_of("langevin"),
        model="{folder}/models/{model}.json",
        md=f"{{folder}}/reduced/sums_rate{TABLE_RATE}.npz",
    output:
        "{folder}/langevin/{model}.h5",
        "{folder}/reduced/{model}.npz",
        [] if study.settings.external else "{folder}/langevin/{model}_trace.h5",
    log:
        "{folder}/logs/langevin_{model}.log",
    priority: 2
    localrule: costs.analysis_is_small
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    params:
        job=study.job("langevin"),
    shell:
        STEP


rule comparison:
    """Compare the models with MD on what no fit used: tails, time averages, asymmetry and smoothness."""
    input:
        settings=study.settings_of("comparison"),
        md=f"{{folder}}/reduced/sums_rate{TABLE_RATE}.npz",
        trace=study.trace,
        simulated=expand("{{folder}}/reduced/{model}.npz", model=MODELS),
    output:
        "{folder}/tables/comparison.csv",
        "{folder}/tables/distribution.csv",
        "{folder}/tables/traces.csv",
    log:
        "{folder}/logs/comparison.log",
    priority: 2
    localrule: True
    params:
        job=study.job("comparison"),
    shell:
        STEP


rule law:
    """Fit one model for all rates, and predict each rate from the others."""
    input:
        settings=study.settings_of("law"),
        sums=expand("{{folder}}/reduced/sums_rate{rate}.npz", rate=RATES),
    output:
        "{folder}/models/law.json",
        "{folder}/tables/left_out.csv",
        "{folder}/tables/law_ratio.csv",
    log:
        "{folder}/logs/law.log",
    priority: 2
    localrule: True
    params:
        job=study.job("law"),
    shell:
        STEP


rule channels:
    """Fit a sum of independent Langevin processes to half the MD, and judge it on the other half."""
    input:
        settings=study.settings_of("channels"),
        md=f"{{folder}}/reduced/sums_rate{TABLE_RATE}.npz",
        orders=f"{{folder}}/reduced/orders_rate{TABLE_RATE}.npz",
        simulated=expand("{{folder}}/reduced/{model}.npz", model=MODELS),
    output:
        "{folder}/models/channels.json",
        "{folder}/tables/channels.csv",
        multiext("{folder}/figures/channels", ".png", ".pdf"),
    log:
        "{folder}/logs/channels.log",
    priority: 2
    localrule: costs.analysis_is_small
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    params:
        job=study.job("channels"),
    shell:
        STEP
