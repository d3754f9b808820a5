import os
import sys

from shear_langevin.study.commands import announce
from shear_langevin.study.costs import Costs
from shear_langevin.study.names import COMPARISONS, MODEL_FIGURES, MODELS, SWEEP_FIGURES, TABLES
from shear_langevin.study.plan import SHELL_PREFIX, Plan
from shear_langevin.study.settings_files import checked, plain_errors, settings_file
from shear_langevin.study.tidy import tidy

with plain_errors():
    defaults = settings_file("config/config.yaml")


configfile: defaults


report: "workflow/captions/workflow.rst"


with plain_errors():
    plan = Plan(checked(config, workflow.configfiles))
costs = Costs(plan)
compared = plan.settings.compared_rate
shell.prefix(SHELL_PREFIX)
if workflow.is_main_process:
    print(costs.estimate(), file=sys.stderr)
    announce(folder=os.getcwd())


onstart:
    jobs = {workflow.dag.jobid(job): job for job in workflow.dag.needrun_jobs()}
    if not workflow.touch:
        tidy(plan, jobs.values())
    announce(seconds=costs.seconds(jobs), estimate=costs.estimate())


wildcard_constraints:
    folder=r"results(/states/[^/]+)?",
    model="|".join(MODELS),
    state="[^/]+",
    rate="[^_/]+",


rule all:
    input:
        plan.outputs(),
    localrule: True


include: "workflow/rules/md.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/report.smk"
