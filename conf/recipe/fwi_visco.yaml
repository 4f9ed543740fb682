# @package _global_
# Velocity and Q together by visco-acoustic waveform inversion (Wang et al.).
defaults:
  - /norm@misfits.waveform.norm: l2
  - /solver@stages.multiscale.solver: lbfgs
  - _self_

example: {use: marine_line, physics: viscoacoustic}

data:
  observed: {use: traces, path: "${input}/observed.sgy", gather: shot}
  wavelet:  {use: table,  path: "${input}/wavelet.csv"}
  start:    {use: grid,   path: "${input}/start.nc", variable: vp}
  start_q:  {use: grid,   path: "${input}/start.nc", variable: q}

unknowns:
  vp:                                                           # phase velocity at the reference frequency
    start: start
    preconditioners:
      illumination: {use: illumination}
      smoothing:    {use: smoothing, lengths: {x: 20, z: 10}}   # m
  q:
    start: start_q
    parameterization: {use: reciprocal}                         # the data are nearly linear in 1/Q
    preconditioners:
      illumination: {use: illumination}
      smoothing:    {use: smoothing, lengths: {x: 100, z: 50}}

operators:
  modelled: {use: viscoacoustic, inputs: {vp: vp, q: q, wavelet: wavelet}, survey: observed, frequency: 7}   # Hz
  band:     {use: bandpass, high: 13}                           # Hz
  scale:    {use: least_squares_scale}

misfits:
  waveform: {predicted: modelled, observed: observed, through: [band, scale]}

constraints:
  range:   {use: bounds, of: vp, lower: 1400, upper: 4000}      # m/s
  q_range: {use: bounds, of: q, lower: 10, upper: 5000}
  water:   {use: frozen, of: vp, region: {z: [null, 100]}, edges: {x: both, z: last}}
  q_water: {use: frozen, of: q, region: "${constraints.water.region}", edges: {x: both, z: last}}

stages:
  multiscale:
    unknowns: [vp, q]
    each: {operators.band.high: [4, 6, 9, 13]}
    solver: {iterations: 13}
