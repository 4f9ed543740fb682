# @package _global_
# Experiment 1 on the data before their filtering.
defaults: [1_semblance, _self_]

data:
  observed: {path: "${input}/observed_raw.nc"}
  air_gun:  {path: "${input}/source_raw.csv"}
  depths:   {axes: {z: {step: 7.5}}}
operators:
  modelled: {highest_frequency: 60}
regularizers:
  smooth_velocity: {weight: 2.25e-4}
