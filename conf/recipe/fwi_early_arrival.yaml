# @package _global_
# Near-surface velocity from the phase of early arrivals (Shen).
defaults:
  - /norm@misfits.phase.norm: l2
  - /solver@stages.multiscale.solver: nlcg
  - _self_

example: {use: land_line}

data:
  observed: {use: traces, path: "${input}/observed.sgy", gather: shot}
  picks:    {use: table,  path: "${input}/picks.csv"}
  wavelet:  {use: table,  path: "${input}/wavelet.csv"}
  start:    {use: grid,   path: "${input}/start.nc", variable: vp}

unknowns:
  vp:
    start: start
    preconditioners:
      illumination: {use: illumination}
      smoothing:    {use: smoothing, lengths: {x: 25, z: 5}}    # m

operators:
  modelled: {use: acoustic, inputs: {vp: vp, wavelet: wavelet}, survey: observed}
  far:      {use: offsets, nearest: 20}                         # m
  early:    {use: window, picks: picks, before: 0.01, length: 0.09}   # s
  band:     {use: bandpass, high: 36}                           # Hz
  unit:     {use: normalize_traces}                             # removes the gain of each trace
  scale:    {use: least_squares_scale}                          # in place of `unit`: plain least squares

misfits:
  phase: {predicted: modelled, observed: observed, through: [far, early, band, unit]}

constraints:
  range: {use: bounds, of: vp, lower: 800, upper: 3200}         # m/s
  edges: {use: frozen, of: vp, edges: {x: both, z: last}}       # they stand for all that lies outside

stages:
  multiscale:
    unknowns: [vp]
    each: {operators.band.high: [18, 26, 36]}
    solver: {iterations: 6}
