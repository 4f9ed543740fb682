# @package _global_
# What the experiments are scored by: the true velocity, a window on the gas sand, and the well.
data:
  truth:   {use: table, path: "${input}/truth.csv"}
  sonic:   {use: log,   path: "${input}/well.las", curve: sonic}
  rhob:    {use: log,   path: "${input}/well.las", curve: density}
  ones:    {use: constant, like: observed, value: 1}
operators:
  sand: {use: taup_mute, inputs: {x: ones}, vp: vp, top: 2000, depth: 2250, taper: 0.02}   # m, s
reports:
  vp_error: {use: model_error, of: vp, truth: truth, region: {z: [400, 2300]}}
  target:   {use: window_misfit, predicted: modelled, observed: observed, weights: sand}
  tie:
    use: well_tie
    of: impedance
    quantity: perturbation
    velocity: vp
    sonic: sonic
    density: rhob
    corners: [6, 10, 28, 36]                                                               # Hz
    time: [1.4, 2.5]                                                                       # s
    max_shift: 0.07                                                                        # s
