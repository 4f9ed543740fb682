# @package _global_
# With the well, but blind to anisotropy.
defaults: [vti, _self_]

operators:
  modelled: {use: acoustic, inputs: {epsilon: null, delta: null}}
stages:
  multiscale: {unknowns: [vp]}
