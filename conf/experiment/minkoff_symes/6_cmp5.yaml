# @package _global_
# Experiment 6 at midpoint 5.
defaults: [6_cmp1, _self_]

data:
  observed: {path: "${input}/observed_cmp5.nc"}
