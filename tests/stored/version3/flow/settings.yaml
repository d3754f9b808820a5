# The choices of `flow`, for `shear-langevin reproduce --configfile`.
seed: 1
fluid:
  particles: 64
  density: 0.7
  temperature: 1.0
  dimensions: 3
  potential: wca
  cutoff: null
  shift: null
shear_rates:
- 0.0
- 1.0
md:
  dt: 0.008
  thermostat_time: 0.12
  sample_every: 5
  thermo_every: 47
  equilibration_steps: 3700
  steps: 12000
  replicas: 2
  table_replicas: 2
  steps_by_rate:
    0.0: 18334
    1.0: 12000
  thermostat: nose-hoover
  tensor_at_rest: true
