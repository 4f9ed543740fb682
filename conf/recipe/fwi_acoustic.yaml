# @package _global_
# Velocity from shot gathers by acoustic waveform inversion, from low frequencies to high.
defaults:
  - /norm@misfits.waveform.norm: l2
  - /solver@stages.multiscale.solver: lbfgs
  - _self_

example: {use: marine_line}

data:
  observed: {use: traces, path: "${input}/observed.sgy", gather: shot}
  wavelet:  {use: table,  path: "${input}/wavelet.csv"}
  start:    {use: grid,   path: "${input}/start.nc", variable: vp}

unknowns:
  vp:
    start: start
    preconditioners:
      illumination: {use: illumination}
      smoothing:    {use: smoothing, lengths: {x: 20, z: 10}}   # m

operators:
  modelled: {use: acoustic, inputs: {vp: vp, wavelet: wavelet}, survey: observed}
  band:     {use: bandpass, high: 13}                           # Hz
  scale:    {use: least_squares_scale}                          # the strength of each shot is unknown

misfits:
  waveform: {predicted: modelled, observed: observed, through: [band, scale]}

constraints:
  range: {use: bounds, of: vp, lower: 1400, upper: 4000}        # m/s
  water: {use: frozen, of: vp, region: {z: [null, 100]}}        # m; set it to null on land
  edges: {use: frozen, of: vp, edges: {x: both, z: last}}       # they stand for all that lies outside

stages:
  multiscale:
    unknowns: [vp]
    each: {operators.band.high: [4, 6, 9, 13]}
    solver: {iterations: 10}
