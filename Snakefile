import sys

from shear_langevin.study.costs import Costs
from shear_langevin.study.plan import FIGURES, MODELS, SHELL_PREFIX, Plan
from shear_langevin.study.settings_files import settings_file, settings_or_exit


configfile: settings_file("config/config.yaml")


report: "workflow/captions/workflow.rst"


shell.prefix(SHELL_PREFIX)
plan = Plan(settings_or_exit(config, workflow.configfiles))
costs = Costs(plan)
if workflow.is_main_process:
    print(costs.estimate(), file=sys.stderr)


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
