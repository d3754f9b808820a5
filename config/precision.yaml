# A study for a cluster: 10⁹ steps at every rate and size. Keys left out come from config.yaml.
# `shear-langevin estimate --configfile config/precision.yaml` prints its cost.
fluid:
  particles: [125, 256, 500, 1000]

shear_rates: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.35, 0.5, 0.75, 1, 1.5, 2]

md:
  equilibration_steps: 200_000
  steps: 100_000_000
  replicas: 10
  table_replicas: 20
  trace_steps: 2_000_000
  checkpoint_seconds: 120

ld:
  samples: 200_000_000
