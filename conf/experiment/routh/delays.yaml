# @package _global_
# Four phases at each of three delays, for a wavelet whose energy may lie well away from its origin.
operators:
  phases: {delay: [-0.02, 0, 0.02]}   # s
