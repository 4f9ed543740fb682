# @package _global_
# The same data, with Q held at 5000.
defaults: [visco, _self_]

stages:
  multiscale: {unknowns: [vp]}
