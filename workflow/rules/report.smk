# The paper's table and claims, beside our own results.


rule statistics:
    """Write Table I: the mean, variance, skewness and kurtosis of MD and of the paper's two models."""
    input:
        settings=study.settings_of("statistics"),
        md=f"{{folder}}/reduced/sums_rate{TABLE_RATE}.npz",
        models=rules.models.output,
        simulated=expand("{{folder}}/reduced/{model}.npz", model=["exponential", "shot"]),
    output:
        report("{folder}/table1.csv", caption="../captions/table1.rst", category="Tables"),
        "{folder}/table1.md",
        "{folder}/table1.tex",
    log:
        "{folder}/logs/statistics.log",
    priority: 2
    localrule: True
    params:
        job=study.job("statistics"),
    shell:
        STEP


rule claims:
    """Judge each claim of the paper: it holds, is contradicted, or is not resolved."""
    input:
        settings=study.settings_of("claims"),
        sums=expand("{{folder}}/reduced/sums_rate{rate}.npz", rate=RATES),
        fits=expand("{{folder}}/reduced/fits_rate{rate}.npz", rate=RATES),
        orders=expand("{{folder}}/reduced/orders_rate{rate}.npz", rate=[0, TABLE_RATE]),
        sweep=rules.sweep.output,
        models=rules.models.output,
        comparison=rules.comparison.output,
        table=rules.statistics.output,
    output:
        report("{folder}/claims.csv", caption="../captions/claims.rst", category="Tables"),
    log:
        "{folder}/logs/claims.log",
    priority: 2
    localrule: True
    params:
        job=study.job("claims"),
    shell:
        STEP


rule manifest:
    """Record a state and its series."""
    input:
        settings=study.settings_of("manifest"),
    output:
        "{folder}/manifest.json",
    log:
        "{folder}/logs/manifest.log",
    priority: 2
    localrule: True
    params:
        job=study.job("manifest"),
    shell:
        STEP


# The first state's report also covers the start-ups, and compares all states.
WHOLE_STUDY = ["results/states.csv", *expand("{folder}/claims.csv", folder=study.folders[1:])]
WHOLE_STUDY += ["results/tables/startup.csv"] * bool(study.settings.startup.shear_rates)


rule report:
    """Put a state's tables, figures and verdicts on one self-contained page."""
    input:
        settings=study.settings_of("report"),
        sweep=rules.sweep.output,
        law=rules.law.output,
        models=rules.models.output,
        comparison=rules.comparison.output,
        table=rules.statistics.output,
        claims=rules.claims.output,
        figures=rules.figures.output,
        model_figures=rules.model_figures.output,
        channels=rules.channels.output if study.settings.fit.channels else [],
        whole_study=lambda x: WHOLE_STUDY if x.folder == "results" else [],
    output:
        "{folder}/report.html",
    log:
        "{folder}/logs/report.log",
    priority: 2
    localrule: True
    params:
        job=study.job("report"),
    shell:
        STEP
