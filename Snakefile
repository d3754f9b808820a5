import sys

from shear_langevin.cluster.quoting import keep_as_text
from shear_langevin.model.options.jobs import SHELL_PREFIX
from shear_langevin.study.planning.figures import CAPTIONS
from shear_langevin.study.planning.jobs import STEPS
from shear_langevin.study.planning.names import MODELS
from shear_langevin.study.planning.plan import StudyPlan
from shear_langevin.study.planning.rules import Rules
from shear_langevin.study.settings.files import checked, plain_errors, settings_file

with plain_errors():
    defaults = settings_file("config/config.yaml")


configfile: defaults


report: "workflow/captions/workflow.rst"


with plain_errors():
    plan = StudyPlan(checked(config, workflow.configfiles))
study = Rules(plan, workflow, logger)
costs = study.costs
shell.prefix(SHELL_PREFIX)
if workflow.is_main_process:
    print(costs.estimate(), file=sys.stderr)


onstart:
    with plain_errors():
        keep_as_text(workflow)
    study.start()


onsuccess:
    study.end()


onerror:
    study.end()


wildcard_constraints:
    folder=r"results(/states/[^/]+)?",
    model="|".join(MODELS),
    state="[^/]+",
    rate="[^_/]+",


rule all:
    input:
        study.everything,
    localrule: True


include: "workflow/rules/md.smk"
include: "workflow/rules/steps.smk"
