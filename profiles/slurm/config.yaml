# Slurm, through Snakemake's own plugin. docs/cluster.md explains the choices.
executor: slurm
jobs: 200 # in the queue at once
local-cores: 2 # for the small rules, which run where Snakemake does
retries: 3 # a retry resumes from the checkpoint, with more time and memory
latency-wait: 60
keep-going: true

# Name your account and partition if the site's defaults will not do:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition

# On a cluster without job accounting (sacct), add:
# slurm-status-command: squeue
# slurm-no-account: true
