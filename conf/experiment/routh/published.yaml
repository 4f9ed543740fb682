# @package _global_
# As in the paper: one start from a small constant wavelet, and full Newton steps.
data:
  small: {use: constant, value: 0.001, axes: {start: {last: 0, step: 1}, lag: {first: -0.12, last: 0.12, step: 0.004}}}
operators:
  phases: null
stages:
  joint:
    solver:
      starts: {wavelet: small}
      inner: {inner: {hessian: full}}
