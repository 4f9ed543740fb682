# @package _global_
# Exact reflection coefficients for `prestack`, which make the problem nonlinear.
operators:
  reflectivity: {method: zoeppritz}

stages:
  invert:
    solver: {use: gauss_newton, iterations: 12, tolerance: 1e-3, damping: 1e-6, inner_iterations: 8}
