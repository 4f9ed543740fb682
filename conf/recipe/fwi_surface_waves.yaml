# @package _global_
# Shear velocity under a land line from its Rayleigh waves, with unknown sources and no starting model.
defaults:
  - /norm@misfits.waveform.norm: l2
  - /solver@stages.multiscale.solver: lbfgs
  - _self_

example: {use: soil_line}

data:
  observed: {use: traces, path: "${input}", gather: shot, component: vertical}
  ground:   {use: ground, survey: observed}
  grid:     {use: line_grid, survey: observed, step: 0.6, depth: 20, margin: 3}   # m
  fitted:
    use: dispersion_profile
    traces: observed
    low: ${operators.band.low}
    high: 35                                                    # Hz
    slowest: ${constraints.range.lower}
    fastest: ${constraints.range.upper}
    nearest: ${operators.far.nearest}
    farthest: ${operators.far.farthest}
    vp_vs: 2
  start:    {use: profile, like: grid, of: fitted, surface: ground}
  density:  {use: constant, like: start, value: 1800, unit: kg/m3}
  wavelet:  {use: ricker, frequency: 16, delay: 0.01}           # Hz, s; `source` reshapes it for each shot

unknowns:
  vs:
    start: start
    preconditioners:
      smoothing:    {use: smoothing, lengths: {x: 1.5, z: 0.5}}   # m
      illumination: {use: illumination, power: 0.5}

operators:
  vp: {use: tie, inputs: {x: vs}, factor: "${data.fitted.vp_vs}"}
  modelled:
    use: elastic
    inputs: {vp: vp, vs: vs, density: density, wavelet: wavelet}
    survey: observed
    top: free
    topography: ground
    absorbing_cells: 24
  line:   {use: line_source, inputs: {x: observed}}             # a hammer is a point; the model's source is a line
  far:    {use: offsets, nearest: 3, farthest: null}            # m
  band:   {use: bandpass, low: 6, high: 30}                     # Hz
  unit:   {use: normalize_traces}                               # removes the gain of each trace, and its decay
  decay:  {use: offset_decay}                                   # in place of `unit`: keeps relative amplitudes
  source: {use: source_filter, half_length: 0.06, step: 0.006}  # s

misfits:
  waveform: {predicted: modelled, observed: line, through: [far, band, unit, source, unit]}

constraints:
  range: {use: bounds, of: vs, lower: 70, upper: 1000}          # m/s
  edges: {use: frozen, of: vs, edges: {x: both, z: last}}       # they stand for all that lies outside

stages:
  multiscale:
    unknowns: [vs]
    each:
      operators.band.high: [12, 18, 30]
      unknowns.vs.preconditioners.smoothing.lengths.x: [3, 1.5, 1]
      unknowns.vs.preconditioners.smoothing.lengths.z: [0.75, 0.5, 0.35]
    solver: {iterations: 8}

outputs:
  vp: {of: vp}

reports:
  dispersion:
    use: dispersion_images
    observed: waveform.observed
    predicted: waveform.predicted
    low: ${data.fitted.low}
    high: ${data.fitted.high}
    slowest: ${data.fitted.slowest}
    fastest: ${data.fitted.fastest}
