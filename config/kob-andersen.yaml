# The Kob-Andersen glass former as a warm liquid, in a few minutes on two cores.
# Keys left out come from config.yaml.
fluid:
  potential: kob-andersen
  particles: 200
  density: 1.2
  temperature: 1.0

shear_rates: [0, 0.1, 0.25, 0.5, 1]

md:
  dt: 0.003
  equilibration_steps: 20_000
  steps: 1_200_000
  replicas: 1
  table_replicas: 2
  sample_every: 3
  trace_steps: 20_000

ld:
  samples: 1_000_000
