# @package _global_
# Shen's comparison: normalised traces against plain least squares, on absorbing ground with unknown gains.
defaults:
  - override /recipe: fwi_early_arrival

minimize: error_ratio
data:
  truth: {use: grid, path: "${input}/truth.nc", variable: vp}
reports:
  error: {use: model_error, of: vp, truth: truth, region: {x: [100, 600], z: [10, 100]}}

hydra:
  sweeper:
    params:
      misfits.phase.through: "[far,early,band,unit],[far,early,band,scale]"
