# @package _global_
# Experiment 6 at midpoint 11.
defaults: [6_cmp1, _self_]

data:
  observed: {path: "${input}/observed_cmp11.nc"}
