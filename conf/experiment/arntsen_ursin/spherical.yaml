# @package _global_
# The whole model: primaries and multiples, each with its own spreading.
operators:
  spikes: {spreading: velocity, multiples: true}
