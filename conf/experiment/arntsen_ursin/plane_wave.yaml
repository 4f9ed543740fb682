# @package _global_
# Plane waves, fitted to data that are scaled for the spreading of primaries.
operators:
  gained: {use: zero_offset_gain, inputs: {x: observed}, velocity: velocity}
  spikes: {spreading: false}
misfits:
  data: {observed: gained}
