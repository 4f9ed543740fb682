# @package _global_
# Arntsen and Ursin's comparison on one reflector: spherical waves against gained plane waves and primaries only.
defaults:
  - override /recipe: zero_offset

example: {use: zero_offset_reflector}

minimize: error
data:
  truth: {use: grid, path: "${input}/truth.nc", variable: reflectivity}
operators:
  ghosted: null
  modelled: {inputs: {kernel: pulse}}
stages:
  invert:
    solver: {damping: 1.0e-10, inner_iterations: 200, inner_tolerance: 1.0e-8}   # there is no noise to damp
reports:
  error: {use: model_error, of: reflectivity, truth: truth}

hydra:
  sweeper:
    params:
      +experiment/arntsen_ursin: spherical,plane_wave,primaries_only
      stages.invert.solver.iterations: 1,2
