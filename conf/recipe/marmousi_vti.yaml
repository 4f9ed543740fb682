# @package _global_
# Models a survey over the anisotropic Marmousi (Alkhalifah 1997) at 25 m, then inverts for vp and epsilon.
defaults:
  - /recipe/fwi_vti
  - _self_

example: null

data:
  true_vp:
    use: grid
    path: ${input}/marmvz.bin
    unit: m/s
    axes: {x: {size: 737, step: 12.5}, z: {size: 240, step: 12.5}}   # m
    step: {x: 25, z: 25}
  true_epsilon: {use: grid, path: "${input}/marmeta.bin", axes: "${data.true_vp.axes}", like: true_vp}
  true_delta:   {use: constant, like: true_vp}                  # zero, so epsilon equals eta
  pulse:        {use: ricker, frequency: 5}                     # Hz
  survey:
    use: fixed_spread
    sources:   {x: {first: 225, step: 583, count: 16}, z: 25}   # m
    receivers: {x: {first: 50, step: 50, count: 183}, z: 25}
    duration: 4                                                 # s
    step: 0.008
  observed: null
  wavelet: null
  start: null
  start_epsilon: null
  start_delta: null
  sonic: null
  logs: null

unknowns:
  vp:
    preconditioners:
      illumination: {whitening: 0.001}
      smoothing: {lengths: {x: 25, z: 12}, plus: null}
  epsilon: {scale: 1}
  delta: {start: true_delta}

operators:
  slowness:      {use: power,  inputs: {x: true_vp}, exponent: -1}   # smoothing this keeps the traveltimes
  smoothed:      {use: smooth, inputs: {x: slowness}, lengths: {x: 200, z: 100}}
  start:         {use: power,  inputs: {x: smoothed}, exponent: -1, unit: m/s}
  start_epsilon: {use: smooth, inputs: {x: true_epsilon}, lengths: {x: 1000, z: 300}}
  clean:    {use: vti, inputs: {vp: true_vp, epsilon: true_epsilon, delta: true_delta, wavelet: pulse}, survey: survey}
  observed: {use: add_noise, inputs: {x: clean}, level: 0.02}
  modelled: {inputs: {wavelet: pulse}, survey: survey}
  far:      {use: offsets, power: 0.5}
  at_wells: null

misfits:
  waveform: {through: [band, far]}

constraints:
  well: null
  range: {upper: 5600}
  water: {region: null}

stages:
  multiscale:
    each: {operators.band.high: [3, 5, 8]}

reports:
  vp_error:      {use: model_error, of: vp, truth: true_vp}
  epsilon_error: {use: model_error, of: epsilon, truth: true_epsilon}
