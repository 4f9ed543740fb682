# @package _global_
# vp and epsilon together, held to the well.
defaults:
  - override /recipe: fwi_vti

data:
  true_vp: {use: grid, path: "${input}/truth.nc", variable: vp}
reports:
  vp_error:   {use: model_error, of: vp, truth: true_vp, region: {x: [500, 2500], z: [120, 700]}}
  well_error: {use: model_error, of: vp, truth: true_vp, region: {x: [1500, 1500], z: [120, 700]}}
