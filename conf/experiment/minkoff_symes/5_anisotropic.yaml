# @package _global_
# Experiment 4 with a source of 31 Legendre terms in slowness.
defaults: [4_isotropic, _self_]

stages:
  source: {each: {unknowns.source.parameterization.terms: [31]}}
