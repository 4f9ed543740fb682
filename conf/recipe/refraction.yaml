# @package _global_
# A land refraction line: a folder of shot records and pyGIMLi picks, with unknown sources and no starting model.
defaults:
  - /norm@misfits.phase.norm: l2
  - /solver@stages.multiscale.solver: lbfgs
  - _self_

example: {use: hammer_line}

data:
  observed:
    use: traces
    path: ${input}
    gather: shot
    time: [null, 0.16]                                          # s; a little past the last window
    topography: ${data.picks.path}
    datum: 0                                                    # m; z is this minus the elevation
  picks:    {use: table,  path: "${input}/*.sgt|*.pck"}
  ground:   {use: ground, survey: observed}
  grid:     {use: line_grid, survey: observed, step: 1, depth: 40, margin: 5}   # m
  fitted:   {use: fitted_profile, picks: picks, slowest: "${constraints.range.lower}"}
  start:    {use: profile, like: grid, of: fitted, surface: ground}
  solid:    {use: profile, like: grid, depths: [-0.5, 0], values: [0, 1], unit: "1", surface: ground}
  wavelet:  {use: ricker, frequency: 40, delay: 0.015}          # Hz, s; `source` reshapes it for each shot

unknowns:
  vp:
    start: start
    preconditioners:
      solid:        {use: mask, weights: solid}                 # the air keeps its start
      smoothing:    {use: smoothing, lengths: {x: 12, z: 2}}    # m
      illumination: {use: illumination}

operators:
  modelled:
    use: acoustic
    inputs: {vp: vp, wavelet: wavelet}
    survey: observed
    top: free
    topography: ground
    source: vertical
    receiver: vertical
  far:     {use: offsets, nearest: 15}                          # m; nearer traces hold mostly surface waves
  band:    {use: bandpass, low: 15, high: 60}                   # Hz
  early:   {use: window, picks: picks, before: 0.005, length: 0.02, taper: 0.01}   # s
  balance: {use: normalize_traces, within: [early, band]}       # so that every trace has a say in the source
  source:  {use: source_filter, half_length: 0.02, step: 0.002, within: [early, band]}
  unit:    {use: normalize_traces}

misfits:
  phase: {predicted: modelled, observed: observed, through: [far, balance, source, early, band, unit]}

regularizers:
  smooth: {of: vp, reference: start, through: [{use: derivative}], weight: 0.1}

constraints:
  range: {use: bounds, of: vp, lower: 200, upper: 3500}         # m/s
  edges: {use: frozen, of: vp, edges: {x: both, z: last}}       # they stand for all that lies outside

stages:
  multiscale:
    unknowns: [vp]
    each: {operators.band.high: [35, 45, 60]}
    solver: {iterations: 10}
