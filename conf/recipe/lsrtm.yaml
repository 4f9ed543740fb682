# @package _global_
# The image dvp/vp that a smooth model lacks, by least-squares reverse-time migration.
defaults:
  - /norm@misfits.reflections.norm: l2
  - /solver@stages.migrate.solver: cgls
  - _self_

example: {use: dense_marine_line}

data:
  observed: {use: traces, path: "${input}/observed.sgy", gather: shot}
  wavelet:  {use: table,  path: "${input}/wavelet.csv"}
  start:    {use: grid,   path: "${input}/start.nc", variable: vp}   # or another run's result.nc

unknowns:
  image:
    start: 0
    like: start
    unit: "1"
    preconditioners:
      illumination: {use: illumination}

operators:
  modelled:  {use: acoustic, inputs: {vp: start, wavelet: wavelet}, survey: observed}
  born:      {use: born, of: modelled, inputs: {x: image}, relative: true}
  balanced:  {use: least_squares_scale, inputs: {x: observed, target: modelled}}   # each shot to the wavelet's strength
  scattered: {use: add, inputs: {x: balanced, y: modelled}, y_factor: -1}
  band:      {use: shape_spectrum, keep: wavelet}
  mute:      {use: mute_direct, inputs: {direct: modelled}}

misfits:
  reflections: {predicted: born, observed: scattered, through: [band, mute]}

constraints:
  edges: {use: frozen, of: image, edges: {x: both, z: both}}    # they stand for all that lies outside

stages:
  migrate:
    solver: {iterations: 15}
