# @package _global_
# One start, of zero phase.
operators:
  phases: {angle: [0]}
