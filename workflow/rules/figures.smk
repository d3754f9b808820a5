# Snakemake's own report shows the figures that have a caption.


rule figures:
    """Draw Fig. 1, the flow curve, the cumulants, and C(t) at rest and at the table's rate."""
    input:
        settings=study.settings_of("figures"),
        sweep=rules.sweep.output,
        law=rules.law.output,
    output:
        report("{folder}/figures/flow.png", caption="../captions/flow.rst", category="Figures"),
        report("{folder}/figures/fig1.png", caption="../captions/fig1.rst", category="Figures"),
        report(
            "{folder}/figures/autocorrelation.png",
            caption="../captions/autocorrelation.rst",
            category="Figures",
        ),
        report(
            "{folder}/figures/cumulants.png",
            caption="../captions/cumulants.rst",
            category="Figures",
        ),
        "{folder}/figures/flow.pdf",
        "{folder}/figures/fig1.pdf",
        "{folder}/figures/autocorrelation.pdf",
        "{folder}/figures/cumulants.pdf",
    log:
        "{folder}/logs/figures.log",
    priority: 2
    localrule: True
    params:
        job=study.job("figures"),
    shell:
        STEP


rule model_figures:
    """Draw Fig. 2, and the distributions and other properties of MD and of the models."""
    input:
        settings=study.settings_of("model_figures"),
        sweep=rules.sweep.output,
        comparison=rules.comparison.output,
    output:
        report("{folder}/figures/fig2.png", caption="../captions/fig2.rst", category="Figures"),
        report(
            "{folder}/figures/distribution.png",
            caption="../captions/distribution.rst",
            category="Figures",
        ),
        report(
            "{folder}/figures/comparison.png",
            caption="../captions/comparison.rst",
            category="Figures",
        ),
        "{folder}/figures/fig2.pdf",
        "{folder}/figures/distribution.pdf",
        "{folder}/figures/comparison.pdf",
    log:
        "{folder}/logs/model_figures.log",
    priority: 2
    localrule: True
    params:
        job=study.job("model_figures"),
    shell:
        STEP
