# @package _global_
# vp, vs, density, impedance and vp/vs from angle stacks or angle gathers, with the wells' covariance as the prior.
defaults:
  - /recipe/poststack       # the wells, the background and the prior; `model` is now ln vp, ln vs and ln density
  - _self_

data:
  seismic:
    path: ["${input}/near.sgy", "${input}/mid.sgy", "${input}/far.sgy"]   # or one file of angle gathers
    angles: [8, 20, 32]     # degrees; null for gathers
    angle_range: null       # degrees; for gathers, such as [4, 36]
  wavelet: {each_angle: true}

operators:
  reflectivity: {method: aki_richards, background: background}   # experiment=zoeppritz for exact coefficients
  vp:      {use: elastic_property, inputs: {x: model}, quantity: vp}
  vs:      {use: elastic_property, inputs: {x: model}, quantity: vs}
  density: {use: elastic_property, inputs: {x: model}, quantity: density}
  vp_vs:   {use: elastic_property, inputs: {x: model}, quantity: vp_vs}

outputs:
  vp:         {of: vp}
  vs:         {of: vs}
  density:    {of: density}
  vp_vs:      {of: vp_vs}
  vp_vs_segy: {of: vp_vs, file: vp_vs.sgy}
