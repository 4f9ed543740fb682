# @package _global_
# vp and vs together from the pressure and particle velocity of a seabed cable, by elastic waveform inversion.
defaults:
  - /norm@misfits.waveform.norm: l2
  - /solver@stages.multiscale.solver: lbfgs
  - _self_

example: {use: seabed_line}

data:
  observed:      {use: traces, path: "${input}/observed.sgy", gather: shot, component: all}
  wavelet:       {use: table,  path: "${input}/wavelet.csv"}
  start:         {use: grid,   path: "${input}/start.nc", variable: vp}
  start_vs:      {use: grid,   path: "${input}/start.nc", variable: vs}
  start_density: {use: grid,   path: "${input}/start.nc", variable: density}

unknowns:
  vp:
    start: start
    preconditioners:
      illumination: {use: illumination}
      smoothing:    {use: smoothing, lengths: {x: 40, z: 20}}   # m
  vs:
    start: start_vs
    preconditioners: ${unknowns.vp.preconditioners}

operators:
  density: {use: tie, inputs: {x: vp}, start: start_density, x_start: start, exponent: 0.25}   # Gardner's rule
  modelled:
    use: elastic
    inputs: {vp: vp, vs: vs, density: density, wavelet: wavelet}
    survey: observed                                            # each trace records its own component
    source: explosion
    top: free
  band: {use: bandpass, high: 11}                               # Hz
  unit: {use: normalize_traces}                                 # weighs pressure and velocity alike

misfits:
  waveform: {predicted: modelled, observed: observed, through: [band, unit]}

constraints:
  range:    {use: bounds, of: vp, lower: 1400, upper: 3500}     # m/s
  vs_range: {use: bounds, of: vs, lower: 0, upper: 2000}        # m/s
  water:    {use: frozen, of: vp, region: {z: [null, 115]}, edges: {x: both, z: last}}   # m; to below the cable
  vs_water: {use: frozen, of: vs, region: "${constraints.water.region}", edges: {x: both, z: last}}

stages:
  multiscale:
    unknowns: [vp, vs]
    each: {operators.band.high: [4, 7, 11]}
    solver: {iterations: 8}

outputs:
  density: {of: density}
