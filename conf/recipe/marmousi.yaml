# @package _global_
# Models a marine survey over Marmousi2 (Martin, Wiley and Marfurt 2006), then inverts it from the smooth start.
defaults:
  - /norm@misfits.waveform.norm: l2
  - /solver@stages.multiscale.solver: lbfgs
  - _self_

data:
  truth:
    use: grid
    path: ${input}/marmousi_II_marine.vp
    axes: {x: {size: 500, step: 20}, z: {size: 174, step: 20}}  # m
    unit: m/s
  start: {use: grid, path: "${input}/marmousi_II_smooth2.vp", axes: "${data.truth.axes}", unit: m/s}
  wavelet: {use: ricker, frequency: 6}                          # Hz
  survey:
    use: fixed_spread
    sources:   {x: {first: 250, step: 500, count: 20}, z: 40}   # m
    receivers: {x: {first: 40, step: 40, count: 248}, z: 60}
    duration: 5                                                 # s
    step: 0.008

unknowns:
  vp:
    start: start
    preconditioners:
      illumination: {use: illumination, whitening: 0.001}
      smoothing:    {use: smoothing, lengths: {x: 20, z: 10}}   # m

operators:
  clean:    {use: acoustic, inputs: {vp: truth, wavelet: wavelet}, survey: survey}
  observed: {use: add_noise, inputs: {x: clean}, level: 0.02}
  modelled: {use: acoustic, inputs: {vp: vp, wavelet: wavelet}, survey: survey}
  band:     {use: bandpass, high: 12}                           # Hz
  far:      {use: offsets, power: 0.5}

misfits:
  waveform: {predicted: modelled, observed: observed, through: [band, far]}

constraints:
  range: {use: bounds, of: vp, lower: 1400, upper: 4800}        # m/s
  water: {use: frozen, of: vp, region: {z: [null, 420]}, edges: {x: both, z: last}}

stages:
  multiscale:
    unknowns: [vp]
    each: {operators.band.high: [3, 5, 8, 12]}
    solver: {iterations: 12}

reports:
  error: {use: model_error, of: vp, truth: truth}
