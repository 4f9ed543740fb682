# @package _global_
defaults:
  - /recipe/fwi_acoustic
  - _self_

constraints:
  range: {lower: 1400, upper: 3800}
  water: {region: {z: [null, 200]}}
