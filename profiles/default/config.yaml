# Snakemake applies this to every run, on a laptop or a cluster.
cores: all
scheduler: greedy
rerun-incomplete: true
show-failed-logs: true
