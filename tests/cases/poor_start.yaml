# @package _global_
defaults:
  - /recipe/fwi_poor_start
  - _self_

operators:
  band: {high: 24}
constraints:
  range: {lower: 800, upper: 3400}
stages:
  refine:
    each: {operators.band.high: [24, 38]}
