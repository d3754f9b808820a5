"""Run Snakemake, for `reproduce` and for `flow --profile`."""
