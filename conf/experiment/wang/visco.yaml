# @package _global_
# vp and Q together.
defaults:
  - override /recipe: fwi_visco

data:
  true_vp: {use: grid, path: "${input}/truth.nc", variable: vp}
reports:
  vp_error: {use: model_error, of: vp, truth: true_vp, region: {x: [500, 2500], z: [120, 700]}}
