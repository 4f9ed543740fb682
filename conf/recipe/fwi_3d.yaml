# @package _global_
# VTI waveform inversion of a 3D ocean-bottom survey, held to a well.
defaults:
  - /recipe/fwi_vti
  - _self_

example: {use: ocean_bottom, physics: null}

data:
  observed: {gather: receiver}
  logs: {wells: {first: {x: 800, y: 600}}}                      # m

unknowns:
  vp:
    preconditioners:
      smoothing: {lengths: {x: 50, y: 50, z: 12}, plus: {layers: {lengths: {x: 300, y: 300, z: 12}}}}
  epsilon:
    preconditioners:
      smoothing: {lengths: {x: 300, y: 300, z: 60}}

operators:
  modelled: {reciprocity: true}                                 # one simulation for each node, not for each shot

constraints:
  range: {upper: 3000}                                          # m/s
  water: {edges: {y: both}}
  epsilon_water: {edges: {y: both}}

stages:
  multiscale:
    each: {operators.band.high: [5, 7, 10]}
    solver: {penalty: 0.1, inner: {iterations: 5}}
