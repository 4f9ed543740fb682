# @package _global_
# Source and reflectivity from one Viking Graben shot, by way of the tau-p transform. Multiples limit the fit.
defaults:
  - /recipe/taup
  - _self_

example: null

data:
  observed: null
  shot: {use: traces, path: "${input}/viking_small.segy", gather: shot, gathers: [3]}
  background: null
  vs:      null
  density: null
  quality: null
  air_gun: null
  interval:
    {use: grid, path: "${input}/vintz", variable: vp, axes: {column: {size: 39}, z: {size: 640, step: 6.25}}, at: {column: 0}}
  shear:      {use: profile, like: depths, depths: [350, 400, 1700, 2600], values: [0, 300, 750, 1800]}   # a guess, m/s
  ricker:     {use: ricker, frequency: 15, delay: 0, step: 0.004}
  slownesses: {use: constant, axes: {slowness: {first: 0.08e-3, last: 0.32e-3, step: 0.005e-3}}}          # s/m
  lags:       {use: constant, like: slownesses, axes: {time: {first: -0.248, last: 0.248, step: 0.004}}}  # s
  depths:     {axes: {z: {last: 2600}}}

unknowns:
  extended: null
  source: {start: ricker, like: lags}

operators:
  waves: {use: taup_transform, inputs: {x: shot}, like: slownesses, fill_velocity: 1500, source_velocity: 1500}
  observed: {use: convolve, inputs: {x: waves, kernel: ricker}}
  start: {inputs: {x: interval}}
  isotropic: null
  panel_of_zeros: {like: slownesses}
  modelled: {vs: shear, density: 2000, quality: 90}
  mute: {depth: 2200}
  gain: {quality: 90}

regularizers: {semblance: null, small_extended: null, smooth_velocity: null}
constraints: {range: null, water: null}

stages:
  velocity: null                             # semblance would flatten the multiples
  source:
    each: {unknowns.source.parameterization.terms: [1, 4, 31]}
