# @package _global_
# Multiples are not modelled, and so become false interfaces.
operators:
  spikes: {multiples: false}
