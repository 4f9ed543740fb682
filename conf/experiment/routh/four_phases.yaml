# @package _global_
# The recipe as it is shipped.
operators:
  phases: {angle: [0, 45, 90, 135]}
