# @package _global_
# Blocky layers for `poststack` or `prestack`: few reflections, and a weaker pull toward the smooth background.
regularizers:
  departure: {weight: 0.4}
  blocky: {of: reflectivity, norm: {use: l1, threshold: 6e-4}, weight: 6, scaling: absolute}

stages:
  invert:
    solver: {use: gauss_newton, iterations: 12, tolerance: 1e-3, damping: 1e-6, inner_iterations: 8}
