# @package _global_
defaults:
  - /recipe/fwi_visco
  - _self_

operators:
  modelled: {frequency: 7}
constraints:
  range: {lower: 1400, upper: 3800}
  water: {region: {z: [null, 200]}}
