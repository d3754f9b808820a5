# A first look in about a minute. Keys left out come from config.yaml.
shear_rates: [0, 0.5, 1, 2]

md:
  equilibration_steps: 20_000
  steps: 1_000_000
  replicas: 1
  table_replicas: 2
  trace_steps: 50_000

ld:
  samples: 500_000
