# @package _global_
# Models a survey over Marmousi2 with nothing below 3 Hz, then inverts it from a start that varies only with depth.
defaults:
  - /recipe/fwi_poor_start
  - _self_

example: null

data:
  truth:
    use: grid
    path: ${input}/marmousi_II_marine.vp
    axes: {x: {size: 500, step: 20}, z: {size: 174, step: 20}}  # m
    unit: m/s
  start: {path: "${input}/marmousi_II_start_1D.vp", axes: "${data.truth.axes}", unit: m/s, step: {x: 40, z: 40}}
  pulse: {use: ricker, frequency: 6}                            # Hz
  span:  {use: constant, axes: {time: {first: -0.6, last: 1.1, step: 0.004}}}   # s; room for the filter to ring
  survey:
    use: fixed_spread
    sources:   {x: {first: 400, step: 830, count: 12}, z: 40}   # m
    receivers: {x: {first: 40, step: 80, count: 124}, z: 60}
    duration: 6                                                 # s
    step: 0.016
  sea: {use: constant, like: start, value: 1500, unit: m/s}
  observed: null
  wavelet: null

unknowns:
  vp:
    preconditioners:
      illumination: {whitening: 0.001}

operators:
  padded:   {use: resample, inputs: {x: pulse}, like: span}
  wavelet:  {use: bandpass, inputs: {x: padded}, corners: [3, 4.5, 8, 12]}   # Hz
  clean:    {use: acoustic, inputs: {vp: truth, wavelet: wavelet}, survey: survey}
  observed: {use: add_noise, inputs: {x: clean}, level: 0.02}
  modelled: {survey: survey}
  band:     {low: 3, high: 5}
  direct:   {use: acoustic, inputs: {vp: sea, wavelet: wavelet}, survey: survey}
  mute:     {use: mute_direct, inputs: {direct: direct}, earlier: false, level: 0.1}
  fine:     {use: resample, inputs: {x: vp}, like: truth}

misfits:
  waveform: {through: [band, mute, unit], measure: {use: adaptive}}

constraints:
  range: {lower: 1400, upper: 4800}                             # m/s
  water: {use: frozen, of: vp, region: {z: [null, 420]}}

stages:
  align:
    each: {stages.align.solver.iterations: [10, 20]}
    solver: {skipped: 0.002, tolerance: 0.002}
  refine:
    each: {operators.band.high: [5, 7, 9]}                      # Hz
    solver: {iterations: 16}

reports:
  error: {use: model_error, of: fine, truth: truth}
