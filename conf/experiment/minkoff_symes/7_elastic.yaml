# @package _global_
# Experiment 5 without attenuation or gain, at the same velocity.
defaults: [5_anisotropic, _self_]

operators:
  modelled: {quality: 10000}
  gain:     {power: 0}
stages:
  velocity: {set: {operators.modelled.quality: quality, operators.gain.power: 0.5}}
