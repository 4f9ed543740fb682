# @package _global_
# The same events in flat gathers, where only sparsity tells the wavelet from the reflectivity.
data:
  observed: {path: "${input}/flat.sgy"}
operators:
  spikes: {rays: {gathers: flat}}
