# @package _global_
# Vertical velocity and epsilon together by VTI waveform inversion, held to a sonic log (Wang et al.).
defaults:
  - /norm@misfits.waveform.norm: l2
  - /solver@stages.multiscale.solver.inner: lbfgs
  - _self_

example: {use: marine_line, physics: vti}

data:
  observed:      {use: traces, path: "${input}/observed.sgy", gather: shot}
  wavelet:       {use: table,  path: "${input}/wavelet.csv"}
  start:         {use: grid,   path: "${input}/start.nc", variable: vp}
  start_epsilon: {use: grid,   path: "${input}/start.nc", variable: epsilon}
  start_delta:   {use: grid,   path: "${input}/start.nc", variable: delta}
  sonic:         {use: log,    path: "${input}/well.las", curve: velocity}
  logs:          {use: wells,  like: start, wells: {first: {log: sonic, x: 1500}}}   # m

unknowns:
  vp:
    start: start
    preconditioners:
      illumination: {use: illumination}
      smoothing:
        use: smoothing
        lengths: {x: 40, z: 10}                                 # m
        plus: {layers: {lengths: {x: 800, z: 10}, weight: 3}}   # carries the log along the beds
  epsilon:
    start: start_epsilon
    scale: 4                                                    # the data feel it less than vp
    preconditioners:
      illumination: {use: illumination}
      smoothing:    {use: smoothing, lengths: {x: 300, z: 60}}
  delta: {start: start_delta}                                   # no stage moves it

operators:
  modelled: {use: vti, inputs: {vp: vp, epsilon: epsilon, delta: delta, wavelet: wavelet}, survey: observed}
  band:     {use: bandpass, high: 13}                           # Hz
  scale:    {use: least_squares_scale}
  at_wells: {use: resample, inputs: {x: vp}, like: logs}

misfits:
  waveform: {predicted: modelled, observed: observed, through: [band, scale]}

constraints:
  well:          {use: equality, of: at_wells, target: logs}
  range:         {use: bounds, of: vp, lower: 1400, upper: 4000}   # m/s
  epsilon_range: {use: bounds, of: epsilon, lower: delta, upper: 0.35}
  water:         {use: frozen, of: vp, region: {z: [null, 100]}, edges: {x: both, z: last}}
  epsilon_water: {use: frozen, of: epsilon, region: "${constraints.water.region}", edges: {x: both, z: last}}

stages:
  multiscale:
    unknowns: [vp, epsilon]
    each: {operators.band.high: [4, 6, 9, 13]}
    solver: {use: augmented_lagrangian, inner: {iterations: 16}}
