# @package _global_
# The synthetic test of Routh et al.: true against inverted wavelet, intercept and gradient, from several starts.
defaults:
  - override /recipe: ava_wavelet

example: {gathers: 1}

minimize: summary_wavelet_error
data:
  true_wavelet:   {use: grid, path: "${input}/truth.nc", variable: wavelet}
  true_intercept: {use: grid, path: "${input}/truth.nc", variable: intercept}
  true_gradient:  {use: grid, path: "${input}/truth.nc", variable: gradient}
stages:
  joint:
    solver: {relative_noise: 0.1}
reports:
  summary:
    truth: {wavelet: true_wavelet, intercept: true_intercept, gradient: true_gradient}

hydra:
  sweeper:
    params:
      example.wavelet: ricker,mixed
      +experiment/routh: published,one_phase,four_phases,delays,fixed_wavelet,no_moveout
