# The paper's study. config/README.md explains every key.
seed: 1

fluid:
  particles: 125
  density: 0.8
  temperature: 1.0

shear_rates: [0, 0.25, 0.5, 0.75, 1, 1.5, 2]

md:
  dt: 0.001
  thermostat: nose-hoover
  thermostat_time: 0.1
  equilibration_steps: 50_000
  steps: 8_000_000 # in each replica
  replicas: 2
  table_replicas: 8 # at rest and at the rate of Table I
  sample_every: 10

fit:
  window: null # until C(t) has fallen to 0.05
  order: auto # of the extended model

ld:
  samples: 6_000_000
  scheme: verlet
