# @package _global_
# A processed trace along the Torosa 1 well, tied to its logs (Geoscience Australia, ConocoPhillips, Occam Technology; CC-BY 4.0).
# `input` is the folder marine/poseidon, and the logs are in wells/poseidon beside it.
defaults:
  - /recipe/zero_offset
  - _self_

example: null

data:
  observed: {path: "${input}/Torosa1_seismic_alongwell_0_0.sgy", time: [2.0, 3.0]}   # s
  pulse: null
  velocity: null
  wavelet: {use: statistical_wavelet, of: observed, length: 0.2, reflectivity: 0.03}   # s; the rms is a guess
  sonic:   {use: log, path: "${input}/../../wells/poseidon/Torosa1Decim.LAS", curve: BATC}
  density: {use: log, path: "${data.sonic.path}", curve: RHOZ}
  times:   {use: log, path: "${input}/../../wells/poseidon/Torosa1_TZV_DEPTH_CS_CALIBRATED_LOGS.LAS", curve: TIME}

operators:   # processing has already removed the spreading, the multiples and the ghosts
  spikes:    {spreading: false, multiples: false, transmission: false}
  ghosted:   null
  modelled:  {inputs: {kernel: wavelet}}
  impedance: {top: 9.0e+6}   # kg/m2/s

stages:
  invert:
    solver: {iterations: 1, damping: 0.01, inner_iterations: 100}   # the problem is linear

outputs:
  multiples: null

reports:
  tie:     {use: well_tie, of: reflectivity, sonic: sonic, density: density, times: times, time: [2.48, 2.96]}   # s
  raw_tie: {use: well_tie, of: observed,     sonic: sonic, density: density, times: times, time: [2.48, 2.96]}
