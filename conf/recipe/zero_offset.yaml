# @package _global_
# Reflection coefficients beneath surface multiples, from zero-offset traces (Arntsen and Ursin, 1993).
defaults:
  - /solver@stages.invert.solver: gauss_newton
  - _self_

example: {use: zero_offset_line}

data:
  observed: {use: traces, path: "${input}/observed.sgy", gather: trace, time: [null, null]}   # s: from above the seabed
  pulse:    {use: table,  path: "${input}/pulse.csv"}       # without ghosts, at 1 m, in the unit of the traces
  velocity: {use: table,  path: "${input}/velocity.csv"}    # rms velocity against two-way time

unknowns:
  reflectivity: {start: 0, like: observed}                  # each trace is solved by itself

operators:
  spikes:
    use: zero_offset_response
    inputs: {reflectivity: reflectivity}
    spreading: velocity                                     # false: plane waves
    multiples: true                                         # false: primaries only
    transmission: true
    surface: -1
    water_velocity: 1500                                    # m/s
  ghosted:
    use: ghosts                                             # set source_depth and receiver_depth if the headers lack them
    inputs: {x: pulse}
    like: observed
    surface: ${operators.spikes.surface}
    water_velocity: ${operators.spikes.water_velocity}
  modelled: {use: convolve, inputs: {x: spikes, kernel: ghosted}}

  primary_spikes:
    use: zero_offset_response
    inputs: {reflectivity: reflectivity}
    multiples: false
    spreading: ${operators.spikes.spreading}
    transmission: ${operators.spikes.transmission}
    water_velocity: ${operators.spikes.water_velocity}
  primaries: {use: convolve, inputs: {x: primary_spikes, kernel: "${operators.modelled.inputs.kernel}"}}
  multiples: {use: add, inputs: {x: modelled, y: primaries}, y_factor: -1}
  residual:  {use: add, inputs: {x: modelled, y: "${misfits.data.observed}"}, y_factor: -1}
  impedance: {use: layer_impedance, inputs: {reflectivity: reflectivity}}

misfits:
  data: {predicted: modelled, observed: observed}

stages:
  invert:
    solver:
      iterations: 4                                         # more would fit the multiples that the model lacks
      noise: null                                           # stop sooner at this rms residual, in the unit of the traces
      scaling: columns                                      # damp deep and shallow interfaces alike
      damping: 0.1
      adaptive: false
      inner_iterations: 12

outputs:
  impedance: {of: impedance}
  primaries: {of: primaries}
  multiples: {of: multiples}
  residual:  {of: residual}
