# @package _global_
# The wavelet, intercept and gradient of each gather, from its moveout (Routh et al., 2003).

example: {use: ava_line}

data:
  observed: {use: traces, path: "${input}/observed.sgy", gather: cdp, time: [null, null]}   # s: the window
  velocity: {use: table,  path: "${input}/velocity.csv"}    # moveout velocity against zero-offset time
  guess:    {use: statistical_wavelet, of: observed, length: 0.24, reflectivity: 0.02}      # s

unknowns:
  wavelet:   {start: guess, per_gather: true}               # false: one wavelet for all gathers
  intercept: {start: 0, like: stack}
  gradient:  {start: 0, like: stack}

operators:
  spikes:
    use: ava_reflectivity
    inputs: {intercept: intercept, gradient: gradient}
    like: observed
    rays: {gathers: hyperbolic, velocity: velocity, angles: snell}
  modelled: {use: convolve, inputs: {x: spikes, kernel: wavelet}}
  mute:     {use: angle_mute, rays: "${operators.spikes.rays}", angle: 40, live: observed}  # degrees
  stack:    {use: moveout_stack, inputs: {x: observed}, rays: "${operators.spikes.rays}", mute: mute}
  phases:   {use: rotate_phase, inputs: {x: wavelet}, angle: [0, 45, 90, 135]}              # degrees

misfits:
  data: {predicted: modelled, observed: observed, through: [mute]}

regularizers:   # a reference is a number or a node
  sparse_intercept: {of: intercept, reference: 0, norm: {use: l1, threshold: 0.03}, weight: 2}
  sparse_gradient:  {of: gradient,  reference: 0, norm: {use: l1, threshold: 0.015}, weight: 2.5}
  known_wavelet:    {of: wavelet, reference: guess, weight: 0, scaling: absolute}           # L2; the gauge holds its size

constraints:
  intercept_range: {use: bounds, of: intercept, lower: -0.6, upper: 0.6}
  gradient_range:  {use: bounds, of: gradient,  lower: -0.6, upper: 0.6}

stages:
  joint:
    unknowns: [wavelet, intercept, gradient]
    solver:
      use: multistart
      starts: {wavelet: phases}
      iterations: 15                                        # then only the best start goes on
      noise: null                                           # the misfit target, or `relative_noise`; unset, cool until the fit stalls
      inner:
        use: cooling
        terms: [sparse_intercept, sparse_gradient]
        settle: 4
        inner:
          use: interior_point
          iterations: 3
          inner_iterations: 12
          probes: 4
          gauge: {of: wavelet, inverse: [intercept, gradient], polarity: null}             # such as {sign: positive}

outputs:
  stack: {of: stack}

reports:
  summary: {use: ava_summary, wavelet: wavelet, intercept: intercept, gradient: gradient, stack: stack}
