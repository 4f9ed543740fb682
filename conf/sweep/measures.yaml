# @package _global_
# Every measure in the first stage of fwi_poor_start, on a line whose start is cycle-skipped.
defaults:
  - override /recipe: fwi_poor_start

name: measures
minimize: error_ratio
data:
  truth: {use: grid, path: "${input}/truth.nc", variable: vp}
reports:
  error: {use: model_error, of: vp, truth: truth, region: {x: [100, 600], z: [10, 100]}}

hydra:
  sweeper:
    params:
      misfits.waveform.measure.use: difference,envelope,traveltime,adaptive,transport
