# @package _global_
# Velocity, source and elastic reflectivity from plane waves, by differential semblance (Minkoff and Symes, 1997).
defaults:
  - /solver@stages.velocity.solver.outer: lbfgs
  - _self_

example: {use: taup_gas_sand}

data:
  observed:   {use: grid,  path: "${input}/observed.nc", variable: observed}   # axes slowness (s/m), time
  background: {use: table, path: "${input}/background.csv", column: vp}
  vs:         {use: table, path: "${input}/background.csv", column: vs}
  density:    {use: table, path: "${input}/background.csv", column: rho}
  quality:    {use: table, path: "${input}/background.csv", column: q}
  air_gun:    {use: table, path: "${input}/source.csv"}
  depths:     {use: constant, axes: {z: {last: 3000, step: 10}}}               # m
  zeros:      {use: constant, axes: {parameter: {last: 2, step: 1}, z: "${data.depths.axes.z}"}}

unknowns:
  vp:
    start: start
    parameterization: {use: spline, relative: true, axes: {z: {count: 6, first: 200, last: 2400}}}   # m
  extended:     {start: panel_of_zeros}      # a reflectivity for each slowness, tied together by semblance
  panel:        {start: panel_of_zeros}      # the same untied, which is flat only at the right velocity
  reflectivity: {start: zeros}               # dvp/vp, dvs/vs, drho/rho
  source:
    start: isotropic
    parameterization: {use: legendre, axis: slowness, terms: 1}

operators:
  start:          {use: resample, inputs: {x: background}, like: depths}
  panel_of_zeros: {use: repeat, inputs: {x: zeros},   axis: slowness, like: observed}
  isotropic:      {use: repeat, inputs: {x: air_gun}, axis: slowness, like: observed}
  modelled:
    use: taup_model
    inputs: {vp: vp, reflectivity: reflectivity, source: source}
    like: observed
    vs: vs
    density: density
    quality: quality
    reference_frequency: 15                                                    # Hz
    highest_frequency: 45                                                      # Hz
  mute: {use: taup_mute, vp: start, depth: 2400}                               # m
  gain: {use: taup_gain, vp: start, quality: quality, frequency: 15}           # Hz
  residual:      {use: add, inputs: {x: modelled, y: observed}, y_factor: -1}
  coherency:     {use: elastic_reflectivity, inputs: {x: panel},        quantity: impedance}
  impedance:     {use: elastic_reflectivity, inputs: {x: reflectivity}, quantity: impedance}
  vp_vs:         {use: elastic_reflectivity, inputs: {x: reflectivity}, quantity: vp_vs}
  shear_modulus: {use: elastic_reflectivity, inputs: {x: reflectivity}, quantity: shear_modulus}
  p_modulus:     {use: elastic_reflectivity, inputs: {x: reflectivity}, quantity: p_modulus}

misfits:
  data: {predicted: modelled, observed: observed, through: [mute, gain]}

regularizers:
  semblance:          {of: extended, through: [{use: derivative, axes: [slowness]}], weight: 1.0, scaling: curvature}
  small_extended:     {of: extended,     weight: 1.0e-4, scaling: curvature}
  small_reflectivity: {of: reflectivity, weight: 1.0e-4, scaling: curvature}
  small_source:       {of: source,       weight: 1.0e-4, scaling: curvature}
  smooth_velocity:                           # a sum over the depths: keep its weight in proportion to their step
    {of: vp, reference: start, through: [{use: derivative}], weight: 3.0e-4, scaling: absolute}

constraints:
  range: {use: bounds, of: vp, lower: 1400, upper: 2700}                       # m/s
  water: {use: frozen, of: vp, region: {z: [null, 200]}}                       # m

stages:
  velocity:
    unknowns: [vp, extended]
    set: {operators.modelled.inputs.reflectivity: extended}
    solver:
      use: variable_projection
      linear: [extended]
      inner: {use: conjugate_residuals, tolerance: 1.0e-3, iterations: 200}
      iterations: 8
  coherency:
    unknowns: [panel]
    set: {operators.modelled.inputs.reflectivity: panel}
    solver: {use: conjugate_residuals, tolerance: 1.0e-2, iterations: 50}
  reflectivity:
    unknowns: [reflectivity]
    solver: {use: conjugate_residuals, tolerance: 1.0e-3, iterations: 60}
  source:
    unknowns: [reflectivity, source]
    each: {unknowns.source.parameterization.terms: [1, 4]}
    solver: {use: gauss_newton, iterations: 5}                                 # or +experiment/taup=alternation

outputs:
  impedance_reflectivity:     {of: impedance}
  vp_vs_reflectivity:         {of: vp_vs}
  shear_modulus_reflectivity: {of: shear_modulus}
  p_modulus_reflectivity:     {of: p_modulus}
  coherency:                  {of: coherency}
  residual:                   {of: residual}

reports:
  misfit: {use: window_misfit, predicted: data.predicted.1.mute, observed: data.observed.1.mute}   # before the gain
