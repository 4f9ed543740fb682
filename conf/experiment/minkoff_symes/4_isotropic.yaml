# @package _global_
# Reflectivity and an isotropic source, by two rounds of alternation from a 15 Hz Ricker wavelet.
defaults: [scores, /experiment/taup/alternation, _self_]

data:
  ricker: {use: ricker, frequency: 15, delay: 0}
unknowns:
  source: {start: ricker, like: isotropic}
stages:
  velocity:  {set: {unknowns.source.start: isotropic}}
  source:
    each: {unknowns.source.parameterization.terms: [1]}
    solver: {iterations: 2}
