# @package _global_
# Source and reflectivity by alternation, as in the paper, in place of joint Gauss-Newton.
stages:
  source:
    solver:
      use: alternate
      iterations: 20
      gauge: {of: source, inverse: [reflectivity]}
      groups:
        reflectivity: {unknowns: [reflectivity], solver: {use: conjugate_residuals, tolerance: 1.0e-2, iterations: 30}}
        source:       {unknowns: [source],       solver: {use: conjugate_residuals, tolerance: 1.0e-2, iterations: 30}}
