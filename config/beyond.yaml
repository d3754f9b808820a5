# What the paper did not ask: other sizes and thermostats, and a sum of channels.
# About 15 minutes on two cores. Keys left out come from config.yaml.
fluid:
  particles: [125, 64, 250]

vary: one-at-a-time

shear_rates: [0, 0.1, 0.5, 1, 2]

md:
  thermostat: [nose-hoover, isokinetic]
  thermostat_time: [0.1, 0.5]
  replicas: 1
  table_replicas: 6

fit:
  channels: auto

ld:
  samples: 4_000_000
