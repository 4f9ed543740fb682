# @package _global_
# The usual practice: a zero-phase wavelet with the spectrum of the data, which is not solved for.
stages:
  joint: {unknowns: [intercept, gradient]}
