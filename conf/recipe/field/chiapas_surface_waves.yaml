# @package _global_
# The Rayleigh waves of line MET19-5b at Lake Metzabok, Chiapas (Buecker et al. 2020, CC-BY 4.0); five shots are left out.
defaults:
  - /recipe/fwi_surface_waves
  - _self_

example: null

data:
  grid:    {step: 0.7, depth: 12}   # m
  fitted:  {high: 20, vp_vs: 4}     # above 20 Hz the geophones, 5 m apart, alias these waves; the ground is wet
  wavelet: {frequency: 13}
operators:
  far:  {nearest: 2, farthest: 23}  # m; at 115 m/s they go no farther in the record's 0.24 s
  band: {low: 8, high: 20}
constraints:
  range: {lower: 60, upper: 400}
  edges: null
stages:
  multiscale:
    each:
      operators.band.high: [14, 20]
      unknowns.vs.preconditioners.smoothing.lengths.x: [8, 5]
      unknowns.vs.preconditioners.smoothing.lengths.z: [1, 0.7]
validation:
  gathers: [3, 8, 13, 18, 23]
