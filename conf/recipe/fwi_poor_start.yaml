# @package _global_
# Velocity from a start that is cycle-skipped: a tolerant measure and strong smoothing first, least squares last.
defaults:
  - /norm@misfits.waveform.norm: l2
  - /solver@stages.align.solver: lbfgs
  - /solver@stages.refine.solver: lbfgs
  - _self_

example: {use: poor_start_line}

data:
  observed: {use: traces, path: "${input}/observed.sgy", gather: shot}
  wavelet:  {use: table,  path: "${input}/wavelet.csv"}
  start:    {use: grid,   path: "${input}/start.nc", variable: vp}

unknowns:
  vp:
    start: start
    preconditioners:
      smoothing:
        use: smoothing
        lengths: {x: 0.2, z: 0.06}                              # wavelengths
        wavelength: {of: start, frequency: "${operators.band.high}"}
      illumination: {use: illumination}

operators:
  modelled: {use: acoustic, inputs: {vp: vp, wavelet: wavelet}, survey: observed}
  band:     {use: bandpass, high: 24}                           # Hz; the lowest band that holds signal
  unit:     {use: normalize_traces, floor: 0.001}

misfits:
  waveform: {predicted: modelled, observed: observed, through: [band, unit], measure: {use: transport}}

constraints:
  range: {use: bounds, of: vp, lower: 800, upper: 3400}         # m/s

stages:
  align:
    each: {unknowns.vp.preconditioners.smoothing.lengths: [{x: 2, z: 0.4}, {x: 0.6, z: 0.15}]}
    solver: {skipped: 0.02, tolerance: 0.02, patience: 3, iterations: 40}   # until aligned, or no longer gaining
  refine:
    set: {misfits.waveform.measure: {use: difference}}
    each: {operators.band.high: [24, 38]}                       # Hz
    solver: {iterations: 12}
