# @package _global_
# Velocity by differential semblance from the filtered data, with the air-gun model as the source.
defaults: [scores, _self_]

data: {sonic: null, rhob: null, ones: null}
operators: {sand: null, impedance: null, vp_vs: null, shear_modulus: null, p_modulus: null}
stages: {reflectivity: null, source: null}
outputs:
  impedance_reflectivity: null
  vp_vs_reflectivity: null
  shear_modulus_reflectivity: null
  p_modulus_reflectivity: null
reports: {tie: null, target: null}
