# @package _global_
defaults:
  - /recipe/fwi_early_arrival
  - _self_

operators:
  far: {nearest: 20}
  early: {before: 0.01, length: 0.09, taper: 0.02}
constraints:
  range: {lower: 800, upper: 3200}
