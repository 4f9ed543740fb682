# @package _global_
# Experiment 5 at a midpoint away from the well, with the velocity found at the well.
defaults: [5_anisotropic, _self_]

data:
  observed: {path: "${input}/observed_cmp1.nc"}
  sonic: null
  rhob: null
stages:
  velocity: {set: {data.observed.path: "${input}/observed.nc"}}
reports: {tie: null}
