import sys

from shear_langevin.model.options.jobs import PROGRAM
from shear_langevin.study.planning.names import MODELS
from shear_langevin.study.planning.rules import Study
from shear_langevin.study.settings.files import checked, plain_errors, settings_file

with plain_errors():
    defaults = settings_file("config/config.yaml")


configfile: defaults


report: "workflow/captions/workflow.rst"


wildcard_constraints:
    folder=r"results(/states/[^/]+)?",
    model="|".join(MODELS),
    state="[^/]+",
    rate="[^_/]+",


rule all:
    """Make the report of every state, and all that it shows."""
    input:
        lambda wildcards: expand(
            "{folder}/{file}", folder=study.folders, file=["report.html", "manifest.json"]
        ),
    localrule: True


rule table1:
    """Make the paper's Table I: the stress's statistics in MD and in the Langevin models."""
    input:
        "results/table1.md",
    localrule: True


rule fig1:
    """Make the paper's Fig. 1: the ratio k of the athermal cumulants against the shear rate."""
    input:
        "results/figures/fig1.pdf",
    localrule: True


rule fig2:
    """Make the paper's Fig. 2: traces of the stress in MD and in the Langevin models."""
    input:
        "results/figures/fig2.pdf",
    localrule: True


rule tidy:
    """Write results/settings.yaml, and clear away all results of other settings."""
    input:
        lambda wildcards: study.request(wildcards),
    output:
        touch("results/receipts/tidied"),
    log:
        "results/logs/tidy.log",
    localrule: True
    params:
        plan=lambda wildcards: study.tidying(wildcards),
    shell:
        f"{PROGRAM} tidy <<< {{params.plan:q}} 2>&1 | tee {{log:q}} >&2"


with plain_errors():
    study = Study(
        checked(config, workflow.configfiles), rules.tidy.output[0], workflow.is_main_process
    )
costs, RATES, TABLE_RATE = study.costs, study.rates, study.table_rate

# A step's settings go in on standard input, since a large study's would not fit in an argument.
STEP = f"{PROGRAM} step <<< {{params.job:q}} > {{log:q}} 2>&1"


include: "workflow/rules/md.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/langevin.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"


# These are the rules whose results `tidy` looks after.
study.declare(
    [rules.reduce, rules.fits, rules.orders, rules.sweep, rules.response, rules.states]
    + [rules.models, rules.langevin, rules.law, rules.channels, rules.comparison]
    + [rules.figures, rules.model_figures]
    + [rules.statistics, rules.claims, rules.manifest, rules.report]
)
if workflow.is_main_process:
    print(study.summary(), file=sys.stderr)
