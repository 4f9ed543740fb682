# @package _global_
defaults:
  - /recipe/fwi_vti
  - _self_

data:
  logs: {wells: {first: {x: 1900}}}
constraints:
  range: {lower: 1400, upper: 3800}
  water: {region: {z: [null, 200]}}
