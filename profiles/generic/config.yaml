# Any scheduler, through three shell commands. These are Slurm's; README.md has PBS's and SGE's.
executor: cluster-generic
jobs: 200 # in the queue at once
local-cores: 2 # for the small rules, which run where Snakemake does
retries: 3 # a retry resumes from the checkpoint, with more time and memory
latency-wait: 60
keep-going: true
max-status-checks-per-second: 2

# Must print the job's id. The runtime is in minutes.
cluster-generic-submit-cmd: >-
  mkdir -p results/logs/cluster &&
  sbatch --parsable --job-name={rule} --cpus-per-task={threads}
  --mem={resources.mem_mb} --time={resources.runtime} --output=results/logs/cluster/%j.out

# Must print running, success or failed. A job that the scheduler has forgotten counts as a
# success: Snakemake then looks for its outputs, which exist only if they are new and whole.
# Snakemake fails on a command of over 255 characters.
cluster-generic-status-cmd: >-
  sh -c 'case $(squeue -h -t all -o %t -j "${1%%;*}" 2>&1) in
  CD|*"Invalid job id"*) echo success;;
  BF|CA|DL|F|NF|OOM|PR|TO) echo failed;;
  *"not found") echo "squeue is missing" >&2; exit 1;;
  *) echo running;; esac' status

cluster-generic-cancel-cmd: scancel
