# From the series to their cumulants and correlations. A {folder} is results/ for the first state,
# and results/states/NAME/ for any other. Each step goes before the MD, which fills the idle cores.


rule reduce:
    """Sum a rate's stress over blocks of time: its cumulants, autocorrelation C(t) and viscosity."""
    input:
        settings=study.settings_of("reduce"),
        series=study.replicas,
    output:
        "{folder}/reduced/sums_rate{rate}.npz",
    log:
        "{folder}/logs/reduce_rate{rate}.log",
    priority: 2
    localrule: costs.analysis_is_small
    resources:
        runtime=costs.analysis_runtime,
        mem_mb=costs.analysis_memory,
    params:
        job=study.job("reduce"),
    shell:
        STEP


rule fits:
    """Fit a and b to C(t). At rest the variance gives A; under shear its excess gives k, B, τ and F."""
    input:
        settings=study.settings_of("fits"),
        sums="{folder}/reduced/sums_rate{rate}.npz",
        rest="{folder}/reduced/sums_rate0.npz",
        fit_at_rest=lambda x: [] if x.rate == "0" else f"{x.folder}/reduced/fits_rate0.npz",
    output:
        "{folder}/reduced/fits_rate{rate}.npz",
    log:
        "{folder}/logs/fits_rate{rate}.log",
    priority: 2
    localrule: True
    params:
        job=study.job("fits"),
    shell:
        STEP


rule orders:
    """Score Langevin equations of higher order than the paper's, on data left out of their fits."""
    input:
        settings=study.settings_of("orders"),
        sums="{folder}/reduced/sums_rate{rate}.npz",
    output:
        "{folder}/reduced/orders_rate{rate}.npz",
    log:
        "{folder}/logs/orders_rate{rate}.log",
    priority: 2
    localrule: True
    params:
        job=study.job("orders"),
    shell:
        STEP


rule sweep:
    """Tabulate the cumulants, parameters and viscosities against the rate, and fit k ∝ γ."""
    input:
        settings=study.settings_of("sweep"),
        sums=expand("{{folder}}/reduced/sums_rate{rate}.npz", rate=RATES),
        fits=expand("{{folder}}/reduced/fits_rate{rate}.npz", rate=RATES),
        orders=expand("{{folder}}/reduced/orders_rate{rate}.npz", rate=[0, TABLE_RATE]),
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
        "{folder}/tables/viscosity.csv",
        "{folder}/tables/orders.csv",
        "{folder}/tables/extended.csv",
        "{folder}/tables/thermo.csv",
        "{folder}/reduced/sweep.npz",
        "{folder}/diagnostics.json",
    log:
        "{folder}/logs/sweep.log",
    priority: 2
    localrule: True
    params:
        job=study.job("sweep"),
    shell:
        STEP


rule response:
    """Find the viscosity at low rates from the start-ups, and test the fluctuation relations."""
    input:
        settings=study.settings_of("response"),
        batches=study.batches,
        sums=expand("{{folder}}/reduced/sums_rate{rate}.npz", rate=RATES),
        fits=expand("{{folder}}/reduced/fits_rate{rate}.npz", rate=RATES),
        orders=expand("{{folder}}/reduced/orders_rate{rate}.npz", rate=[0, TABLE_RATE]),
        sweep=rules.sweep.output,
    output:
        "{folder}/tables/startup.csv",
        "{folder}/tables/relation.csv",
        multiext("{folder}/figures/startup", ".png", ".pdf"),
    log:
        "{folder}/logs/response.log",
    priority: 2
    localrule: True
    params:
        job=study.job("response"),
    shell:
        STEP


rule states:
    """Put all states side by side, and test how their cumulants scale with the size."""
    input:
        settings=study.settings_of("states"),
        tables=expand(
            "{folder}/tables/{name}.csv",
            folder=study.folders,
            name=["cumulants", "parameters", "comparison"],
        ),
    output:
        "{folder}/states.csv",
        "{folder}/scaling.csv",
        multiext("{folder}/figures/states", ".png", ".pdf") if len(study.folders) > 1 else [],
    log:
        "{folder}/logs/states.log",
    priority: 2
    localrule: True
    params:
        job=study.job("states"),
    shell:
        STEP
