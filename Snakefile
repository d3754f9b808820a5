import sys

from shear_langevin.plan import FIGURES, MODELS, SHELL_PREFIX, plan_or_exit, settings_file


configfile: settings_file("config/config.yaml")


report: "workflow/captions/workflow.rst"


shell.prefix(SHELL_PREFIX)
plan = plan_or_exit(config, workflow.configfiles)
if workflow.is_main_process:
    print(plan.estimate(), file=sys.stderr)


wildcard_constraints:
    folder=r"results(/states/[^/]+)?",
    model="|".join(MODELS),
    state="[^/]+",
    rate="[^_/]+",


rule all:
    input:
        expand("{folder}/report.html", folder=plan.folders),
    localrule: True


include: "workflow/rules/md.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/ld.smk"
include: "workflow/rules/report.smk"
